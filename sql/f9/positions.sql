-- The nine position codes and drift recovery (sections 6 and 7). Mirrors gridsql/f9/positions.py.
-- needs: coordinates.sql f9/cells.sql
-- `thirds` is a longitude in thirds of a grid unit, as a cell's width need not divide by three, plus two turns to keep
-- it positive. `y` is a latitude in grid units, and the polar cells begin at ±719997.

-- A code's place among a cell's ninths: 3 * row + column, from the south-west.
CREATE OR REPLACE FUNCTION gridsql._f9_ninth(position_code integer) RETURNS integer
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF position_code NOT BETWEEN 1 AND 9 THEN
        RAISE invalid_parameter_value
            USING MESSAGE = format('position code %s is not an integer from 1 to 9', position_code);
    END IF;
    RETURN array_position(@gridsql.f9.positions.CODES@::integer[], position_code) - 1;
END $$;

CREATE OR REPLACE FUNCTION gridsql._f9_position(lng anyelement, lat anyelement) RETURNS integer
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    y bigint := CASE WHEN gridsql._check_point(lng, lat) THEN gridsql._floor_scaled(lat, 8000) END;
    thirds bigint := gridsql._floor_scaled(lng, 24000) + 17280000;
BEGIN
    RETURN CASE WHEN y >= 719997 THEN 1 WHEN y < -719997 THEN 9 ELSE (@gridsql.f9.positions.CODES@::integer[])[
        1 + (y + 720000) % 3 * 3 + thirds / gridsql._f9_width_of(gridsql._f9_step_of(y)) % 3] END;
END $$;

CREATE OR REPLACE FUNCTION gridsql.f9_position(lng float8, lat float8) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql._f9_position(lng, lat);
COMMENT ON FUNCTION gridsql.f9_position(float8, float8) IS
'The position code, 1 to 9, of the ninth of its cell that a point is in.';

CREATE OR REPLACE FUNCTION gridsql.f9_position(lng numeric, lat numeric) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql._f9_position(lng, lat);
COMMENT ON FUNCTION gridsql.f9_position(numeric, numeric) IS 'The position code of a point given in exact decimals.';

CREATE OR REPLACE FUNCTION gridsql.f9_position_bounds(
    cell bigint, position_code integer, OUT west float8, OUT south float8, OUT east float8, OUT north float8)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    c record := gridsql._f9_locate(cell);
    ninth integer := gridsql._f9_ninth(position_code);
    polar_code integer := CASE c.step WHEN 1 THEN 1 WHEN 480000 THEN 9 END;
    span record;
BEGIN
    IF position_code <> polar_code THEN
        RAISE invalid_parameter_value
            USING MESSAGE = format('polar cell %s has position code %s alone, not %s', cell, polar_code, position_code);
    ELSIF position_code = polar_code THEN
        SELECT * INTO west, south, east, north FROM gridsql.f9_bounds(cell);
    ELSE
        span := gridsql._f9_span(3 * c.x + ninth % 3 * c.k, c.k, 24000);
        west := span.west;
        east := span.east;
        south := (720000 - 3 * c.step + ninth / 3)::float8 / 8000;
        north := (720001 - 3 * c.step + ninth / 3)::float8 / 8000;
    END IF;
END $$;
COMMENT ON FUNCTION gridsql.f9_position_bounds(bigint, integer) IS
'The edges of the ninth of a cell that has a position code. A polar cell is not divided.';

CREATE OR REPLACE FUNCTION gridsql._f9_recover(lng anyelement, lat anyelement, position_code integer) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    y bigint := CASE WHEN gridsql._check_point(lng, lat) THEN gridsql._floor_scaled(lat, 8000) END;
    thirds bigint := gridsql._floor_scaled(lng, 24000) + 17280000;
    ninth integer := gridsql._f9_ninth(position_code);
    step integer;
    k integer;
BEGIN
    IF y >= 719996 THEN
        RETURN CASE position_code WHEN 1 THEN 0 END;
    ELSIF y < -719996 THEN
        RETURN CASE position_code WHEN 9 THEN @gridsql.f9.bands.SOUTH_POLE@ END;
    END IF;
    -- The matrices of 7.3 and 7.6 are one rule: a fix on the opposite side of its cell has crossed the edge next to it.
    step := gridsql._f9_step_of(y + ((y + 720000) % 3 - ninth / 3) / 2);
    k := gridsql._f9_width_of(step);
    RETURN gridsql._f9_cell_at(step, thirds / 3 + k * ((thirds / k % 3 - ninth % 3) / 2));
END $$;

CREATE OR REPLACE FUNCTION gridsql.f9_recover(lng float8, lat float8, position_code integer) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql._f9_recover(lng, lat, position_code);
COMMENT ON FUNCTION gridsql.f9_recover(float8, float8, integer) IS
'The cell of an earlier fix, from its position code and a new fix that has drifted. NULL within 56 m of a pole, unless the code is the pole''s own.';

CREATE OR REPLACE FUNCTION gridsql.f9_recover(lng numeric, lat numeric, position_code integer) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql._f9_recover(lng, lat, position_code);
COMMENT ON FUNCTION gridsql.f9_recover(numeric, numeric, integer) IS 'Drift recovery from a fix given in exact decimals.';
