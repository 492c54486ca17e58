-- Region filters in one call: the index ranges, and then the exact test. The planner inlines each.
-- needs: ranges.sql
-- `lng` is of any type so that a numeric one is wrapped as its index is. Each filter ends in a term that makes it NULL
-- where the cell is, which the planner drops in WHERE.

-- Whether a point is in a box, where the wrapped longitude -180 also stands for 180. With a constant box only one branch
-- is left, and an F9Grid index serves that too.
CREATE OR REPLACE FUNCTION gridsql._in_box(
    wrapped float8, lat float8, west float8, south float8, east float8, north float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN lat BETWEEN south AND north AND CASE
    WHEN west <= east AND east < '180' THEN wrapped BETWEEN west AND east
    ELSE wrapped >= west OR wrapped <= CASE WHEN east = '180' THEN '-180' ELSE east END END;

-- A longitude for a test that wraps it anyway. Only a numeric must be wrapped first, before it is rounded to a float.
CREATE OR REPLACE FUNCTION gridsql._float_longitude(lng float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN lng;

CREATE OR REPLACE FUNCTION gridsql._float_longitude(lng numeric) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.wrap_longitude(lng);

CREATE OR REPLACE FUNCTION gridsql.f9_within_box(
    cell bigint, lng anyelement, lat float8, west float8, south float8, east float8, north float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT gridsql._f9_in_ranges(cell, gridsql.wrap_longitude(lng), gridsql._box(west, south, east, north))
       AND gridsql._in_box(gridsql.wrap_longitude(lng), lat, west, south, east, north)
        OR cell IS NULL AND NULL
$$;
COMMENT ON FUNCTION gridsql.f9_within_box(bigint, anyelement, float8, float8, float8, float8, float8) IS
'Whether a row''s point is in or on a box, from the index on (cell, wrap_longitude(lng)). West > east crosses the antimeridian.';

CREATE OR REPLACE FUNCTION gridsql.beidou_within_box(
    key bigint, lng anyelement, lat float8, west float8, south float8, east float8, north float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT gridsql._beidou_in_ranges(key, gridsql._box(west, south, east, north))
       AND gridsql._in_box(gridsql.wrap_longitude(lng), lat, west, south, east, north)
        OR key IS NULL AND NULL
$$;
COMMENT ON FUNCTION gridsql.beidou_within_box(bigint, anyelement, float8, float8, float8, float8, float8) IS
'Whether a row''s point is in or on a box, from the index on its key, of any level. West > east crosses the antimeridian.';

CREATE OR REPLACE FUNCTION gridsql.beidou_within_box(
    code text, lng anyelement, lat float8, west float8, south float8, east float8, north float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT gridsql._beidou_in_ranges(code, gridsql._box(west, south, east, north))
       AND gridsql._in_box(gridsql.wrap_longitude(lng), lat, west, south, east, north)
        OR code IS NULL AND NULL
$$;
COMMENT ON FUNCTION gridsql.beidou_within_box(text, anyelement, float8, float8, float8, float8, float8) IS
'The same from the index on its code, which must be COLLATE "C".';

CREATE OR REPLACE FUNCTION gridsql.f9_within_circle(
    cell bigint, lng anyelement, lat float8, center_lng float8, center_lat float8, meters float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT gridsql._f9_in_ranges(cell, gridsql.wrap_longitude(lng), gridsql._box_around(center_lng, center_lat, meters))
       AND gridsql.dwithin(gridsql._float_longitude(lng), lat, center_lng, center_lat, meters)
        OR cell IS NULL AND NULL
$$;
COMMENT ON FUNCTION gridsql.f9_within_circle(bigint, anyelement, float8, float8, float8, float8) IS
'Whether a row''s point is at most that many metres from a centre, from the index on (cell, wrap_longitude(lng)).';

CREATE OR REPLACE FUNCTION gridsql.beidou_within_circle(
    key bigint, lng anyelement, lat float8, center_lng float8, center_lat float8, meters float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT gridsql._beidou_in_ranges(key, gridsql._box_around(center_lng, center_lat, meters))
       AND gridsql.dwithin(gridsql._float_longitude(lng), lat, center_lng, center_lat, meters)
        OR key IS NULL AND NULL
$$;
COMMENT ON FUNCTION gridsql.beidou_within_circle(bigint, anyelement, float8, float8, float8, float8) IS
'Whether a row''s point is at most that many metres from a centre, from the index on its key, of any level.';

CREATE OR REPLACE FUNCTION gridsql.beidou_within_circle(
    code text, lng anyelement, lat float8, center_lng float8, center_lat float8, meters float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT gridsql._beidou_in_ranges(code, gridsql._box_around(center_lng, center_lat, meters))
       AND gridsql.dwithin(gridsql._float_longitude(lng), lat, center_lng, center_lat, meters)
        OR code IS NULL AND NULL
$$;
COMMENT ON FUNCTION gridsql.beidou_within_circle(text, anyelement, float8, float8, float8, float8) IS
'The same from the index on its code, which must be COLLATE "C".';
