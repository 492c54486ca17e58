-- Checks PostGIS arguments. @postgis@ becomes the schema that PostGIS is in, when the script runs.

-- True for a geometry in degrees, and otherwise an error.
CREATE OR REPLACE FUNCTION gridsql._check_srid(srid integer) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN srid IN (4326, 4490, 0) THEN true ELSE gridsql._fail(
    'SRID ' || srid::text || ' is not 4326, 4490 or 0; convert the geometry with ST_Transform(geom, 4326)') END;

-- True for a point in degrees, false for an empty geometry, NULL for NULL, and otherwise an error.
CREATE OR REPLACE FUNCTION gridsql._is_point(geom @postgis@.geometry) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN @postgis@.ST_IsEmpty(geom) THEN false
            WHEN @postgis@.ST_GeometryType(geom) = 'ST_Point' THEN gridsql._check_srid(@postgis@.ST_SRID(geom))
            ELSE gridsql._fail('a ' || substr(@postgis@.ST_GeometryType(geom), 4) || ' is not a point') END;
