-- needs: beidou3d/layers.sql coordinates.sql
-- Reads and checks a route. Mirrors gridsql/beidou3d/routes/legs.py.
-- Legs are an array with a row for each: the longitude, latitude and height of its start, and then of its end.

CREATE OR REPLACE FUNCTION gridsql._route_check_count(points bigint) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF points > @gridsql.beidou3d.routes.legs.MAX_POINTS@ THEN
        RAISE invalid_parameter_value
            USING MESSAGE = 'the route has more than @gridsql.beidou3d.routes.legs.MAX_POINTS@ points, which is the limit';
    END IF;
    RETURN true;
END $$;

-- The legs of an array of {lng, lat, height}. A lone point is a leg of no length.
CREATE OR REPLACE FUNCTION gridsql._route_legs(points float8[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET extra_float_digits = 1 AS $$
DECLARE
    tiny CONSTANT float8 := @gridsql.beidou3d.routes.legs.TINY@;
    legs float8[];
    spot float8[];
    last float8[];
    count integer := 0;
BEGIN
    IF cardinality(points) = 0 THEN
        RAISE invalid_parameter_value USING MESSAGE = 'the route has no points';
    ELSIF array_ndims(points) <> 2 THEN
        RAISE invalid_parameter_value USING MESSAGE = 'a route is an array of arrays, as in ARRAY[[lng, lat, height], ...]';
    END IF;
    PERFORM gridsql._route_check_count(array_length(points, 1));
    legs := array_fill(0::float8, ARRAY[greatest(array_length(points, 1) - 1, 1), 6]);
    FOREACH spot SLICE 1 IN ARRAY points LOOP
        spot := spot[:];  -- numbered from 1
        IF cardinality(spot) <> 3 OR NOT coalesce(
            gridsql._check_point(spot[1], spot[2]) AND gridsql._beidou3d_layer(spot[3]) IS NOT NULL, false) THEN
            RAISE invalid_parameter_value
                USING MESSAGE = format('the route''s point %s is not (longitude, latitude, height)', spot);
        END IF;
        FOR n IN 1..3 LOOP
            spot[n] := sign(spot[n]) * greatest(abs(spot[n]), tiny);
            legs[greatest(count, 1)][n] := coalesce(last[n], spot[n]);
            legs[greatest(count, 1)][n + 3] := spot[n];
        END LOOP;
        last := spot;
        count := count + 1;
    END LOOP;
    RETURN legs;
END $$;

-- True for a corridor's meters or vertical, and otherwise an error.
CREATE OR REPLACE FUNCTION gridsql._route_check_margin(name text, value float8) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET extra_float_digits = 1 AS $$
BEGIN
    IF value NOT BETWEEN 0 AND @gridsql.regions.MAX_RADIUS@ THEN
        RAISE numeric_value_out_of_range USING MESSAGE = format('%s %s is %s', name, value,
            CASE WHEN abs(value) < 'Infinity' THEN 'outside [0, @gridsql.regions.MAX_RADIUS@]'
                 ELSE 'not a finite number' END);
    END IF;
    RETURN true;
END $$;

-- The radius of the parallel at a latitude, and the meridian's radius of curvature there.
CREATE OR REPLACE FUNCTION gridsql._radii(lat float8, OUT parallel float8, OUT meridian float8)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    sine float8 := sin(radians(lat));
    w2 float8 := 1 - @gridsql.ellipsoid.E2@::float8 * sine * sine;
    normal float8 := @gridsql.ellipsoid.RADIUS@::float8 / sqrt(w2);
BEGIN
    parallel := normal * cos(radians(lat));
    meridian := normal * (1 - @gridsql.ellipsoid.E2@::float8) / w2;
END $$;

-- A leg's length in metres, from its length over the ellipsoid and its climb.
CREATE OR REPLACE FUNCTION gridsql._route_length(leg float8[]) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    total float8 := 0;
    up float8 := leg[6] - leg[3];
    east float8;
    north float8;
    radii record;
BEGIN
    FOR n IN 1..3 LOOP
        radii := gridsql._radii(leg[2] + (@gridsql.beidou3d.routes.legs.NODES@::float8[])[n] * (leg[5] - leg[2]));
        east := radians(leg[4] - leg[1]) * radii.parallel;
        north := radians(leg[5] - leg[2]) * radii.meridian;
        total := total + (@gridsql.beidou3d.routes.legs.WEIGHTS@::float8[])[n]
                       * sqrt(east * east + north * north + up * up);
    END LOOP;
    RETURN total;
END $$;
