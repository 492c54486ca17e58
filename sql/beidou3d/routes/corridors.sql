-- needs: beidou3d/routes/traces.sql
-- The tiers that a corridor has over each 2D cell. Mirrors gridsql/beidou3d/routes/corridors.py.
-- A corridor is the space that an upright cylinder sweeps along a route. Coordinates here start at a leg's first point, and
-- are scaled so that one of a strip's ellipses is the unit circle. A point (x, y) also serves as a pair of numbers.

-- The lowest and the highest that the corridor is between two shares of a leg, or NULL if none of them is flown.
CREATE OR REPLACE FUNCTION gridsql._route_heights(shares point, z1 float8, z2 float8, vertical float8) RETURNS point
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    a float8 := CASE WHEN shares[0] >= 1 THEN z2 ELSE z1 + greatest(shares[0], 0) * (z2 - z1) END;
    b float8 := CASE WHEN shares[1] >= 1 THEN z2 ELSE z1 + greatest(shares[1], 0) * (z2 - z1) END;
BEGIN
    RETURN CASE WHEN greatest(shares[0], 0) <= least(shares[1], 1)
                THEN point(least(a, b) - vertical, greatest(a, b) + vertical) END;
END $$;

-- The shares between which the line along (dx, dy) is within 1 of a point, or NULL if it never is.
CREATE OR REPLACE FUNCTION gridsql._route_near_point(x float8, y float8, dx float8, dy float8) RETURNS point
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    square float8 := dx * dx + dy * dy;
    room float8 := square - (x * dy - y * dx) * (x * dy - y * dx);
BEGIN
    RETURN CASE WHEN room >= 0 THEN point(
        (x * dx + y * dy) / square - sqrt(room) / square, (x * dx + y * dy) / square + sqrt(room) / square) END;
END $$;

-- The same for a rectangle. The line is cut to one that is larger by 1, and then to its rounded corners.
CREATE OR REPLACE FUNCTION gridsql._route_near_rectangle(west float8, south float8, east float8, north float8,
    dx float8, dy float8) RETURNS point LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    cut float8[] := ARRAY[
        greatest(least((west - 1) / dx, (east + 1) / dx), least((south - 1) / dy, (north + 1) / dy)),
        least(greatest((west - 1) / dx, (east + 1) / dx), greatest((south - 1) / dy, (north + 1) / dy))];
BEGIN
    IF cut[1] > cut[2] THEN
        RETURN NULL;
    END IF;
    FOR n IN 1..2 LOOP
        IF cut[n] * dx NOT BETWEEN west AND east AND cut[n] * dy NOT BETWEEN south AND north THEN
            cut[n] := (gridsql._route_near_point(
                gridsql._route_clip(cut[n] * dx, west, east),
                gridsql._route_clip(cut[n] * dy, south, north), dx, dy))[n - 1];
        END IF;
    END LOOP;
    RETURN point(cut[1], cut[2]);
END $$;

-- The tiers that some of the heights are in, and those that they fill. Of all floors, only one on the ellipsoid is taken
-- to fill the layer that holds it.
CREATE OR REPLACE FUNCTION gridsql._route_tiers(heights point, thickness integer, filled boolean) RETURNS int8range
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    low bigint := gridsql._beidou3d_layer(heights[0]) - (filled AND heights[0] = 0)::integer;
    high bigint := gridsql._beidou3d_layer(heights[1]);
BEGIN
    low := gridsql._beidou3d_tier(low, thickness) + filled::integer;
    RETURN gridsql._beidou3d_run(low, gridsql._beidou3d_tier(high, thickness) + (NOT filled)::integer);
END $$;

-- For each leg and 2D cell: the tiers that the corridor reaches, and those that it fills, if any.
CREATE OR REPLACE FUNCTION gridsql._route_columns(legs float8[], level integer, meters float8, vertical float8,
    thickness integer) RETURNS TABLE (ground text, touched int8range, filled int8range)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    units CONSTANT float8 := @gridsql.beidou.grid.UNITS@;
    margin CONSTANT float8 := @gridsql.regions.RADIUS_MARGIN@;
    measures bigint[] := (gridsql._beidou_lattice(level)).measures;
    leg float8[];
    reached record;
    s record;
    heights point;
    corner point;
    west float8; south float8; east float8; north float8;
    dx float8; dy float8; scale_x float8; scale_y float8; inner_dx float8; inner_dy float8;
BEGIN
    FOREACH leg SLICE 1 IN ARRAY legs LOOP
        IF meters = 0 THEN  -- The walk knows which cell owns a line, where a distance cannot.
            RETURN QUERY
            SELECT w.ground, gridsql._route_tiers(
                gridsql._route_heights(point(w.enters, w.leaves), leg[3], leg[6], vertical), thickness, false),
                NULL::int8range
            FROM gridsql._route_walk(ARRAY[leg[1], leg[2], 0, leg[4], leg[5], 0], level, thickness) AS w;
            CONTINUE;
        END IF;
        reached := gridsql._route_rows(leg, measures, meters + margin);
        FOR r IN reached.start..reached.stop - 1 LOOP
            s := gridsql._route_strip(leg, measures, r, level, meters + margin);
            south := s.south / units - leg[2];
            north := s.north / units - leg[2];
            dx := gridsql._route_nonzero((leg[4] - leg[1]) / s.outer_x);
            dy := gridsql._route_nonzero((leg[5] - leg[2]) / s.outer_y);
            scale_x := s.inner_x * greatest(meters - margin, margin);
            scale_y := s.inner_y * greatest(meters - margin, margin);
            inner_dx := gridsql._route_nonzero((leg[4] - leg[1]) / scale_x);
            inner_dy := gridsql._route_nonzero((leg[5] - leg[2]) / scale_y);
            FOR n IN 0..s.stop - s.start - 1 LOOP
                west := (s.start + n) * s.width / units - leg[1];
                east := (s.start + n + 1) * s.width / units - leg[1];
                heights := gridsql._route_heights(gridsql._route_near_rectangle(
                    west / s.outer_x, south / s.outer_y, east / s.outer_x, north / s.outer_y, dx, dy),
                    leg[3], leg[6], vertical);
                CONTINUE WHEN heights IS NULL;
                ground := gridsql._beidou_code_at(gridsql._beidou_wrap((s.start + n) * s.width), s.south, level);
                touched := gridsql._route_tiers(heights, thickness, false);
                -- One leg's corridor is convex, so it holds a cell if it holds the corners.
                FOREACH corner IN ARRAY
                    ARRAY[point(west, south), point(east, north), point(west, north), point(east, south)] LOOP
                    corner := gridsql._route_heights(gridsql._route_near_point(
                        corner[0] / scale_x, corner[1] / scale_y, inner_dx, inner_dy), leg[3], leg[6], vertical);
                    heights := CASE WHEN corner IS NOT NULL
                                    THEN point(greatest(heights[0], corner[0]), least(heights[1], corner[1])) END;
                    EXIT WHEN heights IS NULL;
                END LOOP;
                filled := gridsql._route_tiers(heights, thickness, true);
                RETURN NEXT;
            END LOOP;
        END LOOP;
    END LOOP;
END $$;
