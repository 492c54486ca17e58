-- Checks coordinates, and puts them on a grid exactly. Mirrors gridsql/coordinates.py.

-- Raises an error from inside a plain SQL expression. Call it only where a bad value has been found.
CREATE OR REPLACE FUNCTION gridsql._fail(message text) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RAISE invalid_parameter_value USING MESSAGE = message;
END $$;

-- Raises unless the value is finite and within ±bound. It takes text, to serve float8 and numeric alike.
CREATE OR REPLACE FUNCTION gridsql._check_range(name text, value text, bound integer, advice text DEFAULT '')
RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF value IN ('NaN', 'Infinity', '-Infinity') THEN
        RAISE numeric_value_out_of_range USING MESSAGE = format('%s %s is not a finite number', name, value);
    ELSIF abs(value::numeric) > bound THEN
        RAISE numeric_value_out_of_range
            USING MESSAGE = format('%s %s is outside [-%s, %3$s]%s', name, value, bound, advice);
    END IF;
    RETURN true;
END $$;

-- Says what is wrong with a point that failed its range test. Floats are printed in full, whatever the session asks.
CREATE OR REPLACE FUNCTION gridsql._refuse_point(lng anyelement, lat anyelement) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET extra_float_digits = 1 AS $$
BEGIN
    RETURN gridsql._check_range('longitude', lng::text, 360)
       AND gridsql._check_range('latitude', lat::text, 90, CASE WHEN abs(lng) <= 90 AND abs(lat) <= 360
               THEN '; longitude comes first, and the two look swapped' ELSE '' END);
END $$;

-- True for a valid point, NULL if a coordinate is NULL, and otherwise an error. NaN fails, as it sorts above all.
CREATE OR REPLACE FUNCTION gridsql._check_point(lng float8, lat float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN abs(lng) <= 360::float8 AND abs(lat) <= 90::float8 THEN true ELSE gridsql._refuse_point(lng, lat) END;

CREATE OR REPLACE FUNCTION gridsql._check_point(lng numeric, lat numeric) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN abs(lng) <= 360 AND abs(lat) <= 90 THEN true ELSE gridsql._refuse_point(lng, lat) END;

-- The same for a box of float8 or numeric. A region's longitudes are never wrapped; west > east crosses ±180.
CREATE OR REPLACE FUNCTION gridsql._check_box(west anyelement, south anyelement, east anyelement, north anyelement)
RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET extra_float_digits = 1 AS $$
BEGIN
    PERFORM gridsql._check_range('west', west::text, 180), gridsql._check_range('south', south::text, 90),
            gridsql._check_range('east', east::text, 180), gridsql._check_range('north', north::text, 90);
    IF south > north THEN
        RAISE invalid_parameter_value USING MESSAGE = format('south %s is above north %s', south, north);
    END IF;
    RETURN true;
END $$;

-- The number of the last grid line at or below x, where line n lies at n / scale. A float that is the nearest double
-- to a line lies on that line, which floor(x * scale) can miss. The cast to integer rounds to the nearest line.
CREATE OR REPLACE FUNCTION gridsql._floor_scaled(x float8, scale integer) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (x * scale)::bigint - (x < round(x * scale) / scale)::integer;

CREATE OR REPLACE FUNCTION gridsql._floor_scaled(x numeric, scale integer) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN floor(x * scale)::bigint;

CREATE OR REPLACE FUNCTION gridsql.wrap_longitude(lng float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN lng >= '180' THEN lng - '360' WHEN lng < '-180' THEN lng + '360' ELSE lng END;
COMMENT ON FUNCTION gridsql.wrap_longitude(float8) IS
'A longitude of [-360, 360] brought into [-180, 180). It is the second column of an F9Grid index.';

-- Wraps before it rounds, so that 186.06 is the same double as -173.94, and after, as rounding can reach 180.
CREATE OR REPLACE FUNCTION gridsql.wrap_longitude(lng numeric) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5 AS $$
DECLARE
    wrapped float8 := CASE WHEN lng >= 180 THEN lng - 360 WHEN lng < -180 THEN lng + 360 ELSE lng END;
BEGIN
    RETURN gridsql.wrap_longitude(wrapped);
END $$;
COMMENT ON FUNCTION gridsql.wrap_longitude(numeric) IS
'A longitude of [-360, 360] brought into [-180, 180). It is the second column of an F9Grid index.';
