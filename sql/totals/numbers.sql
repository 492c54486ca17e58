-- What is added up. All of it is exact, so that a sum is the same in any order, and taking a row out undoes it.
-- needs: beidou/keys.sql

CREATE OR REPLACE FUNCTION gridsql._far_unit_x(lng float8) RETURNS integer
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1 AS $$
BEGIN
    RETURN gridsql._beidou_unit_x(lng);
END $$;

-- The nearest line, less one for a coordinate below it. One that is on the line belongs to the side away from zero.
CREATE OR REPLACE FUNCTION gridsql._near_unit(degrees float8) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (degrees * '@gridsql.beidou.grid.UNITS@')::integer - CASE WHEN degrees < '0'
    THEN degrees <= round(degrees * '@gridsql.beidou.grid.UNITS@') / '@gridsql.beidou.grid.UNITS@'
    ELSE degrees < round(degrees * '@gridsql.beidou.grid.UNITS@') / '@gridsql.beidou.grid.UNITS@' END::integer;

-- The unit square that owns a point, as beidou/grid.sql has it, in half the steps.
CREATE OR REPLACE FUNCTION gridsql._unit_x(lng float8) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN abs(lng) < '180' THEN gridsql._near_unit(lng) ELSE gridsql._far_unit_x(lng) END;

CREATE OR REPLACE FUNCTION gridsql._unit_y(lat float8) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN abs(lat) < '90' THEN gridsql._near_unit(lat)
            ELSE sign(lat)::integer * @gridsql.beidou.grid.POLE@ - (lat > '0')::integer END;

CREATE OR REPLACE FUNCTION gridsql._unit_x(lng numeric) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql._beidou_unit_x(lng)::integer;

CREATE OR REPLACE FUNCTION gridsql._unit_y(lat numeric) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql._beidou_unit_y(lat)::integer;

-- The key of the cell of a level that holds a unit.
CREATE OR REPLACE FUNCTION gridsql._totals_key(x integer, y integer, level integer) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN gridsql.beidou_encode_key(gridsql._beidou_middle(x), gridsql._beidou_middle(y), level);

-- A number in a type that sum() adds exactly. A float is the shortest decimal that reads as it: a cast keeps 15 digits.
CREATE OR REPLACE FUNCTION gridsql._exact(value smallint) RETURNS smallint LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN value;
CREATE OR REPLACE FUNCTION gridsql._exact(value integer) RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN value;
CREATE OR REPLACE FUNCTION gridsql._exact(value bigint) RETURNS bigint LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN value;
CREATE OR REPLACE FUNCTION gridsql._exact(value numeric) RETURNS numeric LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN value;
CREATE OR REPLACE FUNCTION gridsql._exact(value float4) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN value::text::numeric;
CREATE OR REPLACE FUNCTION gridsql._exact(value float8) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN value::text::numeric;

-- An infinity or a NaN could never be taken out of a sum, so the side tables count them apart, in one number: 1 for each
-- Infinity and 1e20 for each -Infinity. A NaN counts as both, which is also how those two add up.
CREATE OR REPLACE FUNCTION gridsql._finite(value numeric) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN CASE WHEN value > '-Infinity' AND value < 'Infinity' THEN value END;

CREATE OR REPLACE FUNCTION gridsql._odd(value numeric) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE value WHEN 'Infinity' THEN 1 WHEN '-Infinity' THEN 1e20 WHEN 'NaN' THEN 1e20 + 1 END;

CREATE OR REPLACE FUNCTION gridsql._total(finite numeric, odd numeric) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN odd IS NULL OR odd = 0 THEN finite WHEN odd < 1e20 THEN 'Infinity' WHEN odd % 1e20 = 0 THEN '-Infinity'
            ELSE 'NaN' END;

-- A total with the decimals of its column, and with none left by a row that has gone.
CREATE OR REPLACE FUNCTION gridsql._total_as(total numeric, scale integer) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN trim_scale(total) + round(0, scale);

-- The nearest float, where a cast would raise: the largest is 2^1024 - 2^971, and the smallest 2^-1074.
CREATE OR REPLACE FUNCTION gridsql._total_as_float(total numeric) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5 AS $$
BEGIN
    RETURN CASE WHEN abs(total) > 1.7976931348623158e308 THEN total * 'Infinity' WHEN abs(total) < 2.5e-324 THEN 0
                ELSE total END;
END $$;
