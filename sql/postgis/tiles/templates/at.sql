-- For a role under the table's policies: the key of each shape that holds a point, from the guarded view.
CREATE OR REPLACE FUNCTION {guarded_at}(lng float8, lat float8{and_height}) RETURNS SETOF {probes} LANGUAGE sql STABLE ROWS 1
BEGIN ATOMIC
    SELECT l.across, l.up, l.columns, l.level, {tile_key}
    FROM gridsql._tile_rows({used}({probes_id})) AS l,
         LATERAL (SELECT gridsql._tile_square($1, $2, l.across, l.up) AS square) AS p,
         LATERAL (SELECT * FROM {guarded} AS t
                  WHERE t.tile = gridsql._tile_key($1, $2, l.across, l.up, l.columns){plus_check} OFFSET 0) AS t
    WHERE {holds} {and_reaches};
END;

-- The key of each shape that holds a point. The planner inlines this, and drops one arm of each CASE on _side_guarded.
--   For most roles, `l` is the levels, and this is an inner join of the point's tile at each to the open view.
--   For a role under the table's policies, `l` is the answer itself, and the open view is empty.
-- Behind an outer join to `once`, a point's tile and square are worked out once, and not for each tile that it meets.
CREATE {or_replace} FUNCTION {at}(lng float8, lat float8{and_height}) RETURNS TABLE ({result})
LANGUAGE sql STABLE PARALLEL SAFE ROWS 1
BEGIN ATOMIC
    SELECT {found_key}
    FROM {once} (
        SELECT gridsql._tile_key($1, $2, {across}, {up}, {row_length}){plus_check} AS tile,
               -- This is _tile_square, which the planner would read again for each use.
               CASE WHEN abs($1) < '179.9999' AND abs($2) <= '90'
                    THEN (floor(($2 + '272') * ({up} * '2048'))::bigint & '1984'
                          | (floor(($1 + '180') * ({across} * '64'))::bigint & '62'))::integer END AS square,
               l.level, {probe_key}
        FROM gridsql._tile_rows(CASE WHEN {is_guarded} THEN ARRAY(SELECT l FROM {guarded_at}($1, $2{and_third}) AS l)
                                     ELSE {used}({probes_id}) END) AS l
    ) AS p {on_true}
    LEFT JOIN {open} AS t ON NOT {is_guarded}
    WHERE CASE WHEN {is_guarded} THEN p.level IS NOT NULL ELSE t.tile = p.tile AND {holds} {and_reaches} END;
END;

-- _at for one point, for a client that prepares nothing: PL/pgSQL keeps its plan for the session. It names _at in a
-- string, so after its schema is renamed it needs refresh_tiles.
CREATE OR REPLACE FUNCTION {find}(float8, float8{and_float}) RETURNS TABLE ({result})
LANGUAGE plpgsql STABLE ROWS 1 SET plan_cache_mode = force_generic_plan AS {find_body};
