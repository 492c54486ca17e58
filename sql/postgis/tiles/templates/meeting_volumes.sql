-- As meeting.sql, for volumes. Only a route that climbs through a volume's heights needs the whole footprint.
CREATE {or_replace} FUNCTION {meeting}(shape {given}) RETURNS TABLE ({result})
LANGUAGE sql STABLE PARALLEL SAFE ROWS 2
BEGIN ATOMIC
    SELECT {tile_key}
    FROM (
        SELECT DISTINCT {tile_key}, t.bottom, t.top
        FROM gridsql._tile_probes(gridsql._checked_heights(gridsql._as_geometry($1)), ARRAY(SELECT level FROM unnest({used}({probes_id})))) AS p,
             LATERAL (SELECT * FROM (
                 SELECT * FROM (TABLE {open} UNION ALL TABLE {guarded}) AS t
                 WHERE t.tile BETWEEN p.first AND p.last LIMIT nullif(p.first, p.first)) AS t LIMIT nullif(p.first, p.first)) AS t
        WHERE CASE WHEN gridsql._tile_reaches(gridsql._as_geometry($1), t.bottom, t.top)
                   THEN gridsql._tile_meets(t.raster, t.piece, t.edges, t.run, t.tile = p.start, p.square, p.lng, p.lat, p.part) END
        OFFSET 0
    ) AS t
    WHERE gridsql._tile_between(gridsql._as_geometry($1), t.bottom, t.top) OR CASE WHEN gridsql._tiles_secured({table_id})
        THEN (SELECT gridsql._tile_enters(gridsql._as_geometry($1), gridsql._as_geometry(z.{column}), t.bottom, t.top)
              FROM ONLY {table} AS z WHERE {row_has_tile})
        ELSE (SELECT gridsql._tile_enters(gridsql._as_geometry($1), z.shape, t.bottom, t.top)
              FROM {shapes} AS z WHERE {shape_has_tile}) END;
END;
