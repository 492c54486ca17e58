-- The cells of a circle, from its width on each row's lines. Mirrors gridsql/scan/circles.py, which gives the reasoning.
-- needs: regions.sql scan/lattice.sql

-- Adding and taking away 1 drops an angle whose square PostgreSQL would refuse as an underflow.
CREATE OR REPLACE FUNCTION gridsql._haversine(degrees float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN sin(radians(abs(degrees) + 1 - 1) / 2) ^ 2;

-- The inverse, in degrees, and -1 for a value below 0.
CREATE OR REPLACE FUNCTION gridsql._archaversine(value float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN value < 0 THEN -1 ELSE 2 * asind(sqrt(least(value, 1))) END;

-- An upper and a lower bound on how many degrees east the circle reaches on each parallel, or -1 for not at all.
CREATE OR REPLACE FUNCTION gridsql._circle_reach(lat float8, meters float8, lats float8[])
RETURNS TABLE (outer_reach float8, inner_reach float8) LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    degree CONSTANT float8 := radians(@gridsql.scan.circles.MEAN_RADIUS@);  -- in metres
    goal CONSTANT float8 := gridsql._haversine((meters + 1 - 1) / degree);
    margin CONSTANT float8 := gridsql._haversine(
        (meters * (1 + @gridsql.scan.circles.RELATIVE_MARGIN@) + @gridsql.regions.RADIUS_MARGIN@) / degree) - goal;
    -- The haversine of the edge's angle on a sphere, on the last two parallels. Following its trend, most parallels
    -- need one geodesic and not five.
    latest float8 := goal;
    earlier float8 := goal;
    y float8; slope float8; northing float8; guess float8; slack float8; miss float8;
BEGIN
    FOREACH y IN ARRAY lats LOOP
        slope := sin(radians(90 - abs(lat)) + 1e-17) * sin(radians(90 - abs(y)) + 1e-17);  -- never 0, even at a pole
        northing := gridsql._haversine(y - lat);
        guess := (least(greatest(2 * latest - earlier, 0.97 * goal), 1.03 * goal) - northing) / slope;
        LOOP
            guess := least(greatest(guess, 0), 1);
            miss := goal - gridsql._haversine(gridsql.distance(0, lat, gridsql._archaversine(guess), y) / degree);
            guess := guess + miss / slope;
            slack := (abs(miss) / 20 + margin) / slope;
            EXIT WHEN abs(miss) <= 4 * margin OR guess + slack < 0 OR guess - slack > 1;
        END LOOP;
        earlier := latest;
        latest := northing + guess * slope;
        outer_reach := gridsql._archaversine(guess + slack);
        inner_reach := gridsql._archaversine(guess - slack);
        RETURN NEXT;
    END LOOP;
END $$;

-- The latitude at which a circle is widest.
CREATE OR REPLACE FUNCTION gridsql._circle_widest(lat float8, meters float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    low float8 := abs(lat) + 1 - 1;
    high float8 := asind(least(1, sind(low) / cos(least(1.02 * (meters + 1 - 1) / @gridsql.geodesy.LEAST_RADIUS@, pi() / 2))));
    lats float8[];
    best integer;
BEGIN
    WHILE radians(high - low) * @gridsql.scan.circles.MEAN_RADIUS@ > 1e-5 * (meters + 1 - 1) + @gridsql.regions.RADIUS_MARGIN@ LOOP
        lats := ARRAY(SELECT least(low + (high - low) * n / 8, high) FROM generate_series(0, 8) AS n);
        SELECT ordinality INTO best FROM gridsql._circle_reach(abs(lat), meters, lats) WITH ORDINALITY
        ORDER BY outer_reach DESC, ordinality LIMIT 1;
        low := lats[greatest(best - 1, 1)];
        high := lats[least(best + 1, 9)];
    END LOOP;
    RETURN sign(lat) * (low + high) / 2;
END $$;

CREATE OR REPLACE FUNCTION gridsql._scan_circle(
    lng float8, lat float8, meters float8, measures bigint[], starts bigint[], widths bigint[],
    OUT touched int8multirange, OUT interior int8multirange)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    box record := gridsql._circle_box(lng, lat, meters);
    first bigint := gridsql._lattice_row(measures, gridsql._lattice_unit(measures, box.south, 90));
    last bigint := gridsql._lattice_row(measures, gridsql._lattice_unit(measures, box.north, 90));
    checked boolean := gridsql._lattice_check_crossings(measures, 2 * (last - first));
    peak float8 := gridsql._circle_widest(lat, meters);
    peak_row bigint := gridsql._lattice_row(measures, gridsql._lattice_unit(measures, peak, 90));
    peak_reach float8 := (SELECT outer_reach FROM gridsql._circle_reach(lat, meters, ARRAY[peak]));
    lats float8[] := ARRAY(SELECT gridsql._lattice_south(measures, r)::float8 / measures[1]
                           FROM generate_series(first, last + 1) AS r);
BEGIN
    lng := lng + 1 - 1;
    SELECT range_agg(int8range((r << 33) + floor((lng - wide) / width)::bigint,
                               (r << 33) + floor((lng + wide) / width)::bigint + 1)) FILTER (WHERE wide >= 0),
           range_agg(int8range((r << 33) + start, (r << 33) + stop)) FILTER (WHERE start < stop)
    INTO touched, interior
    FROM (
        SELECT r, greatest(wide, CASE r WHEN peak_row THEN peak_reach END) AS wide, narrow,
               gridsql._lattice_width(measures, starts, widths, r)::float8 / measures[1] AS width
        FROM (
            SELECT first + ordinality - 1 AS r, greatest(outer_reach, lead(outer_reach) OVER lines) AS wide,
                   least(inner_reach, lead(inner_reach) OVER lines) AS narrow
            FROM gridsql._circle_reach(lat, meters, lats) WITH ORDINALITY WINDOW lines AS (ORDER BY ordinality)
        ) AS reaches
        WHERE r <= last OFFSET 0
    ) AS rows,
    LATERAL (SELECT floor((lng - narrow) / width)::bigint + (narrow < 180)::integer AS start,
                    floor((lng + narrow) / width)::bigint + (narrow = 180)::integer AS stop) AS inside;
    touched := gridsql._lattice_wrap(measures, starts, widths, touched);
    interior := gridsql._lattice_wrap(measures, starts, widths, interior);
END $$;
