-- A cell's bounds as a polygon. Mirrors gridsql/outlines.py.

CREATE OR REPLACE FUNCTION gridsql._outline(west float8, south float8, east float8, north float8)
RETURNS @postgis@.geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN west > east
    THEN @postgis@.ST_Collect(@postgis@.ST_MakeEnvelope(west, south, 180, north, 4326),
                              @postgis@.ST_MakeEnvelope(-180, south, east, north, 4326))
    ELSE @postgis@.ST_MakeEnvelope(west, south, east, north, 4326) END;
