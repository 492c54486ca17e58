-- What plain SQL calls, where there is PostGIS.
CREATE OR REPLACE FUNCTION {totals}(geometry {geometry}, level integer DEFAULT NULL, filter jsonb DEFAULT NULL)
RETURNS TABLE (code text, count bigint{results}) LANGUAGE sql STABLE ROWS 100
BEGIN ATOMIC
    SELECT * FROM gridsql._totals_of_geometry({table_id}, {stem}, $1, $2, $3) AS (code text, count bigint{results});
END;

-- A vector tile has no numeric, so each sum is a float.
CREATE OR REPLACE FUNCTION {mvt}(z integer, x integer, y integer, query json DEFAULT NULL) RETURNS bytea LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT {as_mvt}(features.*, 'clusters', 4096, 'gridsql_point') FROM (
        SELECT c.cluster, c.lng, c.lat, c.count{floats}, gridsql._totals_tile_point($1, $2, $3, c.lng, c.lat) AS gridsql_point
        FROM {clusters}($1, $2, $3, gridsql._totals_url_filter({table_id}, $4)) AS c) AS features;
END;
