-- The number of cells, of any step, in which the sums and the log do not add up to the table's rows.
WITH unfolded AS (
    SELECT {label} AS label, x, y{added}
    FROM (SELECT gridsql._step_column(x, {finest}) AS x, gridsql._step_row(y, {finest}) AS y, n, n * x::bigint AS sum_x,
                 n * y::bigint AS sum_y{weighted}{by}
          FROM ({changes} UNION ALL SELECT -n, x, y{values}{by} FROM {log} WHERE {counted}) AS changes) AS parts
    GROUP BY 1, 2, 3
)
SELECT count(*) FROM (
    SELECT FROM (
        SELECT label, step, x / (gridsql._step_width(step) / gridsql._step_width({finest})) AS x,
               y / (gridsql._step_height(step) / gridsql._step_height({finest})) AS y{measures}
        FROM unfolded, generate_series(1, {finest}) AS step
        UNION ALL
        SELECT {label}, step, x, y{negated} FROM {sums} JOIN {groups} USING (grp)
    ) AS parts
    GROUP BY label, step, x, y HAVING {matters}) AS cells
WHERE EXISTS (SELECT FROM {mark})
