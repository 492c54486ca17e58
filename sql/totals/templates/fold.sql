-- Adds some changes to the sums. The one writer that is folding takes in the log too, and the spare groups. Any other
-- makes spare groups of its own, so that it shares no row with anyone. Gives the cells that are now empty.
-- A group's label is its values as text, which tells apart those that are only equal, as 1.0 and 1.00 are. Labels are
-- looked up in an object, since a join on them would be planned from guesses.
WITH logged AS (
    DELETE FROM {log} WHERE {folding} AND y >= -@gridsql.beidou.grid.POLE@ RETURNING *
), spares AS (
    DELETE FROM {groups} WHERE {folding} AND spare RETURNING *
), moved AS (
    DELETE FROM {sums} AS s USING spares AS g WHERE s.grp = g.grp AND s.grp = ANY (ARRAY(SELECT grp FROM spares))
    RETURNING s.*{by}
), finest AS MATERIALIZED (
    SELECT {label} AS label, x, y{added}{by}
    FROM (
        SELECT gridsql._step_column(x, {finest}) AS x, gridsql._step_row(y, {finest}) AS y, n, n * x::bigint AS sum_x,
               n * y::bigint AS sum_y{weighted}{by}
        FROM (SELECT n, x, y{values}{by} FROM logged WHERE {counted}{changes}) AS changes
        UNION ALL
        SELECT x, y{measures}{by} FROM moved WHERE step = {finest}
    ) AS parts
    GROUP BY 1, 2, 3{by} HAVING {matters}
), known AS MATERIALIZED (
    SELECT {label} AS label, grp FROM {groups} WHERE {folding} AND NOT spare
), made AS (
    INSERT INTO {groups}
    SELECT uuid_hash_extended(gen_random_uuid(), 0), NOT {folding}{by} FROM (SELECT DISTINCT label{by} FROM finest) AS used
    WHERE ((SELECT jsonb_object_agg(label, grp) FROM known) -> label) IS NULL
    RETURNING {label} AS label, grp
), grouped AS MATERIALIZED (
    SELECT ((SELECT jsonb_object_agg(label, grp) FROM (TABLE known UNION ALL TABLE made) AS each) -> label)::bigint AS grp,
           x, y{measures}
    FROM finest
), written AS (
    INSERT INTO {sums} AS s (grp, step, y, x{measures})
    SELECT grp, {finest}, y, x{measures} FROM grouped
    UNION ALL
    SELECT grp, step, y / up, x / across{added}
    FROM grouped, (SELECT step, gridsql._step_width(step) / gridsql._step_width({finest}) AS across,
                          gridsql._step_height(step) / gridsql._step_height({finest}) AS up
                   FROM generate_series(1, {finest} - 1) AS step OFFSET 0) AS steps
    GROUP BY 1, 2, 3, 4 HAVING {matters}
    ORDER BY 1, 2, 3, 4
    ON CONFLICT (grp, step, y, x) DO UPDATE SET {updates}
    RETURNING ctid, {is_empty} AS empty
)
SELECT array_agg(ctid) FROM written WHERE empty
