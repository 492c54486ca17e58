-- needs: coordinates.sql
-- The lines of the grid (GB/T 39409, 5.1 and 5.3), in whole units of 1/2048 of a second. A point is first given to the
-- unit square that owns it, named (x, y) after its south-west corner. Mirrors gridsql/beidou/grid.py.

-- The level, NULL for NULL, and otherwise an error.
CREATE OR REPLACE FUNCTION gridsql._beidou_check_level(level integer) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN level BETWEEN 1 AND 10 THEN level
            ELSE gridsql._fail('level ' || level::text || ' is not a whole number from 1 to 10')::integer END;

CREATE OR REPLACE FUNCTION gridsql._beidou_check_count(count numeric) RETURNS void
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF count > @gridsql.beidou.grid.MAX_CELLS@ THEN
        RAISE invalid_parameter_value USING MESSAGE = format(
            'the result would have %s cells, and the limit is %s; use a coarser level',
            count, @gridsql.beidou.grid.MAX_CELLS@);
    END IF;
END $$;

-- The length of a level's codes, and the level of a length. Each is NULL where there is none.
CREATE OR REPLACE FUNCTION gridsql._beidou_length(level integer) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (@gridsql.beidou.grid.LENGTHS@::integer[])[level];

CREATE OR REPLACE FUNCTION gridsql._beidou_level_of(length integer) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN array_position(@gridsql.beidou.grid.LENGTHS@::integer[], length);

-- The nearest multiple of `side` at or below a unit, and at or above it. The operator % alone rounds toward zero.
CREATE OR REPLACE FUNCTION gridsql._beidou_down(unit bigint, side bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN unit - (unit % side + side) % side;

CREATE OR REPLACE FUNCTION gridsql._beidou_up(unit bigint, side bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN unit + (side - unit % side) % side;

-- Counts a unit away from the prime meridian or the equator: both 0 and -1 are the first.
CREATE OR REPLACE FUNCTION gridsql._beidou_mirror(unit bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN greatest(unit, ~unit);

-- Brings an x that is within a few turns into [-180, 180) degrees.
CREATE OR REPLACE FUNCTION gridsql._beidou_wrap(x bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (x + 9::bigint * @gridsql.beidou.grid.HALF_TURN@) % @gridsql.beidou.grid.TURN@ - @gridsql.beidou.grid.HALF_TURN@;

-- The column of units that owns a checked longitude, float8 or numeric. A line belongs to the side away from
-- Greenwich, and the antimeridian is west.
CREATE OR REPLACE FUNCTION gridsql._beidou_unit_x(lng anyelement) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT gridsql._beidou_wrap(CASE
        WHEN lng BETWEEN 0 AND 180 OR lng <= -180 OR lng = 360
        THEN gridsql._floor_scaled(lng, @gridsql.beidou.grid.UNITS@)
        ELSE ~gridsql._floor_scaled(-lng, @gridsql.beidou.grid.UNITS@) END)
$$;

-- The row of units that owns a checked latitude. A line belongs to the side away from the equator.
CREATE OR REPLACE FUNCTION gridsql._beidou_unit_y(lat anyelement) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE
        WHEN lat >= 0 THEN least(gridsql._floor_scaled(lat, @gridsql.beidou.grid.UNITS@), @gridsql.beidou.grid.POLE@ - 1)
        WHEN lat < 0 THEN ~least(gridsql._floor_scaled(-lat, @gridsql.beidou.grid.UNITS@), @gridsql.beidou.grid.POLE@ - 1)
    END
$$;

-- The width and the height of the cells of a level in the row of units y.
CREATE OR REPLACE FUNCTION gridsql._beidou_width(y bigint, level integer) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (@gridsql.beidou.grid.ZONE_WIDTHS@::bigint[])
    [width_bucket(gridsql._beidou_mirror(y), @gridsql.beidou.grid.ZONE_STARTS@::bigint[])][level];

CREATE OR REPLACE FUNCTION gridsql._beidou_height(y bigint, level integer) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN gridsql._beidou_mirror(y) < @gridsql.beidou.grid.POLAR@
            THEN (@gridsql.beidou.grid.HEIGHTS@::bigint[])[level]
            ELSE (@gridsql.beidou.grid.POLAR_HEIGHTS@::bigint[])[level] END;

-- The width and the height of a level's cells below 88 degrees.
CREATE OR REPLACE FUNCTION gridsql._beidou_w(level integer) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (@gridsql.beidou.grid.WIDTHS@::integer[])[level];

CREATE OR REPLACE FUNCTION gridsql._beidou_h(level integer) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (@gridsql.beidou.grid.HEIGHTS@::integer[])[level];
