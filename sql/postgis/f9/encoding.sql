-- The F9Grid encoders for a PostGIS point. Each has a text form, which takes an untyped literal or parameter.
-- needs: postgis/coordinates.sql

CREATE OR REPLACE FUNCTION gridsql.f9_encode_point(geom @postgis@.geometry) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 20 AS $$
DECLARE
    lng float8;
    lat float8;
BEGIN
    IF NOT gridsql._is_point(geom) THEN
        RETURN NULL;
    END IF;
    lng := @postgis@.ST_X(geom);
    lat := @postgis@.ST_Y(geom);
    RETURN gridsql.f9_encode(lng, lat);
END $$;
COMMENT ON FUNCTION gridsql.f9_encode_point(@postgis@.geometry) IS 'The F9Grid cell of a point; NULL if it is empty.';

CREATE OR REPLACE FUNCTION gridsql.f9_encode_point(geom @postgis@.geography) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.f9_encode_point(geom::@postgis@.geometry);
COMMENT ON FUNCTION gridsql.f9_encode_point(@postgis@.geography) IS 'The same for a geography.';

CREATE OR REPLACE FUNCTION gridsql.f9_encode_point(geom text) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.f9_encode_point(geom::@postgis@.geometry);
COMMENT ON FUNCTION gridsql.f9_encode_point(text) IS 'The same for a point written as WKT or hexadecimal WKB.';

CREATE OR REPLACE FUNCTION gridsql.f9_position_point(geom @postgis@.geometry) RETURNS integer
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 20 AS $$
DECLARE
    lng float8;
    lat float8;
BEGIN
    IF NOT gridsql._is_point(geom) THEN
        RETURN NULL;
    END IF;
    lng := @postgis@.ST_X(geom);
    lat := @postgis@.ST_Y(geom);
    RETURN gridsql.f9_position(lng, lat);
END $$;
COMMENT ON FUNCTION gridsql.f9_position_point(@postgis@.geometry) IS 'The F9Grid position code of a point; NULL if it is empty.';

CREATE OR REPLACE FUNCTION gridsql.f9_position_point(geom @postgis@.geography) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.f9_position_point(geom::@postgis@.geometry);
COMMENT ON FUNCTION gridsql.f9_position_point(@postgis@.geography) IS 'The same for a geography.';

CREATE OR REPLACE FUNCTION gridsql.f9_position_point(geom text) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.f9_position_point(geom::@postgis@.geometry);
COMMENT ON FUNCTION gridsql.f9_position_point(text) IS 'The same for a point written as WKT or hexadecimal WKB.';
