-- Geometries in the filters of predicates.sql. `geometry` is of any type so that a geography and text serve too.
-- needs: postgis/ranges.sql postgis/segments.sql

-- A generic plan would read the text again for each row. The cost makes a prepared statement prefer a custom plan.
CREATE OR REPLACE FUNCTION gridsql._as_geometry(geom text) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 2000 AS $$
BEGIN
    RETURN geom::@postgis@.geometry;
END $$;

CREATE OR REPLACE FUNCTION gridsql.f9_within(
    cell bigint, lng anyelement, lat float8, geometry anycompatible, meters float8 DEFAULT 0) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT gridsql._f9_in_ranges(cell, gridsql.wrap_longitude(lng), gridsql._box_of(geometry, meters, true))
       AND gridsql._dwithin_geometry(gridsql._as_geometry(geometry), gridsql._float_longitude(lng), lat, meters)
        OR cell IS NULL AND NULL
$$;
COMMENT ON FUNCTION gridsql.f9_within(bigint, anyelement, float8, anycompatible, float8) IS
'Whether a row''s point is in or on a geometry or a geography, or at most that many metres from it, from the index on (cell, wrap_longitude(lng)).';

CREATE OR REPLACE FUNCTION gridsql.beidou_within(
    key bigint, lng anyelement, lat float8, geometry anycompatible, meters float8 DEFAULT 0) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT gridsql._beidou_in_ranges(key, gridsql._box_of(geometry, meters, true))
       AND gridsql._dwithin_geometry(gridsql._as_geometry(geometry), gridsql._float_longitude(lng), lat, meters)
        OR key IS NULL AND NULL
$$;
COMMENT ON FUNCTION gridsql.beidou_within(bigint, anyelement, float8, anycompatible, float8) IS
'Whether a row''s point is in or on a geometry or a geography, or at most that many metres from it, from the index on its key, of any level.';

CREATE OR REPLACE FUNCTION gridsql.beidou_within(
    code text, lng anyelement, lat float8, geometry anycompatible, meters float8 DEFAULT 0) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT gridsql._beidou_in_ranges(code, gridsql._box_of(geometry, meters, true))
       AND gridsql._dwithin_geometry(gridsql._as_geometry(geometry), gridsql._float_longitude(lng), lat, meters)
        OR code IS NULL AND NULL
$$;
COMMENT ON FUNCTION gridsql.beidou_within(text, anyelement, float8, anycompatible, float8) IS
'The same from the index on its code, which must be COLLATE "C".';
