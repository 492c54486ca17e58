-- The usual world projections on the unit sphere, north-east quarter. Mirrors gridsql/projections/usual.py.

CREATE OR REPLACE FUNCTION gridsql._mercator_y(lat float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN asinh(tan(radians(lat)));

-- Past 40 the latitude rounds to 90°, and sinh would overflow.
CREATE OR REPLACE FUNCTION gridsql._mercator_latitude(y float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN degrees(atan(sinh(least(y, 40))));

-- Equal Earth's y, and its derivative.
CREATE OR REPLACE FUNCTION gridsql._equal_earth_height(theta float8) RETURNS point
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    a CONSTANT float8[] := @gridsql.projections.usual.EQUAL_EARTH_A@::float8[];
    t2 float8 := theta * theta;
BEGIN
    RETURN point(theta * (a[1] + t2 * (a[2] + t2 * t2 * (a[3] + a[4] * t2))),
                 a[1] + t2 * (3 * a[2] + t2 * t2 * (7 * a[3] + 9 * a[4] * t2)));
END $$;

CREATE OR REPLACE FUNCTION gridsql._equal_earth_forward(lng float8, lat float8) RETURNS point
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    m CONSTANT float8 := @gridsql.projections.usual.EQUAL_EARTH_M@::float8;
    theta float8 := asin(m * sin(radians(lat)));
    height point := gridsql._equal_earth_height(theta);
BEGIN
    RETURN point(radians(lng) * cos(theta) / (m * height[1]), height[0]);
END $$;

CREATE OR REPLACE FUNCTION gridsql._equal_earth_inverse(x float8, y float8) RETURNS point
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    m CONSTANT float8 := @gridsql.projections.usual.EQUAL_EARTH_M@::float8;
    theta float8 := least(y / @gridsql.projections.usual.A1@, pi() / 3);
    height point := gridsql._equal_earth_height(theta);
BEGIN
    FOR i IN 1..@gridsql.projections.usual.NEWTON_STEPS@ LOOP
        theta := least(theta - (height[0] - y) / height[1], pi() / 3);
        height := gridsql._equal_earth_height(theta);
    END LOOP;
    RETURN point(degrees(x * m * height[1] / cos(theta)), degrees(asin(least(sin(theta) / m, 1))));
END $$;

-- Stirling's parabola through a row of Robinson's table and its two neighbours, constant first. Row 0 is the equator.
CREATE OR REPLACE FUNCTION gridsql._stirling(k float8[], i integer) RETURNS float8[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ARRAY[k[i + 2], (k[i + 3] - k[i + 1]) / 2, (k[i + 3] - 2 * k[i + 2] + k[i + 1]) / 2];

CREATE OR REPLACE FUNCTION gridsql._robinson_forward(lng float8, lat float8) RETURNS point
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    i integer := least(floor(lat / 5), 17);
    t float8 := lat / 5 - i;
    x float8[] := gridsql._stirling(@gridsql.projections.tables.ROBINSON_X@, i);
    y float8[] := gridsql._stirling(@gridsql.projections.tables.ROBINSON_Y@, i);
BEGIN
    RETURN point(@gridsql.projections.usual.ROBINSON_WIDTH@ * radians(lng) * (x[1] + t * (x[2] + t * x[3])),
                 @gridsql.projections.usual.ROBINSON_HEIGHT@ * (y[1] + t * (y[2] + t * y[3])));
END $$;

CREATE OR REPLACE FUNCTION gridsql._robinson_inverse(x float8, y float8) RETURNS point
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    heights CONSTANT float8[] := @gridsql.projections.tables.ROBINSON_Y@::float8[];
    height float8 := least(y / @gridsql.projections.usual.ROBINSON_HEIGHT@, 1);
    i integer := least(width_bucket(height, heights) - 2, 17);
    k float8[] := gridsql._stirling(heights, i);
    lat float8 := 5 * (i + 2 * (height - k[1]) / (k[2] + sqrt(k[2] * k[2] + 4 * k[3] * (height - k[1]))));
BEGIN
    RETURN point(x / (gridsql._robinson_forward(1, lat))[0], lat);
END $$;

-- Eckert IV is solved for t, the complement of the textbook's θ, which keeps full precision up to the pole.
-- This is the map's area poleward of t, where a hemisphere's is 2 + π/2.
CREATE OR REPLACE FUNCTION gridsql._eckert4_cap(t float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN t - sin(2 * t) / 2 + 4 * sin(t / 2) ^ 2;

CREATE OR REPLACE FUNCTION gridsql._eckert4_forward(lng float8, lat float8) RETURNS point
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    cap float8 := 2 * @gridsql.projections.usual.ECKERT_AREA@ * sin(radians(90 - lat) / 2) ^ 2;
    t float8 := least(sqrt(cap), pi() / 2);
BEGIN
    FOR i IN 1..@gridsql.projections.usual.NEWTON_STEPS@ LOOP
        EXIT WHEN t = 0;
        t := t - (gridsql._eckert4_cap(t) - cap) / (2 * sin(t) * (1 + sin(t)));
    END LOOP;
    RETURN point(@gridsql.projections.usual.ECKERT_WIDTH@ * radians(lng) * (1 + sin(t)),
                 @gridsql.projections.usual.ECKERT_HEIGHT@ * cos(t));
END $$;

CREATE OR REPLACE FUNCTION gridsql._eckert4_inverse(x float8, y float8) RETURNS point
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    t float8 := acos(least(y / @gridsql.projections.usual.ECKERT_HEIGHT@, 1));
    colatitude float8 := 2 * asin(sqrt(gridsql._eckert4_cap(t) / (2 * @gridsql.projections.usual.ECKERT_AREA@)));
BEGIN
    RETURN point(degrees(x / (@gridsql.projections.usual.ECKERT_WIDTH@ * (1 + sin(t)))), 90 - degrees(colatitude));
END $$;
