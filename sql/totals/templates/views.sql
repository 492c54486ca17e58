-- What a role may see of the side tables, which are granted to no one. access.sql explains it.
CREATE OR REPLACE VIEW {groups_seen} WITH (security_barrier) AS
SELECT * FROM {groups} WHERE (SELECT gridsql._totals_open({table_id}, {stem}))
UNION ALL
SELECT * FROM gridsql._totals_shown({table_id}, {stem}, ARRAY(SELECT g FROM {groups} AS g))
WHERE (SELECT row_security_active({table_id}));

CREATE OR REPLACE VIEW {sums_seen} WITH (security_barrier) AS
SELECT * FROM {sums}
WHERE (SELECT gridsql._totals_open({table_id}, {stem})) OR grp = ANY ((SELECT gridsql._totals_seen({groups_seen_id}))::bigint[]);

CREATE OR REPLACE VIEW {log_seen} WITH (security_barrier) AS
SELECT * FROM {log} WHERE (SELECT gridsql._totals_open({table_id}, {stem})) AND {counted}
UNION ALL
SELECT * FROM gridsql._totals_shown({table_id}, {stem}, ARRAY(
    SELECT l FROM {log} AS l WHERE y BETWEEN (SELECT -@gridsql.beidou.grid.POLE@) AND (SELECT @gridsql.beidou.grid.POLE@) AND {counted}))
WHERE (SELECT row_security_active({table_id}));

-- One row. `fault` says why the side tables cannot answer for the table. If there is none and it is not `filled`, the
-- table is empty whatever they hold, as after a restore that left its rows out.
CREATE OR REPLACE VIEW {fault} AS
SELECT coalesce(faults -> 0, {partition_fault}) AS fault,
       EXISTS (SELECT FROM {mark}) AND ({partitioned} OR pg_relation_size({table_id}) > 0) AS filled
FROM {state};

-- The cells of a plan, each at its south-west unit, and the log's rows among them. The planner inlines it, and takes a
-- filter on the `by` columns to the groups. Each OFFSET leaves it one way to join, which needs no statistics.
CREATE OR REPLACE FUNCTION {cells}(plan integer[]) RETURNS SETOF {cell_row} LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT * FROM (
        SELECT s.*{by} FROM {groups_seen} AS g, LATERAL (
            SELECT (s.x::bigint * gridsql._step_width(r.step) - @gridsql.beidou.grid.HALF_TURN@)::integer,
                   s.y * gridsql._step_height(r.step) - @gridsql.beidou.grid.POLE@, r.edge{measures}
            FROM gridsql._totals_rectangles($1) AS r, LATERAL (
                SELECT * FROM {sums_seen} AS s
                WHERE s.grp = g.grp AND s.step = r.step AND s.y BETWEEN r.y0 AND r.y1 AND s.x BETWEEN r.x0 AND r.x1 OFFSET 0) AS s
            OFFSET 0) AS s
        UNION ALL
        SELECT x, y, r.edge, n::bigint, n * x::bigint, n * y::bigint{weighted}{by}
        FROM gridsql._totals_rectangles($1) AS r, LATERAL (
            SELECT * FROM {log_seen} AS l WHERE l.y >= r.south AND l.y < r.north AND l.x >= r.west AND l.x < r.east OFFSET 0) AS l
    ) AS cells
    WHERE (SELECT gridsql._totals_ready({table_id}, {stem}, fault) AND filled FROM {fault});
END;
