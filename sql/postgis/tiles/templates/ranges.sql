-- One shape's tiles, as ranges of a cell index. STRICT keeps this from being inlined. The planner then costs one range,
-- and prefers the points' index. Nor can it then see whether a policy is parallel safe, so the function is not.
CREATE {or_replace} FUNCTION {ranges}({key_parameters}, grid text, level integer DEFAULT 10) RETURNS SETOF {range}
LANGUAGE sql STABLE PARALLEL UNSAFE STRICT ROWS 1
BEGIN ATOMIC
    SELECT r.*
    FROM (SELECT array_agg(tile), array_agg(raster), array_agg(piece)
          FROM (SELECT * FROM (TABLE {open} UNION ALL TABLE {guarded}) AS t
                WHERE {tile_has_key} AND t.key_hash = {given_hash} ORDER BY tile) AS t) AS a (tiles, rasters, pieces),
         gridsql._tile_ranges(a.tiles, a.rasters, a.pieces, {grid_and_level}) AS r;
END;
