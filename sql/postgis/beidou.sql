-- The BeiDou encoders for a PostGIS point. Each has a text form, which takes an untyped literal or parameter.
-- needs: postgis/coordinates.sql

CREATE OR REPLACE FUNCTION gridsql.beidou_encode_point(geom @postgis@.geometry, level integer DEFAULT 10) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 20 AS $$
BEGIN
    RETURN CASE WHEN gridsql._is_point(geom)
                THEN gridsql.beidou_encode(@postgis@.ST_X(geom), @postgis@.ST_Y(geom), level) END;
END $$;
COMMENT ON FUNCTION gridsql.beidou_encode_point(@postgis@.geometry, integer) IS
'The code of the BeiDou cell that holds a point; NULL if it is empty.';

CREATE OR REPLACE FUNCTION gridsql.beidou_encode_point(geom @postgis@.geography, level integer DEFAULT 10) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.beidou_encode_point(geom::@postgis@.geometry, level);
COMMENT ON FUNCTION gridsql.beidou_encode_point(@postgis@.geography, integer) IS
'The same for a geography.';

CREATE OR REPLACE FUNCTION gridsql.beidou_encode_point(geom text, level integer DEFAULT 10) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.beidou_encode_point(geom::@postgis@.geometry, level);
COMMENT ON FUNCTION gridsql.beidou_encode_point(text, integer) IS
'The same for a point written as WKT or hexadecimal WKB.';

CREATE OR REPLACE FUNCTION gridsql.beidou_encode_key_point(geom @postgis@.geometry, level integer DEFAULT 10) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 20 AS $$
BEGIN
    RETURN CASE WHEN gridsql._is_point(geom)
                THEN gridsql.beidou_encode_key_stored(@postgis@.ST_X(geom), @postgis@.ST_Y(geom), level) END;
END $$;
COMMENT ON FUNCTION gridsql.beidou_encode_key_point(@postgis@.geometry, integer) IS
'The key of the BeiDou cell that holds a point; NULL if it is empty.';

CREATE OR REPLACE FUNCTION gridsql.beidou_encode_key_point(geom @postgis@.geography, level integer DEFAULT 10) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.beidou_encode_key_point(geom::@postgis@.geometry, level);
COMMENT ON FUNCTION gridsql.beidou_encode_key_point(@postgis@.geography, integer) IS
'The same for a geography.';

CREATE OR REPLACE FUNCTION gridsql.beidou_encode_key_point(geom text, level integer DEFAULT 10) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.beidou_encode_key_point(geom::@postgis@.geometry, level);
COMMENT ON FUNCTION gridsql.beidou_encode_key_point(text, integer) IS
'The same for a point written as WKT or hexadecimal WKB.';
