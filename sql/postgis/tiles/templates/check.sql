-- The keys whose tiles are not those that their row would get now, at the level that they have.
WITH stored AS (
    SELECT {tile_key}, gridsql._tile_level(min(t.tile)) AS level, bool_or(t.frame IS NOT NULL) AS whole,
           md5(string_agg(md5(ROW(t.tile, t.raster, t.frame, t.piece{tile_heights})::text), '' ORDER BY t.tile)) AS digest
    FROM {tiles} AS t GROUP BY {tile_key}
)
SELECT {label} || CASE WHEN z.ctid IS NULL THEN ROW({tile_key})::text ELSE ROW({row_key})::text END,
       CASE WHEN z.ctid IS NULL THEN 'is gone, and still has tiles' ELSE fault END
FROM ONLY {table} AS z FULL JOIN stored AS t ON {row_has_tile},
     gridsql._tile_compare(gridsql._as_geometry(z.{column}), {row_heights}, {is_volume}, t.level, t.whole, t.digest) AS fault
WHERE fault IS NOT NULL ORDER BY 1
