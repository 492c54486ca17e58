-- When one leg is near another. Mirrors gridsql/airspace/_nearness.py, which has the method.
-- needs: postgis/flights/checks.sql
-- A span is {first, last}, in shares of a leg. Where there is none, the first is the greater.

CREATE OR REPLACE FUNCTION gridsql._flight_nonzero(step float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN abs(step) < '@gridsql.airspace._nearness.LEAST@' THEN '@gridsql.airspace._nearness.LEAST@' ELSE step END;

CREATE OR REPLACE FUNCTION gridsql._flight_cut(leg float8[], first float8, last float8) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN ARRAY[leg[1] + first * (leg[5] - leg[1]), leg[2] + first * (leg[6] - leg[2]),
                 leg[3] + first * (leg[7] - leg[3]), leg[4] + first * (leg[8] - leg[4]),
                 leg[1] + last * (leg[5] - leg[1]), leg[2] + last * (leg[6] - leg[2]),
                 leg[3] + last * (leg[7] - leg[3]), leg[4] + last * (leg[8] - leg[4])];
END $$;

-- A leg's chord: its start and its step, in metres from the Earth's centre, and then the bound on its error.
CREATE OR REPLACE FUNCTION gridsql._flight_in_space(leg float8[], meters float8) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    e2 CONSTANT float8 := @gridsql.ellipsoid.E2@;
    sine1 float8 := sin(radians(leg[2]));
    sine2 float8 := sin(radians(leg[6]));
    normal1 float8 := @gridsql.ellipsoid.RADIUS@::float8 / sqrt(1 - e2 * sine1 * sine1);
    normal2 float8 := @gridsql.ellipsoid.RADIUS@::float8 / sqrt(1 - e2 * sine2 * sine2);
    x float8 := normal1 * cos(radians(leg[2])) * cos(radians(leg[1]));
    y float8 := normal1 * cos(radians(leg[2])) * sin(radians(leg[1]));
    z float8 := normal1 * (1 - e2) * sine1;
    dx float8 := normal2 * cos(radians(leg[6])) * cos(radians(leg[5])) - x;
    dy float8 := normal2 * cos(radians(leg[6])) * sin(radians(leg[5])) - y;
    dz float8 := normal2 * (1 - e2) * sine2 - z;
    run float8 := radians(abs(leg[5] - leg[1]));
    rise float8 := radians(abs(leg[6] - leg[2]));
BEGIN
    RETURN ARRAY[x, y, z, dx, dy, dz, @gridsql.geodesy.GREATEST_RADIUS@::float8 / 8
        * (1.01::float8 * rise * rise + 2 * run * rise + least(cos(radians(leg[2])) + rise, 1) * run * run)
        + @gridsql.airspace._nearness.DRIFT@::float8 * meters * meters * sqrt(dx * dx + dy * dy + dz * dz)];
END $$;

-- The chord of a geodesic of `meters`, from the ellipsoid's curvature on the way from one leg to the other.
CREATE OR REPLACE FUNCTION gridsql._flight_chord(a float8[], b float8[], here float8[], there float8[], meters float8)
RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    e2 CONSTANT float8 := @gridsql.ellipsoid.E2@;
    x float8 := 2 * (here[1] - there[1]) + here[4] - there[4];
    y float8 := 2 * (here[2] - there[2]) + here[5] - there[5];
    z float8 := 2 * (here[3] - there[3]) + here[6] - there[6];
    diameter float8 := 2 * @gridsql.ellipsoid.RADIUS@::float8 / sqrt(1 - e2 * sin(radians(a[2] + a[6] + b[2] + b[6]) / 4) ^ 2)
        / (1 + e2 / (1 - e2) * z * z / (x * x + y * y + z * z + @gridsql.airspace._nearness.LEAST@::float8));
BEGIN
    RETURN diameter * sin(meters / diameter);
END $$;

-- The span of s for which (x + s dx, y + s dy) is within √room of the x axis between `low` and `high`.
CREATE OR REPLACE FUNCTION gridsql._flight_near_bar(x float8, y float8, dx float8, dy float8, low float8, high float8,
    room float8) RETURNS float8[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    run float8 := gridsql._flight_nonzero(dx);
    rise float8 := gridsql._flight_nonzero(dy);
    square float8 := run * run + rise * rise;
    first float8 := greatest(least((low - x) / run, (high - x) / run), -y / rise - sqrt(room) / abs(rise));
    last float8 := least(greatest((low - x) / run, (high - x) / run), -y / rise + sqrt(room) / abs(rise));
    tip float8;
    spare float8;
BEGIN
    IF first > last THEN
        first := 'Infinity';
        last := '-Infinity';
    END IF;
    FOREACH tip IN ARRAY ARRAY[low - x, high - x] LOOP
        spare := room * square - (tip * rise + y * run) * (tip * rise + y * run);
        IF spare >= 0 THEN
            first := least(first, (tip * run - y * rise - sqrt(spare)) / square);
            last := greatest(last, (tip * run - y * rise + sqrt(spare)) / square);
        END IF;
    END LOOP;
    RETURN ARRAY[first, last];
END $$;

-- The span of one chord for which some point of the other is within `reach` and the margins: none, or height and time.
CREATE OR REPLACE FUNCTION gridsql._flight_shares(a float8[], b float8[], here float8[], there float8[], reach float8,
    margins float8[]) RETURNS float8[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    tiny CONSTANT float8 := @gridsql.airspace._nearness.LEAST@ * @gridsql.airspace._nearness.LEAST@;
    size float8 := greatest(sqrt(there[4] * there[4] + there[5] * there[5] + there[6] * there[6]), tiny);
    -- The start p and the step q of `a`, first along `b` (x), and then across it (y) as far as the step goes.
    p1 float8 := here[1] - there[1]; p2 float8 := here[2] - there[2]; p3 float8 := here[3] - there[3];
    x float8 := (p1 * there[4] + p2 * there[5] + p3 * there[6]) / size;
    dx float8 := (here[4] * there[4] + here[5] * there[5] + here[6] * there[6]) / size;
    q1 float8 := here[4] - dx * there[4] / size;
    q2 float8 := here[5] - dx * there[5] / size;
    q3 float8 := here[6] - dx * there[6] / size;
    dy float8 := greatest(sqrt(q1 * q1 + q2 * q2 + q3 * q3), tiny);
    y float8; room float8; change float8; span float8[];
    -- In each band, the share of `b` lies from low to high, plus slope times the share of `a`.
    lows float8[] := '{0}'; highs float8[] := '{1}'; slopes float8[] := '{0}';
    first float8 := 0; last float8 := 1;
BEGIN
    p1 := p1 - x * there[4] / size;
    p2 := p2 - x * there[5] / size;
    p3 := p3 - x * there[6] / size;
    y := (p1 * q1 + p2 * q2 + p3 * q3) / dy;
    room := reach * abs(reach) - (p1 - y * q1 / dy) ^ 2 - (p2 - y * q2 / dy) ^ 2 - (p3 - y * q3 / dy) ^ 2;
    IF room < 0 THEN
        RETURN '{1, 0}';
    END IF;
    FOR n IN 1..cardinality(margins) + 1 LOOP
        IF n > 1 THEN
            change := gridsql._flight_nonzero(b[n + 5] - b[n + 1]);
            lows[n] := (a[n + 1] - b[n + 1] - sign(change) * margins[n - 1]) / change;
            highs[n] := (a[n + 1] - b[n + 1] + sign(change) * margins[n - 1]) / change;
            slopes[n] := (a[n + 5] - a[n + 1]) / change;
        END IF;
        FOR other IN 1..n - 1 LOOP
            change := gridsql._flight_nonzero(slopes[n] - slopes[other]);
            first := greatest(first, least((lows[other] - highs[n]) / change, (highs[other] - lows[n]) / change));
            last := least(last, greatest((lows[other] - highs[n]) / change, (highs[other] - lows[n]) / change));
        END LOOP;
        span := gridsql._flight_near_bar(x, y, dx - size * slopes[n], dy, size * lows[n], size * highs[n], room);
        first := greatest(first, span[1]);
        last := least(last, span[2]);
        IF first > last THEN
            RETURN '{1, 0}';
        END IF;
    END LOOP;
    RETURN ARRAY[first, last];
END $$;

-- Adds to `known` the times at which `a` is within `meters` of some point of `b`, and within `margins` of its height and
-- time, if they are given. Each stretch is added with `after` more seconds at its end. What is known is not looked at.
CREATE OR REPLACE FUNCTION gridsql._flight_near(a float8[], b float8[], meters float8, margins float8[],
    known tstzmultirange, after float8) RETURNS tstzmultirange
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 500 AS $$
DECLARE
    rounding CONSTANT float8 := @gridsql.airspace._nearness.ROUNDING@;
    -- A Unix time is too coarse to be cut again and again, so times count from the start of `a`.
    epoch CONSTANT float8 := a[4];
    waiting float8[] := a[1:3] || 0::float8 || a[5:7] || a[8] - epoch || b[1:3] || b[4] - epoch || b[5:7] || b[8] - epoch;
    here float8[]; there float8[]; chord float8; span float8[]; sure float8[]; middle float8; stuck boolean;
BEGIN
    meters := gridsql._flight_number(meters);
    margins := CASE WHEN margins = '{}' THEN margins ELSE ARRAY[margins[1] + rounding, margins[2] + rounding] END;
    WHILE waiting <> '{}' LOOP
        a := waiting[1:8];
        b := waiting[9:16];
        waiting := waiting[17:];
        CONTINUE WHEN known @> tstzrange(to_timestamp(epoch + a[4]), to_timestamp(epoch + greatest(a[4], a[8])), '[]');
        here := gridsql._flight_in_space(a, meters);
        there := gridsql._flight_in_space(b, meters);
        chord := gridsql._flight_chord(a, b, here, there, meters) + rounding;
        span := gridsql._flight_shares(b, a, there, here, chord + here[7] + there[7], margins);
        CONTINUE WHEN span[1] > span[2];
        stuck := span[2] - span[1] > 0.5;
        b := gridsql._flight_cut(b, span[1], span[2]);

        there := gridsql._flight_in_space(b, meters);
        chord := gridsql._flight_chord(a, b, here, there, meters) + rounding;
        span := gridsql._flight_shares(a, b, here, there, chord + here[7] + there[7], margins);
        CONTINUE WHEN span[1] > span[2];
        middle := (span[1] + span[2]) / 2;
        sure := CASE WHEN here[7] + there[7] <= @gridsql.airspace._nearness.TOLERANCE@ THEN span
                     ELSE gridsql._flight_shares(a, b, here, there, chord - here[7] - there[7], margins) END;
        IF middle BETWEEN sure[1] AND sure[2] THEN
            known := known + tstzmultirange(tstzrange(to_timestamp(epoch + a[4] + sure[1] * (a[8] - a[4])),
                                                      to_timestamp(epoch + a[4] + sure[2] * (a[8] - a[4]) + after), '[]'));
            waiting := CASE WHEN span[1] < sure[1] THEN gridsql._flight_cut(a, span[1], sure[1]) || b END
                || CASE WHEN sure[2] < span[2] THEN gridsql._flight_cut(a, sure[2], span[2]) || b END || waiting;
        ELSIF stuck AND there[7] > here[7] THEN
            a := gridsql._flight_cut(a, span[1], span[2]);
            waiting := a || gridsql._flight_cut(b, 0, 0.5) || a || gridsql._flight_cut(b, 0.5, 1) || waiting;
        ELSE
            waiting := gridsql._flight_cut(a, span[1], middle) || b || gridsql._flight_cut(a, middle, span[2]) || b || waiting;
        END IF;
    END LOOP;
    RETURN known;
END $$;

-- The degrees of longitude and of latitude that hold all within a distance of a stretch between two latitudes.
CREATE OR REPLACE FUNCTION gridsql._flight_reach(lat1 float8, lat2 float8, meters float8, OUT run float8, OUT rise float8)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    rise := (meters + 2 * @gridsql.airspace._nearness.TOLERANCE@) / @gridsql.geodesy.SHORTEST_DEGREE@;
    run := least(rise / cos(radians(least(greatest(abs(lat1), abs(lat2)) + rise, 90))), 180);
END $$;
