-- The search for the nearest rows. Used by gridsql/orm/_queries/nearest/search.py.
-- needs: geodesy.sql
-- Each round reads at most `cap` of the statement's rows within `radius`. The radius grows until it holds the rows that
-- are wanted. Where it takes in too many, as on reaching a city from outside, it is bisected between `low`, which holds
-- too few, and `high`, which holds enough. So a round's cost is bounded, however the rows are spread.

-- The angle between two points on a sphere, which bounds their distance as it does in _dwithin.
CREATE OR REPLACE FUNCTION gridsql._angle(lng1 float8, lat1 float8, lng2 float8, lat2 float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN acos(greatest('-1', cos(radians(lat1 - lat2 + '360'))
    - sin(radians(lat1 + '90')) * sin(radians(lat2 + '90')) * ('1' - cos(radians(lng1 - lng2 + '360')))));

-- How far east of its centre a circle of `angle` degrees reaches on a parallel, from the spherical law of cosines.
CREATE OR REPLACE FUNCTION gridsql._reach_at(parallel float8, lat float8, angle float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN acosd(greatest(-1, least(1,
        (cosd(angle) - sind(lat) * sind(parallel)) / greatest(cosd(lat) * cosd(parallel), '1e-30'))));
END $$;

-- Boxes that hold a circle, and share no point: each owns its western and southern edges, and none crosses ±180. An
-- F9Grid index reads them at the cost of one box around it all, and leaves out the rows in that box's corners.
CREATE OR REPLACE FUNCTION gridsql._slices(lng float8, lat float8, meters float8) RETURNS SETOF float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 ROWS 1 AS $$
DECLARE
    angle float8 := least(degrees((meters + '1') / '@gridsql.geodesy.LEAST_RADIUS@'), '180');
    count integer := least(1 + meters / '40000', '32');
    south float8 := greatest(lat - angle, '-90');
    top float8 := least(lat + angle, '91');
    height float8 := (top - south) / count;
    north float8;
    widest float8;  -- the parallel on which the reach has its extreme
    reach float8;
BEGIN
    -- Adding and taking away 1 drops what is under 1e-16°, whose products PostgreSQL would refuse as an underflow.
    lat := CASE WHEN gridsql._check_point(lng, lat) THEN lat + '1' - '1' END;
    lng := gridsql.wrap_longitude(lng);
    FOR n IN 1..count LOOP
        north := CASE n WHEN count THEN top ELSE south + height END;
        IF count = 1 THEN
            reach := CASE WHEN abs(lat) + angle < '90' THEN angle / cos(radians(abs(lat) + angle)) ELSE '180' END;
        ELSE
            widest := CASE WHEN abs(sind(lat)) < abs(cosd(angle)) THEN asind(sind(lat) / cosd(angle)) ELSE south END;
            reach := greatest(gridsql._reach_at(least(south, 90), lat, angle), gridsql._reach_at(least(north, 90), lat, angle),
                              gridsql._reach_at(least(greatest(widest, south), north, 90), lat, angle));
        END IF;
        IF abs(lng) + reach < '180' THEN
            RETURN NEXT ARRAY[lng - reach, south, lng + reach, north];
        ELSIF reach >= '179' THEN
            RETURN NEXT ARRAY[-180, south, 180, north];
        ELSE
            RETURN NEXT ARRAY[lng - reach + 360 * (lng < 0)::integer, south, 180, north];
            RETURN NEXT ARRAY[-180, south, lng + reach - 360 * (lng >= 0)::integer, north];
        END IF;
        south := north;
    END LOOP;
END $$;

-- The rows that a round may read: a few times those wanted, and more in a wide circle, where another round costs more.
CREATE OR REPLACE FUNCTION gridsql._nearest_cap(wanted bigint, radius float8) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN 6 * wanted + 30 + least(radius / '200', '1000')::bigint;

-- The first round, whose circle holds about twice the rows wanted in a town of 30 rows to the square kilometre.
CREATE OR REPLACE FUNCTION gridsql._nearest_start(wanted bigint, farthest float8,
    OUT radius float8, OUT low float8, OUT high float8, OUT cap bigint, OUT kept integer)
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 10 AS $$
BEGIN
    IF farthest IS NOT NULL AND NOT (farthest >= 0 AND farthest < 'Infinity') THEN
        PERFORM gridsql._check_radius(farthest);
    ELSIF wanted > 0 THEN
        radius := least(150 * sqrt(wanted), farthest);
        low := 0;
        cap := gridsql._nearest_cap(wanted, radius);
    END IF;
END $$;

-- The next round, from the sorted angles of the rows that this one read. A NULL cap says that it missed none of the
-- nearest. After the last round the radius is NULL, and the nearest rows are among the first `kept`.
CREATE OR REPLACE FUNCTION gridsql._nearest_step(wanted bigint, farthest float8,
    INOUT radius float8, INOUT low float8, INOUT high float8, INOUT cap bigint, angles float8[], OUT kept integer)
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 10 AS $$
DECLARE
    widest CONSTANT float8 := least(farthest, pi() * @gridsql.geodesy.GREATEST_RADIUS@);
    seen CONSTANT integer := coalesce(cardinality(angles), 0);
    -- The rows that are wanted lie within this many metres. acos loses up to 0.3 m.
    enough CONSTANT float8 :=
        CASE WHEN seen >= wanted THEN angles[wanted] * @gridsql.geodesy.GREATEST_RADIUS@::float8 + '0.3' END;
BEGIN
    IF seen = cap THEN
        high := least(radius, enough);
        cap := 2 * cap;  -- so that a crowd at one distance is read in the end
    ELSIF seen >= wanted OR radius >= widest THEN
        kept := coalesce(width_bucket((enough + '0.3') / @gridsql.geodesy.LEAST_RADIUS@::float8, angles), seen);
        radius := NULL;
        RETURN;
    ELSE
        low := radius;
        high := CASE WHEN radius < high THEN high END;  -- A volatile filter can take back the rows that were there.
    END IF;
    radius := CASE
        -- Aim at twice the rows that are wanted, were they spread as evenly as those seen.
        WHEN high IS NULL THEN least(widest,
            radius * least(CASE WHEN radius < '3e4' THEN 3 ELSE 2 END, sqrt(2 * wanted / (seen + '0.1'::float8))))
        WHEN high - low < 1 + high / 200 THEN high
        ELSE (low + high) / 2 END;
    cap := greatest(cap, gridsql._nearest_cap(wanted, radius));
END $$;
