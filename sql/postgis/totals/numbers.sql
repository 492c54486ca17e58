-- The unit square that owns a PostGIS point.
-- needs: totals/numbers.sql

CREATE OR REPLACE FUNCTION gridsql._unit_x(geom @postgis@.geometry) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql._unit_x(@postgis@.ST_X(geom));

CREATE OR REPLACE FUNCTION gridsql._unit_y(geom @postgis@.geometry) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql._unit_y(@postgis@.ST_Y(geom));

CREATE OR REPLACE FUNCTION gridsql._unit_x(geom @postgis@.geography) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql._unit_x(geom::@postgis@.geometry);

CREATE OR REPLACE FUNCTION gridsql._unit_y(geom @postgis@.geography) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql._unit_y(geom::@postgis@.geometry);
