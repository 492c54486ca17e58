-- Four ranges of keys that hold every cell of a box. gridsql/beidou/ranges.py gives the reasoning, and cuts further.
-- needs: beidou/lookups.sql coordinates.sql regions.sql

-- The last line of the coarsest level, down to `level`, that parts the units from low to high. NULL if none does.
CREATE OR REPLACE FUNCTION gridsql._beidou_cut(low bigint, high bigint, sizes integer[], level integer) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    shift CONSTANT bigint := @gridsql.beidou.grid.TURN@;  -- so that % sees no negative number
BEGIN
    IF low < 0 AND high >= 0 THEN
        RETURN 0;
    END IF;
    FOR n IN 1..level LOOP
        IF (high + shift) % sizes[n] < high - low THEN
            RETURN high - (high + shift) % sizes[n];
        END IF;
    END LOOP;
    RETURN NULL;
END $$;

-- One end of one range, so that a join can state each as an index condition. The box is cut once each way. Bit 0 of
-- `slot` picks the upper end, bit 1 the second part of the longitudes, and bit 2 that of the latitudes. A part that
-- is not needed gives NULL. A part that reaches 88° takes in that whole polar zone.
CREATE OR REPLACE FUNCTION gridsql._beidou_bound(
    west float8, south float8, east float8, north float8, level integer, slot integer) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    units CONSTANT float8 := @gridsql.beidou.grid.UNITS@;
    margin CONSTANT float8 := @gridsql.extents.MARGIN@;
    half CONSTANT bigint := @gridsql.beidou.grid.HALF_TURN@;
    polar CONSTANT bigint := @gridsql.beidou.grid.POLAR@;
    column_width CONSTANT bigint := 6 * units;
    turns CONSTANT integer := (west - margin < -180)::integer;
    x0 bigint := floor((west - margin) * units) + 2 * half * turns;
    x1 bigint := floor((east + margin) * units) + 2 * half * (turns + (west > east)::integer);
    y0 bigint := floor((south - margin) * units);
    y1 bigint := floor((north + margin) * units);
    x_cut bigint;
    y_cut bigint := gridsql._beidou_cut(y0, y1, @gridsql.beidou.grid.HEIGHTS@, level);
    x bigint;
    y bigint;
BEGIN
    IF x1 < half THEN
        x_cut := gridsql._beidou_cut(x0, x1, @gridsql.beidou.grid.WIDTHS@, level);
    ELSIF x0 >= 0 AND x1 < 2 * half THEN
        x_cut := half;
    ELSE  -- across both Greenwich and the antimeridian
        x0 := -half;
        x1 := half - 1;
        x_cut := 0;
    END IF;
    IF slot & 2 = 2 AND x_cut IS NULL OR slot & 4 = 4 AND y_cut IS NULL THEN
        RETURN NULL;
    END IF;
    IF slot & 2 = 2 THEN x0 := x_cut; ELSE x1 := coalesce(x_cut - 1, x1); END IF;
    IF slot & 4 = 4 THEN y0 := y_cut; ELSE y1 := coalesce(y_cut - 1, y1); END IF;
    IF x0 >= half THEN
        x0 := x0 - 2 * half;
        x1 := x1 - 2 * half;
    END IF;

    -- Keys grow away from (0°, 0°), except that level 1 numbers its western columns toward Greenwich.
    y := CASE WHEN (y0 >= 0) = (slot & 1 = 0) THEN y0 ELSE y1 END;
    x := CASE WHEN x0 >= 0 THEN CASE slot & 1 WHEN 0 THEN x0 ELSE x1 END
              WHEN (~x0) / column_width = (~x1) / column_width THEN CASE slot & 1 WHEN 0 THEN x1 ELSE x0 END
              WHEN slot & 1 = 0 THEN x0 + (~x0) % column_width
              ELSE x1 + (~x1) % column_width - column_width + 1 END;
    IF y1 >= polar OR y0 < -polar THEN  -- a hemisphere's polar zone comes before its other cells
        IF slot & 1 = 0 THEN
            RETURN gridsql.beidou_to_key(CASE WHEN y0 >= 0 THEN 'N000' ELSE 'S000' END);
        ELSIF y0 >= polar OR y1 < -polar THEN
            RETURN (gridsql.beidou_key_range(CASE WHEN y0 >= 0 THEN 'N000' ELSE 'S000' END)).hi;
        END IF;
        y := least(greatest(y, -polar), polar - 1);
    END IF;
    west := (x + 0.5::float8) / units;
    south := (y + 0.5::float8) / units;
    RETURN gridsql.beidou_encode_key(west, south, level);
END $$;

-- The pieces of the fast path for a small box, in units counted away from (0°, 0°). All are inlined.

-- The unit that holds a positive number of degrees, or on a line either one. The cast rounds.
CREATE OR REPLACE FUNCTION gridsql._beidou_unit(degrees float8) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (degrees * '@gridsql.beidou.grid.UNITS@' - '0.5')::integer;

-- The first or last unit of the first or second part of those from low to high. They are parted at the last line of the
-- coarsest level, down to `level` and at most 5, that lies between them. If none does, the second part is NULL.
CREATE OR REPLACE FUNCTION gridsql._beidou_part_end(
    low integer, high integer, sizes integer[], level integer, second boolean, last boolean) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    WHEN NOT (second OR last) THEN low
    WHEN high / sizes[level] = low / sizes[level] THEN CASE WHEN NOT second THEN high END
    WHEN second AND last THEN high
    ELSE high - last::integer - high % CASE
        WHEN high / sizes[4] = low / sizes[4] THEN sizes[5] WHEN high / sizes[3] = low / sizes[3] THEN sizes[4]
        WHEN high / sizes[2] = low / sizes[2] THEN sizes[3] WHEN high / sizes[1] = low / sizes[1] THEN sizes[2]
        ELSE sizes[1] END END;

-- A unit's key, from the tables of lookups.sql. A level-3 cell is 450 by 300 cells of level 6, each 4096 units square.
CREATE OR REPLACE FUNCTION gridsql._beidou_unit_key(x integer, y integer, western boolean, southern boolean) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (gridsql._beidou_key_shares('x', 1))[(x / (450 * 4096)) # -western::integer]
     + (gridsql._beidou_key_shares('y', 1))[(y / (300 * 4096)) # -southern::integer]
     + (gridsql._beidou_key_shares('x', 4))[x / 4096 % 450] + (gridsql._beidou_key_shares('y', 4))[y / 4096 % 300]
     + (gridsql._beidou_key_shares('x', 7))[x % 4096] + (gridsql._beidou_key_shares('y', 7))[y % 4096];
