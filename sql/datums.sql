-- Between WGS 84 and the shifted coordinates of Chinese web maps. Mirrors gridsql/datums.py.
-- needs: coordinates.sql

-- A datum's name. Case and hyphens do not matter.
CREATE OR REPLACE FUNCTION gridsql._check_datum(datum text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    name text := replace(lower(datum COLLATE "C"), '-', '');
BEGIN
    IF name NOT IN ('gcj02', 'bd09', 'wgs84') THEN
        RAISE invalid_parameter_value USING MESSAGE = format('datum %L is not gcj02, bd09 or wgs84', datum);
    END IF;
    RETURN name;
END $$;

-- Whether a point is within a margin of the rectangle around China in which the public formulas apply.
CREATE OR REPLACE FUNCTION gridsql._in_china(lng float8, lat float8, margin float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN lng BETWEEN @gridsql.datums.WEST@ - margin AND @gridsql.datums.EAST@ + margin
   AND lat BETWEEN @gridsql.datums.SOUTH@ - margin AND @gridsql.datums.NORTH@ + margin;

-- From WGS 84. The shift is a polynomial and some waves, in metres, around 105° E, 35° N.
CREATE OR REPLACE FUNCTION gridsql._gcj02(lng float8, lat float8) RETURNS point
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    e2 CONSTANT float8 := @gridsql.datums.KRASOVSKY_E2@;
    x float8 := lng - 105;
    y float8 := lat - 35;
    u float8 := pi() * x;
    v float8 := pi() * y;
    root float8 := sqrt(abs(x));
    ripple float8 := 2 * sin(6 * u) + 2 * sin(2 * u);
    east float8 := 300 + x + 2 * y + 0.1 * (x * x + x * y + root)
        + (ripple + 2 * sin(u) + 4 * sin(u / 3) + 15 * sin(u / 12) + 30 * sin(u / 30)) * 20 / 3;
    north float8 := -100 + 2 * x + 3 * y + 0.2 * (y * y + root) + 0.1 * x * y
        + (ripple + 2 * sin(v) + 4 * sin(v / 3) + 16 * sin(v / 12) + 32 * sin(v / 30)) * 20 / 3;
    w2 float8 := 1 - e2 * sin(radians(lat)) ^ 2;
    normal float8 := @gridsql.datums.KRASOVSKY_RADIUS@ / sqrt(w2);
BEGIN
    RETURN point(lng + degrees(east / (normal * cos(radians(lat)))), lat + degrees(north / (normal * (1 - e2) / w2)));
END $$;

-- From GCJ-02. The point is disturbed in polar coordinates, and then moved north-east.
CREATE OR REPLACE FUNCTION gridsql._bd09(gcj02 point) RETURNS point
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    lng float8 := gcj02[0];
    lat float8 := gcj02[1];
    radius float8 := sqrt(lng * lng + lat * lat) + 2e-5 * sin(radians(3000 * lat));
    angle float8 := atan2(lat, lng) + 3e-6 * cos(radians(3000 * lng));
BEGIN
    RETURN point(radius * cos(angle) + 0.0065, radius * sin(angle) + 0.006);
END $$;

CREATE OR REPLACE FUNCTION gridsql._shift(lng float8, lat float8, datum text) RETURNS point
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE datum WHEN 'bd09' THEN gridsql._bd09(gridsql._gcj02(lng, lat)) ELSE gridsql._gcj02(lng, lat) END;

CREATE OR REPLACE FUNCTION gridsql.from_wgs84(INOUT lng float8, INOUT lat float8, datum text)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    name text := gridsql._check_datum(datum);
    shifted point;
BEGIN
    IF gridsql._check_point(lng, lat) AND name <> 'wgs84'
       AND gridsql._in_china(gridsql.wrap_longitude(lng), lat, 0) THEN
        shifted := gridsql._shift(gridsql.wrap_longitude(lng), lat, name);
        lng := shifted[0];
        lat := shifted[1];
    END IF;
END $$;
COMMENT ON FUNCTION gridsql.from_wgs84(float8, float8, text) IS
'Where Amap and Tencent (gcj02) or Baidu (bd09) draw a point. One outside the rectangle around China stays as it is.';

CREATE OR REPLACE FUNCTION gridsql.to_wgs84(INOUT lng float8, INOUT lat float8, datum text)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    name text := gridsql._check_datum(datum);
    given point := point(gridsql.wrap_longitude(lng), lat);
    guess point := given;
    steps integer := CASE name WHEN 'gcj02' THEN @gridsql.datums.GCJ02_STEPS@ ELSE @gridsql.datums.BD09_STEPS@ END;
BEGIN
    IF gridsql._check_point(lng, lat) AND name <> 'wgs84'
       AND gridsql._in_china(given[0], lat, @gridsql.datums.REACH@) THEN
        FOR step IN 1 .. steps LOOP
            guess := guess - (gridsql._shift(guess[0], guess[1], name) - given);
        END LOOP;
        IF gridsql._in_china(guess[0], guess[1], @gridsql.datums.TOLERANCE@) THEN
            lng := guess[0];
            lat := guess[1];
        END IF;
    END IF;
END $$;
COMMENT ON FUNCTION gridsql.to_wgs84(float8, float8, text) IS
'The true position of a point from Amap or Tencent (gcj02) or from Baidu (bd09). It undoes from_wgs84 to under 1 mm.';
