-- needs: beidou3d/routes/sizes.sql
-- A route's cells in the order flown. Mirrors gridsql/beidou3d/routes/traces.py.
-- A leg is walked from one grid line to the next. A crossing comes at a share of the leg, and is late (1) if the line
-- still belongs to the cell that is left. Crossings that are equal are made together, so a route through a corner enters
-- only the cell that owns the corner, and none beside it.

CREATE OR REPLACE FUNCTION gridsql._route_unwrapped_unit(lng float8) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    turn CONSTANT bigint := @gridsql.beidou.grid.TURN@;
    x bigint := gridsql._beidou_unit_x(lng);
BEGIN
    RETURN x + turn * ((lng * @gridsql.beidou.grid.UNITS@ - x) / turn)::bigint;
END $$;

-- Whether a meridian belongs to the cells east of it.
CREATE OR REPLACE FUNCTION gridsql._route_east_owns(meridian bigint) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN gridsql._beidou_wrap(meridian) NOT BETWEEN 1 - @gridsql.beidou.grid.HALF_TURN@ AND -1;

CREATE OR REPLACE FUNCTION gridsql._route_in_steps(degrees float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    steps CONSTANT float8 := @gridsql.beidou.grid.UNITS@::float8 * @gridsql.beidou3d.routes.traces.STEPS@;
BEGIN
    RETURN CASE WHEN round(degrees * steps) / steps = degrees THEN round(degrees * steps) ELSE degrees * steps END;
END $$;

CREATE OR REPLACE FUNCTION gridsql._route_share(line float8, start float8, stop float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN start <> stop THEN (line - start) / (stop - start) ELSE 0 END;

-- Each 2D cell and tier that a leg is in, and the shares of the leg at which it enters and leaves.
CREATE OR REPLACE FUNCTION gridsql._route_walk(leg float8[], level integer, thickness integer)
RETURNS TABLE (ground text, tier bigint, enters float8, leaves float8)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 100 AS $$
DECLARE
    steps CONSTANT bigint := @gridsql.beidou3d.routes.traces.STEPS@;
    never CONSTANT float8 := 'Infinity';
    x bigint := gridsql._route_unwrapped_unit(leg[1]);
    y bigint := gridsql._beidou_unit_y(leg[2]);
    last_x bigint := gridsql._route_unwrapped_unit(leg[4]);
    last_y bigint := gridsql._beidou_unit_y(leg[5]);
    last_tier bigint := gridsql._beidou3d_tier(gridsql._beidou3d_layer(leg[6]), thickness);
    x1 float8 := gridsql._route_in_steps(leg[1]);
    y1 float8 := gridsql._route_in_steps(leg[2]);
    x2 float8 := gridsql._route_in_steps(leg[4]);
    y2 float8 := gridsql._route_in_steps(leg[5]);
    eastward boolean := last_x > x;
    northward boolean := last_y > y;
    upward boolean := leg[6] > leg[3];
    width bigint; height bigint; meridian bigint; parallel bigint; edge float8;
    -- The next crossing on each axis. It is NULL when it has to be worked out again.
    across float8; along float8; vertical float8;
    across_late integer; along_late integer; vertical_late integer := (NOT upward)::integer;
    late integer := -1;
    next_late integer;
BEGIN
    tier := gridsql._beidou3d_tier(gridsql._beidou3d_layer(leg[3]), thickness);
    enters := 0;
    LOOP
        IF along IS NULL THEN
            width := gridsql._beidou_width(y, level);
            height := gridsql._beidou_height(y, level);
            parallel := gridsql._beidou_down(y, height) + northward::integer * height;
            along := CASE WHEN (last_y >= parallel) = northward
                          THEN gridsql._route_share(parallel * steps, y1, y2) ELSE never END;
            along_late := ((parallel >= 0) <> northward)::integer;
            across := NULL;
        END IF;
        IF across IS NULL THEN
            meridian := gridsql._beidou_down(x, width) + eastward::integer * width;
            across := CASE WHEN (last_x >= meridian) = eastward
                           THEN gridsql._route_share(meridian * steps, x1, x2) ELSE never END;
            across_late := (gridsql._route_east_owns(meridian) <> eastward)::integer;
        END IF;
        IF vertical IS NULL THEN
            edge := gridsql._beidou3d_edge_height(
                gridsql._beidou3d_first_layer(tier + upward::integer, thickness), leg[3], leg[6]);
            vertical := CASE WHEN tier <> last_tier THEN gridsql._route_share(edge, leg[3], leg[6]) ELSE never END;
        END IF;
        leaves := least(across, along, vertical);
        next_late := least(CASE WHEN across = leaves THEN across_late END, CASE WHEN along = leaves THEN along_late END,
                           CASE WHEN vertical = leaves THEN vertical_late END);
        -- In a new row with narrower cells, the crossings that lie behind are caught up with here too.
        IF leaves > enters OR leaves = enters AND next_late > late THEN
            ground := gridsql._beidou_code_at(gridsql._beidou_wrap(x), y, level);
            EXIT WHEN leaves = never;
            RETURN NEXT;
            enters := leaves;
            late := next_late;
        END IF;
        IF across = leaves AND across_late = next_late THEN
            x := meridian - (NOT eastward)::integer;
            across := NULL;
        ELSIF along = leaves AND along_late = next_late THEN
            y := parallel - (NOT northward)::integer;
            along := NULL;
        ELSE
            tier := tier + CASE WHEN upward THEN 1 ELSE -1 END;
            vertical := NULL;
        END IF;
    END LOOP;
    leaves := 1;
    RETURN NEXT;
END $$;

CREATE OR REPLACE FUNCTION gridsql._route_trace(legs float8[], level integer, heights text)
RETURNS TABLE (code text, start float8, "end" float8) LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    thickness integer := (gridsql._beidou3d_thickness(heights))[gridsql._beidou_check_level(level)];
    total float8 := 0;
    flown float8 := 0;
    count integer := 0;
    size float8;
    leg float8[];
    step record;
    next_code text COLLATE "C";
BEGIN
    IF cardinality(legs) = 0 THEN
        RETURN;
    END IF;
    PERFORM gridsql._route_check_size(legs, level, 0, 0, heights);
    FOREACH leg SLICE 1 IN ARRAY legs LOOP
        total := total + gridsql._route_length(leg);
    END LOOP;
    FOREACH leg SLICE 1 IN ARRAY legs LOOP
        size := gridsql._route_length(leg);
        FOR step IN SELECT * FROM gridsql._route_walk(leg, level, thickness) LOOP
            next_code := gridsql._beidou3d_interleave(
                step.ground, gridsql._beidou3d_first_layer(step.tier, thickness), heights);
            CONTINUE WHEN next_code = code COLLATE "C";
            "end" := (flown + step.enters * size) / coalesce(nullif(total, 0), 1);
            IF count > 0 THEN
                RETURN NEXT;
            END IF;
            code := next_code;
            start := "end";
            count := count + 1;
        END LOOP;
        flown := flown + size;
    END LOOP;
    IF count > @gridsql.beidou.grid.MAX_CELLS@ THEN
        PERFORM gridsql._route_refuse(legs, level, 0, 0, heights);
    END IF;
    "end" := 1;
    RETURN NEXT;
END $$;

CREATE OR REPLACE FUNCTION gridsql.beidou3d_trace(points float8[], level integer, heights text DEFAULT 'standard')
RETURNS TABLE (code text, start float8, "end" float8) LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT * FROM gridsql._route_trace(gridsql._route_legs(points), level, heights)
$$;
COMMENT ON FUNCTION gridsql.beidou3d_trace(float8[], integer, text) IS
'The 3D cells of a route, ARRAY[[lng, lat, height], ...], in the order flown. start and end are shares of its length.';
