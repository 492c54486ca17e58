-- Reads and checks a flight and its margins. Mirrors gridsql/airspace/_flights.py and _checks.py.
-- needs: beidou3d/routes/legs.sql postgis/geometries.sql
-- A leg is the longitude, latitude, height and time of its start, and then of its end.

-- An array with a row for each leg of a LineString ZM.
CREATE OR REPLACE FUNCTION gridsql._flight_legs(route @postgis@.geometry) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET extra_float_digits = 1 AS $$
DECLARE
    count integer := @postgis@.ST_NPoints(route);
    legs float8[];
    spot float8[];
    last float8[];
    n integer := 0;
BEGIN
    IF @postgis@.ST_GeometryType(route) <> 'ST_LineString' OR @postgis@.ST_Zmflag(route) <> 3 OR count = 0 THEN
        RAISE invalid_parameter_value USING MESSAGE =
            'a flight is a LineString ZM, with Unix seconds as M, and this is ' || CASE WHEN count = 0 THEN 'empty' ELSE
            'a ' || substr(@postgis@.ST_GeometryType(route), 4) || ('{"", " M", " Z", " ZM"}'::text[])[@postgis@.ST_Zmflag(route) + 1] END;
    ELSIF count = 1 THEN
        RAISE invalid_parameter_value USING MESSAGE = 'a flight needs two points or more; a hover is one place at two times';
    END IF;
    PERFORM gridsql._check_srid(@postgis@.ST_SRID(route)), gridsql._route_check_count(count);
    legs := array_fill(0::float8, ARRAY[count - 1, 8]);
    FOR spot IN SELECT ARRAY[@postgis@.ST_X(geom), @postgis@.ST_Y(geom), @postgis@.ST_Z(geom), @postgis@.ST_M(geom)]
                FROM @postgis@.ST_DumpPoints(route) LOOP
        -- Every height that is nearer the ellipsoid than this is in the grid.
        IF NOT (abs(spot[1]) <= 360 AND abs(spot[2]) <= 90 AND abs(spot[3]) < 6e6) THEN
            PERFORM gridsql._check_point(spot[1], spot[2]), gridsql._beidou3d_layer(spot[3]);
        END IF;
        IF spot[4] NOT BETWEEN @gridsql.airspace._checks.EARLIEST@ AND @gridsql.airspace._checks.LATEST@ THEN
            RAISE numeric_value_out_of_range USING MESSAGE = format('time %s is %s', spot[4], CASE
                WHEN abs(spot[4]) < 'Infinity' THEN 'outside the years 1 to 9999; give Unix seconds'
                ELSE 'not a finite number' END);
        ELSIF spot[4] < last[4] THEN
            RAISE invalid_parameter_value
                USING MESSAGE = format('the flight''s time goes back, from %s to %s', last[4], spot[4]);
        ELSIF spot[4] = last[4] AND spot <> last THEN
            RAISE invalid_parameter_value USING MESSAGE = format('the flight is in two places at time %s', spot[4]);
        ELSIF abs(spot[1] - last[1]) > 180 THEN
            RAISE invalid_parameter_value USING MESSAGE = format('the leg from longitude %s to %s goes the long way round;'
                ' to cross 180, write a longitude past it, such as 180.01', last[1], spot[1]);
        END IF;
        FOR axis IN 1..4 * sign(n)::integer LOOP
            legs[n][axis] := gridsql._flight_number(last[axis]);
            legs[n][axis + 4] := gridsql._flight_number(spot[axis]);
        END LOOP;
        last := spot;
        n := n + 1;
    END LOOP;
    RETURN legs;
END $$;

-- Zero for a number so small that PostgreSQL would refuse its products as underflows.
CREATE OR REPLACE FUNCTION gridsql._flight_number(value float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN CASE WHEN abs(value) < '1e-20' THEN '0' ELSE value END;

-- True for three margins, and otherwise an error. A NULL is one too, since its result would read as "clear".
CREATE OR REPLACE FUNCTION gridsql._flight_check_margins(meters float8, vertical float8, seconds float8) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE SET extra_float_digits = 1 AS $$
BEGIN
    IF num_nulls(meters, vertical, seconds) > 0 THEN
        RAISE null_value_not_allowed USING MESSAGE = format('%s is NULL; give 0 for no margin',
            CASE WHEN meters IS NULL THEN 'meters' WHEN vertical IS NULL THEN 'vertical' ELSE 'seconds' END);
    END IF;
    PERFORM gridsql._route_check_margin('meters', meters), gridsql._route_check_margin('vertical', vertical),
            gridsql._route_check_margin('seconds', seconds);
    IF meters > @gridsql.airspace._checks.MAX_METERS@ THEN
        RAISE numeric_value_out_of_range
            USING MESSAGE = format('meters %s is over the limit of @gridsql.airspace._checks.MAX_METERS@', meters);
    END IF;
    RETURN true;
END $$;

-- True for a bottom and a top, of which a NULL is no limit, and otherwise an error.
CREATE OR REPLACE FUNCTION gridsql._flight_check_heights(bottom float8, top float8) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE SET extra_float_digits = 1 AS $$
BEGIN
    IF bottom IN ('NaN', 'Infinity') THEN
        RAISE numeric_value_out_of_range USING MESSAGE = format('bottom %s is not a finite number', bottom);
    ELSIF top IN ('NaN', '-Infinity') THEN
        RAISE numeric_value_out_of_range USING MESSAGE = format('top %s is not a finite number', top);
    ELSIF bottom > top THEN
        RAISE invalid_parameter_value USING MESSAGE = format('bottom %s is above top %s', bottom, top);
    END IF;
    RETURN true;
END $$;
