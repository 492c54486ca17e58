-- The BeiDou 3D encoder for a PostGIS PointZ. Its text form takes an untyped literal or parameter.
-- needs: postgis/coordinates.sql

CREATE OR REPLACE FUNCTION gridsql.beidou3d_encode_point(geom @postgis@.geometry, level integer DEFAULT 10,
    heights text DEFAULT 'standard') RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 50 AS $$
BEGIN
    IF NOT gridsql._is_point(geom) THEN
        RETURN NULL;
    ELSIF @postgis@.ST_Z(geom) IS NULL THEN
        RAISE invalid_parameter_value USING MESSAGE = format(
            '%s has no height; make it a PointZ, as with ST_Force3D(geom, height)', @postgis@.ST_AsText(geom));
    END IF;
    RETURN gridsql.beidou3d_encode(@postgis@.ST_X(geom), @postgis@.ST_Y(geom), @postgis@.ST_Z(geom), level, heights);
END $$;
COMMENT ON FUNCTION gridsql.beidou3d_encode_point(@postgis@.geometry, integer, text) IS
'The code of the BeiDou 3D cell that holds a PointZ, whose Z is in metres above the ellipsoid; NULL if it is empty.';

CREATE OR REPLACE FUNCTION gridsql.beidou3d_encode_point(geom @postgis@.geography, level integer DEFAULT 10,
    heights text DEFAULT 'standard') RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.beidou3d_encode_point(geom::@postgis@.geometry, level, heights);
COMMENT ON FUNCTION gridsql.beidou3d_encode_point(@postgis@.geography, integer, text) IS
'The same for a geography.';

CREATE OR REPLACE FUNCTION gridsql.beidou3d_encode_point(geom text, level integer DEFAULT 10,
    heights text DEFAULT 'standard') RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.beidou3d_encode_point(geom::@postgis@.geometry, level, heights);
COMMENT ON FUNCTION gridsql.beidou3d_encode_point(text, integer, text) IS
'The same for a point written as WKT or hexadecimal WKB.';
