-- Circles. Mirrors gridsql/regions.py.
-- needs: coordinates.sql geodesy.sql

-- True for a valid circle, and otherwise an error.
CREATE OR REPLACE FUNCTION gridsql._check_circle(lng float8, lat float8, meters float8) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET extra_float_digits = 1 AS $$
BEGIN
    PERFORM gridsql._check_point(lng, lat), gridsql._check_range('longitude', lng::text, 180),
            gridsql._check_radius(meters);
    IF meters > @gridsql.regions.MAX_RADIUS@ THEN
        RAISE numeric_value_out_of_range
            USING MESSAGE = format('radius %s is over the limit of %s metres', meters, @gridsql.regions.MAX_RADIUS@);
    END IF;
    RETURN true;
END $$;

-- A box around the circle, about 1% too large. It has all longitudes when it reaches a pole.
CREATE OR REPLACE FUNCTION gridsql._circle_box(
    lng float8, lat float8, meters float8, OUT west float8, OUT south float8, OUT east float8, OUT north float8)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 20 AS $$
DECLARE
    angle float8 := (meters + @gridsql.regions.RADIUS_MARGIN@) / @gridsql.geodesy.LEAST_RADIUS@;
    reach float8;
BEGIN
    IF abs(lng) > 180 OR abs(lat) > 90 OR meters NOT BETWEEN 0 AND @gridsql.regions.MAX_RADIUS@ THEN
        PERFORM gridsql._check_circle(lng, lat, meters);
    END IF;
    south := greatest(lat - degrees(angle), -90);
    north := least(lat + degrees(angle), 90);
    IF south = -90 OR north = 90 THEN
        west := -180;
        east := 180;
    ELSE
        reach := degrees(asin(least(1, sin(angle) / cosd(lat))));
        west := lng - reach + CASE WHEN lng - reach < -180 THEN 360 ELSE 0 END;
        east := lng + reach - CASE WHEN lng + reach > 180 THEN 360 ELSE 0 END;
    END IF;
END $$;
