-- The geodesic distance from a point to an edge that is straight in degrees.
-- needs: geodesy.sql

-- The nearest point of the edge that is at most `meters` away, as {longitude, latitude, distance}, or NULL. With
-- `hasty` it is the first one found. Distances are right to 0.1 mm. The edge's longitudes may lie past ±180, and its ends
-- may coincide.
--
-- On a convex surface, the square of the distance along a curve bends upward by at most 2 (speed² + distance ×
-- acceleration). So between two points of the edge it stays above a parabola. A piece whose parabola stays above
-- meters² is dropped, and any other is cut where its parabola is lowest.
CREATE OR REPLACE FUNCTION gridsql._search_segment(
    lng float8, lat float8, x1 float8, y1 float8, x2 float8, y2 float8, meters float8, hasty boolean) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 200 AS $$
DECLARE
    radius CONSTANT float8 := @gridsql.geodesy.GREATEST_RADIUS@;
    tolerance CONSTANT float8 := 1e-4;
    -- A meridian's radius of curvature changes by under this share of itself in a radian.
    stretch CONSTANT float8 := 0.011;
    -- The piece in hand, as shares of the edge with the distances there. `waiting` has the same four for each other one.
    t1 float8 := 0; t2 float8 := 1; d1 float8; d2 float8;
    waiting float8[] := '{}';
    top integer := 0;
    run float8; rise float8; widest float8; speed2 float8; bend float8; share float8; t float8; d float8;
    x float8; y float8; best float8[];
BEGIN
    IF y1 = y2 THEN  -- Along a parallel, the distance grows with the difference in longitude.
        lng := lng + 360 * round(((x1 + x2) / 2 - lng) / 360);
        x1 := greatest(least(x1, x2), least(greatest(x1, x2), lng));
        d := gridsql.distance(lng - 360 * round(lng / 360), lat, x1 - 360 * round(x1 / 360), y1);
        RETURN CASE WHEN d <= meters THEN ARRAY[x1, y1, d] END;
    END IF;
    d1 := gridsql.distance(lng, lat, x1, y1);
    d2 := gridsql.distance(lng, lat, x2, y2);
    IF least(d1, d2) <= meters THEN
        meters := least(d1, d2);
        best := CASE WHEN d1 <= d2 THEN ARRAY[x1, y1, d1] ELSE ARRAY[x2, y2, d2] END;
    END IF;
    WHILE best IS NULL OR NOT hasty AND meters > tolerance LOOP
        -- Adding 1e-15 keeps the squares from underflowing.
        run := radians(abs(x2 - x1) + 1e-15) * (t2 - t1);
        rise := radians(abs(y2 - y1) + 1e-15) * (t2 - t1);
        widest := least(1, cosd(y1 + (y2 - y1) * (t1 + t2) / 2) + rise / 2);
        speed2 := radius * radius * (rise * rise + widest * widest * run * run);
        bend := speed2
            + (d1 + d2 + sqrt(speed2)) / 2 * radius * (2 * run * rise + widest * run * run + stretch * rise * rise);
        share := greatest(0, least(1, 0.5 + (d1 * d1 - d2 * d2) / (2 * bend)));
        IF (1 - share) * d1 * d1 + share * d2 * d2 - share * (1 - share) * bend
            <= least(meters, greatest(least(d1, d2) - tolerance, 0)) ^ 2 AND speed2 > 1e-18 THEN
            t := t1 + (t2 - t1) * greatest(0.05, least(0.95, share));
            x := x1 + (x2 - x1) * t;
            y := greatest(-90, least(90, y1 + (y2 - y1) * t));
            d := gridsql.distance(lng, lat, x, y);
            IF d <= meters THEN
                meters := d;
                best := ARRAY[x, y, d];
            END IF;
            waiting[top + 1 : top + 4] := ARRAY[t, t2, d, d2];
            top := top + 4;
            t2 := t;
            d2 := d;
        ELSIF top = 0 THEN
            EXIT;
        ELSE
            top := top - 4;
            t1 := waiting[top + 1];
            t2 := waiting[top + 2];
            d1 := waiting[top + 3];
            d2 := waiting[top + 4];
        END IF;
    END LOOP;
    RETURN best;
END $$;

-- Whether some point of the edge is at most `meters` away.
CREATE OR REPLACE FUNCTION gridsql._near_segment(
    lng float8, lat float8, x1 float8, y1 float8, x2 float8, y2 float8, meters float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN gridsql._search_segment(lng, lat, x1, y1, x2, y2, meters, true) IS NOT NULL;

-- Whether a point is at most `meters` from the outline of a box, where west > east crosses ±180.
CREATE OR REPLACE FUNCTION gridsql._near_sides(
    lng float8, lat float8, west float8, south float8, east float8, north float8, meters float8) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 200 AS $$
DECLARE
    onward float8 := east + 360 * (west > east)::integer;
BEGIN
    RETURN gridsql._near_segment(lng, lat, west, south, onward, south, meters)
        OR gridsql._near_segment(lng, lat, west, north, onward, north, meters)
        OR gridsql._near_segment(lng, lat, west, south, west, north, meters)
        OR gridsql._near_segment(lng, lat, east, south, east, north, meters);
END $$;
