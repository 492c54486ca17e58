-- The three equal-difference polyconics, in the north-east quarter of the map. Mirrors gridsql/projections/polyconic.py.
-- needs: projections/sphere.sql

CREATE OR REPLACE FUNCTION gridsql._sinc(angle float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN angle = 0::float8 THEN 1::float8 ELSE sin(angle) / angle END;

-- A parallel is a circular arc: {y0, xn, rise} is its height on the central meridian, and how far across and how much
-- higher it ends on the edge meridian.
CREATE OR REPLACE FUNCTION gridsql._polyconic_parallel(shape text, lat float8) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    square float8 := lat * lat;
    y0 float8;
    yn float8;
BEGIN
    IF shape = 'hao' THEN
        y0 := lat * (1.1068 + 0.000005 * square) / 3.3;
        yn := lat * (0.505942 + square * (-2.447552e-5 + square * 1.164925e-9));
        RETURN ARRAY[y0, sqrt(2450.25 - 1.625 * yn * yn) + 0.5, yn - y0];
    ELSIF shape = 'fitted' THEN
        -- Each polynomial's lowest term is set so that the edge meridian ends on the paper's corner point.
        DECLARE
            p CONSTANT float8 := 2.81977572474422e-8::float8;
            q CONSTANT float8 := -0.000418283489244518::float8;
            r CONSTANT float8 := -2.44045034942499e-10::float8;
            s CONSTANT float8 := 4.0096141899894e-6::float8;
        BEGIN
            y0 := lat * (4.79161212198753 + 1.9499079012403e-5 * square);
            yn := lat * ((514.633610723326 - 90 ^ 5 * p - 90 ^ 3 * q) / 90 + square * (q + square * p));
            RETURN ARRAY[y0, 715.3275 + square * ((348.583307650471 - 715.3275 - 90 ^ 6 * r - 90 ^ 4 * s) / 8100
                                                  + square * (s + square * r)), yn - y0];
        END;
    END IF;
    DECLARE
        starts CONSTANT float8[] := @gridsql.projections.tables.EDGE_LATITUDES@::float8[];
        xn CONSTANT float8[] := @gridsql.projections.tables.EDGE_X@::float8[];
        rise CONSTANT float8[] := @gridsql.projections.tables.EDGE_RISE@::float8[];
        i integer := width_bucket(lat, starts);
        t float8 := lat - starts[i];
    BEGIN
        RETURN ARRAY[radians(lat) * (63.41514 + 0.94046 * radians(lat) ^ 2),
                     xn[i][1] + t * (xn[i][2] + t * (xn[i][3] + t * xn[i][4])),
                     rise[i][1] + t * (rise[i][2] + t * (rise[i][3] + t * rise[i][4]))];
    END;
END $$;

-- How fast the gaps between meridians shrink, per degree of longitude.
CREATE OR REPLACE FUNCTION gridsql._polyconic_c(shape text) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE shape WHEN 'hao' THEN @gridsql.projections.polyconic.HAO_C@::float8
                  WHEN 'fitted' THEN @gridsql.projections.polyconic.FITTED_C@::float8
                  ELSE @gridsql.projections.polyconic.TABULATED_C@::float8 END;

-- The sources' radius is infinite at the equator, so this goes by the length of the arc and the turn along it.
CREATE OR REPLACE FUNCTION gridsql._polyconic_forward(shape text, lng float8, lat float8) RETURNS point
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    p float8[] := gridsql._polyconic_parallel(shape, lat);
    share float8 := @gridsql.projections.polyconic.B@ * (1 - gridsql._polyconic_c(shape) * lng) * lng / 180;
    half_turn float8 := atan(p[3] / p[2]);
    bearing float8 := share * half_turn;
    chord float8 := share * sqrt(p[2] * p[2] + p[3] * p[3]) / gridsql._sinc(half_turn) * gridsql._sinc(bearing);
BEGIN
    RETURN point(chord * cos(bearing), p[1] + chord * sin(bearing));
END $$;

CREATE OR REPLACE FUNCTION gridsql._polyconic_inverse(shape text, x float8, y float8) RETURNS point
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    lat float8 := 45;
    before float8 := 0;
    missed float8 := -y;
    miss float8;
    step float8;
    p float8[] := gridsql._polyconic_parallel(shape, lat);
BEGIN
    -- Finds the parallel whose circle passes through the position, by the secant method.
    FOR i IN 1..@gridsql.projections.polyconic.MAX_STEPS@ LOOP
        miss := p[3] * (x * x + (y - p[1]) * (y - p[1])) / (p[2] * p[2] + p[3] * p[3]) - (y - p[1]);
        EXIT WHEN abs(lat - before) <= @gridsql.projections.polyconic.SETTLED@::float8 OR miss = missed;
        step := miss * (lat - before) / (miss - missed);
        before := lat;
        missed := miss;
        lat := gridsql._flush(least(greatest(lat - step, 0), 90));
        p := gridsql._polyconic_parallel(shape, lat);
    END LOOP;
    DECLARE
        bearing float8 := atan2(abs(y - p[1]), x);
        half_turn float8 := atan(p[3] / p[2]);
        arc float8 := sqrt(x * x + (y - p[1]) * (y - p[1])) / gridsql._sinc(bearing);
        share float8 := least(arc * gridsql._sinc(half_turn) / sqrt(p[2] * p[2] + p[3] * p[3]), 2);
        straight float8 := 180 * share / @gridsql.projections.polyconic.B@;
    BEGIN
        RETURN point(2 * straight / (1 + sqrt(1 - 4 * gridsql._polyconic_c(shape) * straight)), lat);
    END;
END $$;
