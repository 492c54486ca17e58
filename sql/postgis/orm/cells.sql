-- A point's coordinates, for the indexes and predicates of a column that is made from a geometry or a geography.

CREATE OR REPLACE FUNCTION gridsql.point_longitude(geom @postgis@.geometry) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.wrap_longitude(@postgis@.ST_X(geom));
COMMENT ON FUNCTION gridsql.point_longitude(@postgis@.geometry) IS
'A point''s longitude, brought into [-180, 180). It is the second column of an F9Grid index.';

CREATE OR REPLACE FUNCTION gridsql.point_latitude(geom @postgis@.geometry) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN @postgis@.ST_Y(geom);
COMMENT ON FUNCTION gridsql.point_latitude(@postgis@.geometry) IS 'A point''s latitude.';

CREATE OR REPLACE FUNCTION gridsql.point_height(geom @postgis@.geometry) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN @postgis@.ST_Z(geom);
COMMENT ON FUNCTION gridsql.point_height(@postgis@.geometry) IS 'A point''s Z coordinate.';

CREATE OR REPLACE FUNCTION gridsql.point_longitude(geom @postgis@.geography) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.wrap_longitude(@postgis@.ST_X(geom::@postgis@.geometry));
COMMENT ON FUNCTION gridsql.point_longitude(@postgis@.geography) IS
'A point''s longitude, brought into [-180, 180). It is the second column of an F9Grid index.';

CREATE OR REPLACE FUNCTION gridsql.point_latitude(geom @postgis@.geography) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN @postgis@.ST_Y(geom::@postgis@.geometry);
COMMENT ON FUNCTION gridsql.point_latitude(@postgis@.geography) IS 'A point''s latitude.';

CREATE OR REPLACE FUNCTION gridsql.point_height(geom @postgis@.geography) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN @postgis@.ST_Z(geom::@postgis@.geometry);
COMMENT ON FUNCTION gridsql.point_height(@postgis@.geography) IS 'A point''s Z coordinate.';
