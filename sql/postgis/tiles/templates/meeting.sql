-- The key of each shape that meets another. The planner takes a range for 0.5% of the tiles, and would use a bitmap and
-- JIT. A LIMIT that it cannot work out, which here is none, makes it expect a tenth as many.
CREATE {or_replace} FUNCTION {meeting}(shape {given}) RETURNS TABLE ({result})
LANGUAGE sql STABLE PARALLEL SAFE ROWS 2
BEGIN ATOMIC
    SELECT DISTINCT {tile_key}
    FROM gridsql._tile_probes(gridsql._as_geometry($1), ARRAY(SELECT level FROM unnest({used}({probes_id})))) AS p,
         LATERAL (SELECT * FROM (
             SELECT * FROM (TABLE {open} UNION ALL TABLE {guarded}) AS t
             WHERE t.tile BETWEEN p.first AND p.last LIMIT nullif(p.first, p.first)) AS t LIMIT nullif(p.first, p.first)) AS t
    WHERE gridsql._tile_meets(t.raster, t.piece, t.edges, t.run, t.tile = p.start, p.square, p.lng, p.lat, p.part);
END;
