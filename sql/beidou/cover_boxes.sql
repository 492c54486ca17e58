-- needs: beidou/encoding.sql
-- The cells that cover a box. Mirrors gridsql/beidou/cover_boxes.py.
-- At each level, in each zone, the cells inside a box are a rectangle, and so are those whose parents are inside it. The
-- cover is the frames between the two, so it is counted before it is made. A rectangle is {west, south, east, north}.

CREATE OR REPLACE FUNCTION gridsql._beidou_snap_in(box bigint[], width bigint, height bigint) RETURNS bigint[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN box[3] - box[1] >= @gridsql.beidou.grid.TURN@
    THEN ARRAY[0, gridsql._beidou_up(box[2], height), @gridsql.beidou.grid.TURN@, gridsql._beidou_down(box[4], height)]
    ELSE ARRAY[gridsql._beidou_up(box[1], width), gridsql._beidou_up(box[2], height),
               gridsql._beidou_down(box[3], width), gridsql._beidou_down(box[4], height)] END;

CREATE OR REPLACE FUNCTION gridsql._beidou_snap_out(box bigint[], width bigint, height bigint) RETURNS bigint[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ARRAY[gridsql._beidou_down(box[1], width), gridsql._beidou_down(box[2], height),
             least(gridsql._beidou_up(box[3], width), gridsql._beidou_down(box[1], width) + @gridsql.beidou.grid.TURN@),
             gridsql._beidou_up(box[4], height)];

-- What is left of a rectangle when one inside it is taken out: below, above, to the left and to the right.
CREATE OR REPLACE FUNCTION gridsql._beidou_around(frame bigint[], hole bigint[]) RETURNS bigint[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN hole[1] >= hole[3] OR hole[2] >= hole[4] THEN ARRAY[frame] ELSE (ARRAY[
    [frame[1], frame[2], frame[3], hole[2]], [frame[1], hole[4], frame[3], frame[4]],
    [frame[1], hole[2], hole[1], hole[4]], [hole[3], hole[2], frame[3], hole[4]]
])[:CASE WHEN hole[3] - hole[1] < @gridsql.beidou.grid.TURN@ THEN 4 ELSE 2 END] END;

-- The cover as rectangles of cells, given the units that the box touches and those wholly inside it.
CREATE OR REPLACE FUNCTION gridsql._beidou_blocks(touched bigint[], inside bigint[], level integer)
RETURNS TABLE (west bigint, south bigint, east bigint, north bigint, width bigint, height bigint,
               depth integer, interior boolean)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 10 AS $$
DECLARE
    starts CONSTANT bigint[] := @gridsql.beidou.grid.ZONE_STARTS@::bigint[] || @gridsql.beidou.grid.POLE@::bigint;
    low bigint;
    high bigint;
    done bigint[];
    frame bigint[];
    part bigint[];
BEGIN
    FOR hemisphere IN 1..2 LOOP
        FOR zone IN 1..cardinality(starts) - 1 LOOP
            EXIT WHEN touched[4] <= starts[zone];
            done := '{0,0,0,0}';
            -- One more step than there are levels: the last is for the cells on the box's edge.
            FOR step IN 1..level + 1 LOOP
                depth := least(step, level);
                interior := step <= level;
                width := gridsql._beidou_width(starts[zone], depth);
                height := gridsql._beidou_height(starts[zone], depth);
                frame := CASE WHEN interior THEN gridsql._beidou_snap_in(inside, width, height)
                              ELSE gridsql._beidou_snap_out(touched, width, height) END;
                FOREACH part SLICE 1 IN ARRAY gridsql._beidou_around(frame, done) LOOP
                    -- A cap spans several zones, and is counted in the one where it starts.
                    low := greatest(part[2], gridsql._beidou_up(starts[zone], height));
                    high := least(part[4], gridsql._beidou_up(starts[zone + 1], height));
                    CONTINUE WHEN part[1] >= part[3] OR low >= high;
                    west := part[1];
                    east := part[3];
                    south := CASE hemisphere WHEN 1 THEN low ELSE -high END;
                    north := CASE hemisphere WHEN 1 THEN high ELSE -low END;
                    RETURN NEXT;
                END LOOP;
                done := frame;
            END LOOP;
        END LOOP;
        -- The south is worked as its mirror image.
        touched := ARRAY[touched[1], -touched[4], touched[3], -touched[2]];
        inside := ARRAY[inside[1], -inside[4], inside[3], -inside[2]];
    END LOOP;
END $$;

-- The planner takes each generate_series for 1,000 rows, and would spend longer compiling this than running it.
CREATE OR REPLACE FUNCTION gridsql._beidou_cover_units(touched bigint[], inside bigint[], level integer)
RETURNS TABLE (code text, interior boolean)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET jit = off AS $$
BEGIN
    PERFORM gridsql._beidou_check_count(sum((b.east - b.west) / b.width * ((b.north - b.south) / b.height)))
    FROM gridsql._beidou_blocks(touched, inside, level) AS b;
    RETURN QUERY
    SELECT gridsql._beidou_code_at(gridsql._beidou_wrap(x), y, b.depth) COLLATE "C", b.interior
    FROM gridsql._beidou_blocks(touched, inside, level) AS b,
         generate_series(b.west, b.east - 1, b.width) AS x, generate_series(b.south, b.north - 1, b.height) AS y
    ORDER BY 1;
END $$;

-- Serves float8 and numeric alike. Longitude 180 is the first unit past the antimeridian, so here it is not wrapped.
CREATE OR REPLACE FUNCTION gridsql._beidou_cover_box(west anyelement, south anyelement, east anyelement,
    north anyelement, level integer) RETURNS TABLE (code text, interior boolean)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    units CONSTANT integer := @gridsql.beidou.grid.UNITS@;
    turn CONSTANT bigint := CASE WHEN west > east THEN @gridsql.beidou.grid.TURN@ ELSE 0 END;
    touched bigint[];
    inside bigint[];
BEGIN
    PERFORM gridsql._check_box(west, south, east, north);
    touched := ARRAY[
        CASE WHEN west = 180 THEN 180 * units ELSE gridsql._beidou_unit_x(west) END, gridsql._beidou_unit_y(south),
        CASE WHEN east = 180 THEN 180 * units ELSE gridsql._beidou_unit_x(east) END + 1 + turn,
        gridsql._beidou_unit_y(north) + 1];
    inside := ARRAY[-gridsql._floor_scaled(-west, units), -gridsql._floor_scaled(-south, units),
                    gridsql._floor_scaled(east, units) + turn, gridsql._floor_scaled(north, units)];
    RETURN QUERY SELECT * FROM gridsql._beidou_cover_units(touched, inside, gridsql._beidou_check_level(level));
END $$;

CREATE OR REPLACE FUNCTION gridsql.beidou_cover_box(west float8, south float8, east float8, north float8, level integer)
RETURNS TABLE (code text, interior boolean) LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT * FROM gridsql._beidou_cover_box(west, south, east, north, level)
$$;
COMMENT ON FUNCTION gridsql.beidou_cover_box(float8, float8, float8, float8, integer) IS
'The cells that the points of a box encode to, in order: of this level on its edge, and as coarse as can be inside it.';

CREATE OR REPLACE FUNCTION gridsql.beidou_cover_box(west numeric, south numeric, east numeric, north numeric, level integer)
RETURNS TABLE (code text, interior boolean) LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT * FROM gridsql._beidou_cover_box(west, south, east, north, level)
$$;
COMMENT ON FUNCTION gridsql.beidou_cover_box(numeric, numeric, numeric, numeric, integer) IS
'The cells that the points of a box encode to, from exact decimals.';
