-- The exact tests behind `intersects`. Used by gridsql/_pg/predicates/filters.py.
-- needs: f9/cells.sql geodesy.sql
-- A cell is tested as its owned box, {west, south, east, north}: the closed box of the doubles that encode to it.

-- The next double after x in a direction, 1 or -1. The factor is 2^-53 (1 + 2^-52), after Rump and others (2009).
CREATE OR REPLACE FUNCTION gridsql._next_double(x float8, direction integer) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN x + direction * greatest(abs(x) * 1.1102230246251568e-16::float8, '5e-324'::float8);

CREATE OR REPLACE FUNCTION gridsql._f9_owned(cell bigint) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 20 AS $$
DECLARE
    b record := gridsql.f9_bounds(cell);
BEGIN
    RETURN ARRAY[b.west, b.south, gridsql._next_double(b.east, -1),
                 CASE b.north WHEN 90 THEN 90 ELSE gridsql._next_double(b.north, -1) END];
END $$;

-- A BeiDou cell owns its edges nearest the equator and Greenwich; those lines are north and east, and ±180 is west.
CREATE OR REPLACE FUNCTION gridsql._beidou_owned(code text) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 20 AS $$
DECLARE
    b record := gridsql.beidou_bounds(code);
BEGIN
    RETURN ARRAY[CASE WHEN b.west >= 0 OR b.west = -180 THEN b.west ELSE gridsql._next_double(b.west, 1) END,
                 CASE WHEN b.south >= 0 OR b.south = -90 THEN b.south ELSE gridsql._next_double(b.south, 1) END,
                 CASE WHEN b.east < 0 THEN b.east ELSE gridsql._next_double(b.east, -1) END,
                 CASE WHEN b.north < 0 OR b.north = 90 THEN b.north ELSE gridsql._next_double(b.north, -1) END];
END $$;

-- Whether the longitudes from west to east hold this one, with ±180 as one meridian.
CREATE OR REPLACE FUNCTION gridsql._spans(west float8, east float8, lng float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN west > east THEN lng >= west OR lng <= east
            ELSE lng BETWEEN west AND east OR lng = -180 AND east = 180 OR lng = 180 AND west = -180 END;

CREATE OR REPLACE FUNCTION gridsql._meets_box(owned float8[], west float8, south float8, east float8, north float8)
RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
BEGIN
    RETURN owned[2] <= north AND owned[4] >= south
       AND (gridsql._spans(west, east, owned[1]) OR gridsql._spans(owned[1], owned[3], west));
END $$;

-- Along every parallel the distance grows with the difference in longitude, so the box's nearest point is on one
-- meridian. A sphere says nearly where; only a cell that all but touches the circle needs a search.
CREATE OR REPLACE FUNCTION gridsql._meets_circle(owned float8[], lng float8, lat float8, meters float8) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 50 AS $$
DECLARE
    spanned boolean := gridsql._spans(owned[1], owned[3], lng);
    eastward float8 := owned[1] - lng + CASE WHEN owned[1] < lng THEN 360 ELSE 0 END;
    westward float8 := lng - owned[3] + CASE WHEN lng < owned[3] THEN 360 ELSE 0 END;
    meridian float8 := CASE WHEN spanned THEN lng WHEN eastward < westward THEN owned[1] ELSE owned[3] END;
    foot float8 := CASE WHEN spanned THEN lat
        ELSE atan2d(sind(lat + 360), cosd(lat + 360) * cosd(least(eastward, westward) + 360)) END;
    low float8 := owned[2];
    high float8 := owned[4];
    nearest float8 := gridsql.distance(meridian, greatest(low, least(high, foot)), lng, lat);
BEGIN
    -- An edge that the cell does not own is a nanometre off, which the distance can round away.
    IF meters = 0 AND abs(lat) < 90 THEN
        RETURN spanned AND lat BETWEEN low AND high;
    END IF;
    IF nearest <= meters OR nearest > meters * 1.0001 + 1e-6 THEN
        RETURN nearest <= meters;
    END IF;
    FOR round IN 1..40 LOOP
        IF gridsql.distance(meridian, (2 * low + high) / 3, lng, lat)
            < gridsql.distance(meridian, (low + 2 * high) / 3, lng, lat) THEN
            high := (low + 2 * high) / 3;
        ELSE
            low := (2 * low + high) / 3;
        END IF;
    END LOOP;
    RETURN least(gridsql.distance(meridian, low, lng, lat), gridsql.distance(meridian, high, lng, lat)) <= meters;
END $$;

-- Without PostGIS, a query on a geometry reaches these. With it, the forms in postgis/orm/filters.sql match better.
CREATE OR REPLACE FUNCTION gridsql._geometry(wkb anyelement) RETURNS anyelement
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    RAISE feature_not_supported USING MESSAGE = 'a geometry in a query needs PostGIS',
        HINT = 'Run CREATE EXTENSION postgis, and install gridsql again. A Box or a Circle needs no PostGIS.';
END $$;

CREATE OR REPLACE FUNCTION gridsql._holds(region bytea, lng float8, lat float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql._geometry(false);

CREATE OR REPLACE FUNCTION gridsql._covers(geom bytea, lng float8, lat float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql._geometry(false);

CREATE OR REPLACE FUNCTION gridsql._meets_geometry(owned float8[], region bytea) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql._geometry(false);

-- Whether a three-dimensional cell has a height from bottom to top.
CREATE OR REPLACE FUNCTION gridsql._meets_heights(code text, heights text, bottom float8, top float8) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 100 AS $$
DECLARE
    b record := gridsql.beidou3d_bounds(code, heights);
BEGIN
    RETURN b.bottom <= top AND b.top > bottom;
END $$;
