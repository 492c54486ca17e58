-- Which cells of the side table to read for a region, and which rows of the table for the cells on its edge.
-- needs: totals/clusters.sql scan/circles.sql
-- A plan is six numbers for each rectangle: its step, its west, south, east and north lines in units, and 1 on the edge.
-- It is made from runs of the finest cells, as scan/lattice.sql has them, with columns counted from 180° west. A cell
-- that comes near the outline is on the edge, so no rounding decides whether a row is counted.

-- The lattice of the finest cells. A circle crosses each of its rows twice at most.
CREATE OR REPLACE FUNCTION gridsql._totals_lattice() RETURNS bigint[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ARRAY[@gridsql._pg.totals.steps.PER_DEGREE@, 0, 1, 90 * @gridsql._pg.totals.steps.PER_DEGREE@, 1,
             360 * @gridsql._pg.totals.steps.PER_DEGREE@]::bigint[];

CREATE OR REPLACE FUNCTION gridsql._totals_wrap(runs int8multirange) RETURNS int8multirange
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql._lattice_wrap(gridsql._totals_lattice(), '{0}', '{1}', runs);

-- The row and the column of the cell that lies a little to one side (-1 or 1) of a coordinate.
CREATE OR REPLACE FUNCTION gridsql._totals_row(lat float8, side integer) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN floor(greatest('-90', least('89.999', lat + side * '1e-7'::float8)) * @gridsql._pg.totals.steps.PER_DEGREE@)::bigint;

CREATE OR REPLACE FUNCTION gridsql._totals_column(lng float8, side integer) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN floor((lng + '180' + side * '1e-7'::float8) * @gridsql._pg.totals.steps.PER_DEGREE@)::bigint;

-- The position of the finest cell that holds a unit.
CREATE OR REPLACE FUNCTION gridsql._totals_position(x integer, y integer) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (((y::bigint + @gridsql.beidou.grid.POLE@) / @gridsql._pg.totals.steps.SIDE@ - 90 * @gridsql._pg.totals.steps.PER_DEGREE@) << 33)
     + (x::bigint + @gridsql.beidou.grid.HALF_TURN@) / @gridsql._pg.totals.steps.SIDE@;

-- The same columns in each of some rows, ends included.
CREATE OR REPLACE FUNCTION gridsql._totals_runs(west bigint, south bigint, east bigint, north bigint) RETURNS int8multirange
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    columns CONSTANT int8multirange := gridsql._totals_wrap(int8multirange(int8range(west, greatest(west, east + 1))));
BEGIN
    RETURN (SELECT coalesce(range_agg(int8range((r << 33) + lower(run), (r << 33) + upper(run))), '{}')
            FROM unnest(columns) AS run, generate_series(south, north) AS r);
END $$;

-- The cells of a step that some runs fill, as rectangles of the finest cells, each short of its east and its north.
CREATE OR REPLACE FUNCTION gridsql._totals_blocks(runs int8multirange, step integer)
RETURNS TABLE (west bigint, south bigint, east bigint, north bigint)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 10 AS $$
DECLARE
    across CONSTANT bigint := gridsql._step_width(step) / @gridsql._pg.totals.steps.SIDE@;
    up CONSTANT bigint := gridsql._step_height(step) / @gridsql._pg.totals.steps.SIDE@;
BEGIN
    RETURN QUERY
    WITH narrowed AS (
        SELECT r, range_agg(int8range(gridsql._beidou_up(start, across), stop - stop % across)) AS columns
        FROM gridsql._lattice_split(runs) WHERE gridsql._beidou_up(start, across) < stop - stop % across GROUP BY r
    ), filled AS (
        SELECT gridsql._beidou_down(r, up) AS line, unnest(range_intersect_agg(columns)) AS run
        FROM narrowed GROUP BY 1 HAVING count(*) = up
    )
    SELECT lower(run), min(line), upper(run), max(line) + up
    FROM (SELECT *, line - up * row_number() OVER (PARTITION BY run ORDER BY line) AS stack FROM filled) AS stacked
    GROUP BY run, stack;
END $$;

CREATE OR REPLACE FUNCTION gridsql._totals_lines(west bigint, south bigint, east bigint, north bigint) RETURNS integer[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ARRAY[west * @gridsql._pg.totals.steps.SIDE@ - @gridsql.beidou.grid.HALF_TURN@, south * @gridsql._pg.totals.steps.SIDE@,
             east * @gridsql._pg.totals.steps.SIDE@ - @gridsql.beidou.grid.HALF_TURN@, north * @gridsql._pg.totals.steps.SIDE@]::integer[];

-- The plan that takes the inside in cells as coarse as a level, if there is one, allows.
CREATE OR REPLACE FUNCTION gridsql._totals_plan(edge int8multirange, inside int8multirange, level integer) RETURNS integer[]
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    finest CONSTANT integer := @gridsql._pg.totals.steps.FINEST@;
    polar CONSTANT bigint := 88 * @gridsql._pg.totals.steps.PER_DEGREE@;
    -- From 88° on, the rings of level 3 are 15′ high, which only the finest step divides.
    coarse CONSTANT int8multirange := int8multirange(
        CASE level WHEN 3 THEN int8range((-polar) << 33, polar << 33) ELSE '(,)' END);
    plan integer[] := '{}';
    blocks integer[];
    taken int8multirange;
BEGIN
    FOR step IN coalesce((@gridsql._pg.totals.steps.LEVEL_STEPS@::integer[])[level], 1)..finest LOOP
        SELECT array_agg(step || gridsql._totals_lines(west, south, east, north) || 0) FILTER (WHERE r = south),
               range_agg(int8range((r << 33) + west, (r << 33) + east))
        INTO blocks, taken
        FROM gridsql._totals_blocks(CASE step WHEN finest THEN inside ELSE inside * coarse END, step),
             generate_series(south, north - 1) AS r;
        plan := plan || blocks;
        inside := inside - coalesce(taken, '{}');
    END LOOP;
    RETURN ARRAY(SELECT unnest(plan || ARRAY(
        SELECT finest || gridsql._totals_lines(west, south, east, north) || 1 FROM gridsql._totals_blocks(edge, finest))));
END $$;

CREATE OR REPLACE FUNCTION gridsql._totals_plan_box(west float8, south float8, east float8, north float8, level integer)
RETURNS integer[] LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    around CONSTANT integer := (west = -180 AND east = 180)::integer;
    far CONSTANT float8 := east + 360 * (west > east)::integer;
    touched CONSTANT int8multirange := gridsql._totals_runs(
        gridsql._totals_column(west, -1), gridsql._totals_row(south, -1), gridsql._totals_column(far, 1), gridsql._totals_row(north, 1));
    inside CONSTANT int8multirange := gridsql._totals_runs(
        gridsql._totals_column(west, 1) + 1 - around, gridsql._totals_row(south, 1) + (south > -90)::integer,
        gridsql._totals_column(far, -1) - 1 + around, gridsql._totals_row(north, -1) - (north < 90)::integer);
BEGIN
    RETURN gridsql._totals_plan(touched - inside, inside, level);
END $$;

CREATE OR REPLACE FUNCTION gridsql._totals_plan_circle(lng float8, lat float8, meters float8, level integer)
RETURNS integer[] LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    turned CONSTANT float8 := gridsql.wrap_longitude(lng + 180);
    touched CONSTANT int8multirange := (gridsql._scan_circle(
        turned, lat, least(meters + 1, @gridsql.regions.MAX_RADIUS@), gridsql._totals_lattice(), '{0}', '{1}')).touched;
    inside CONSTANT int8multirange := (gridsql._scan_circle(
        turned, lat, greatest(meters - 1, 1), gridsql._totals_lattice(), '{0}', '{1}')).interior;
BEGIN
    RETURN gridsql._totals_plan(touched - inside, inside, level);
END $$;

-- Without PostGIS a geometry reaches this, after gridsql._geometry has said what is missing.
CREATE OR REPLACE FUNCTION gridsql._totals_plan_geometry(geom bytea, level integer) RETURNS integer[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql._geometry('{}'::integer[]);

-- A plan's rectangles: in units, and as the numbers of their first and last cells. ROWS has a prepared statement's
-- generic plan cost what any other does, and RESTRICTED saves starting workers for many groups.
CREATE OR REPLACE FUNCTION gridsql._totals_rectangles(plan integer[])
RETURNS TABLE (step integer, west integer, south integer, east integer, north integer, edge boolean,
               x0 integer, y0 integer, x1 integer, y1 integer)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL RESTRICTED ROWS 1 AS $$
BEGIN
    FOR n IN 1..cardinality(plan) BY 6 LOOP
        step := plan[n];
        west := plan[n + 1];
        south := plan[n + 2];
        east := plan[n + 3];
        north := plan[n + 4];
        edge := plan[n + 5] = 1;
        x0 := gridsql._step_column(west, step);
        y0 := gridsql._step_row(south, step);
        x1 := gridsql._step_column(east, step) - 1;
        y1 := gridsql._step_row(north, step) - 1;
        RETURN NEXT;
    END LOOP;
END $$;

-- The side table numbers a step's cells from the south-west.
CREATE OR REPLACE FUNCTION gridsql._step_column(x integer, step integer) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN ((x::bigint + @gridsql.beidou.grid.HALF_TURN@) / gridsql._step_width(step))::integer;

CREATE OR REPLACE FUNCTION gridsql._step_row(y integer, step integer) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN (y + @gridsql.beidou.grid.POLE@) / gridsql._step_height(step);

-- Ranges of the table's index that hold the rows of a box, and that do not overlap. `form` is 'f9', 'key', 'code', or
-- the heights of a three-dimensional code.
CREATE OR REPLACE FUNCTION gridsql._totals_ranges(form text, level integer, box float8[])
RETURNS TABLE (first bigint, last bigint, first_code text, last_code text, west float8, east float8)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 1 AS $$
DECLARE
    slabs CONSTANT integer[] := @gridsql._pg.totals.steps.SLABS@;
    convention CONSTANT integer := 1 + (form = 'bitfield')::integer;
BEGIN
    IF form = 'f9' THEN
        first := gridsql._f9_box_bound(box, 0);
        last := gridsql._f9_box_bound(box, 1);
        west := gridsql._f9_window(box, -1);
        east := gridsql._f9_window(box, 1);
        RETURN NEXT;
    ELSIF form IN ('key', 'code') THEN
        RETURN QUERY
        SELECT run.first, run.last, CASE form WHEN 'code' THEN gridsql.beidou_from_key(run.first) END,
               CASE form WHEN 'code' THEN gridsql.beidou_from_key(run.last) END, west, east
        FROM gridsql._totals_keys(box, level) AS run;
    ELSE
        RETURN QUERY
        WITH ends AS (
            SELECT gridsql._beidou3d_bound(run.first, depth, slabs[convention][n][1], form, 0) COLLATE "C" AS low,
                   gridsql._beidou3d_bound(run.last, depth, slabs[convention][n][2], form, 1) COLLATE "C" AS high
            FROM generate_subscripts(slabs, 2) AS n, least(slabs[convention][n][3], level) AS depth,
                 gridsql._totals_keys(box, depth) AS run
        ), marked AS (
            SELECT *, low > max(high) OVER (ORDER BY low ROWS UNBOUNDED PRECEDING EXCLUDE CURRENT ROW) AS apart FROM ends
        )
        SELECT first, last, min(low), max(high), west, east
        FROM (SELECT *, count(*) FILTER (WHERE apart) OVER (ORDER BY low) AS part FROM marked) AS parted GROUP BY part;
    END IF;
END $$;

-- The four ranges of a box's keys, with those that overlap made one. Both ends are included.
CREATE OR REPLACE FUNCTION gridsql._totals_keys(box float8[], level integer) RETURNS TABLE (first bigint, last bigint)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 4 AS $$
DECLARE
    keys nummultirange := '{}';
BEGIN
    FOR slot IN 0..6 BY 2 LOOP
        first := gridsql._beidou_box_bound(box, level, slot);
        CONTINUE WHEN first IS NULL;
        keys := keys + nummultirange(numrange(first, gridsql._beidou_box_bound(box, level, slot + 1), '[]'));
    END LOOP;
    RETURN QUERY SELECT lower(run)::bigint, upper(run)::bigint FROM unnest(keys) AS run;
END $$;

-- The index ranges for the finest cells at some positions, each with the first and last units of the cells that it is
-- for. An F9Grid range is a strip around the globe, so cells in a row share one. A BeiDou range keeps to a level-3 cell.
CREATE OR REPLACE FUNCTION gridsql._totals_probes(form text, level integer, positions bigint[])
RETURNS TABLE (x0 integer, y0 integer, x1 integer, y1 integer,
               first bigint, last bigint, first_code text, last_code text, west float8, east float8)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 1 SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    widest CONSTANT bigint := CASE form WHEN 'f9' THEN 1::bigint << 33 ELSE gridsql._beidou_w(3) / @gridsql._pg.totals.steps.SIDE@ END;
BEGIN
    RETURN QUERY
    SELECT lines[1], lines[2], lines[3] - 1, lines[4] - 1, ranges.*
    FROM (SELECT range_agg(int8range(place, place + 1)) FROM unnest(positions) AS place
          GROUP BY (place & 4294967295) / widest) AS belts (runs),
         gridsql._lattice_split(runs), gridsql._totals_lines(start, r, stop, r + 1) AS lines,
         gridsql._totals_ranges(form, level, gridsql._lines_box(lines)) AS ranges;
END $$;
