-- needs: beidou/codes.sql ellipsoid.sql
-- From a code to its cell's place and size. Mirrors gridsql/beidou/cells.py.

-- A checked code's edges in units, one level at a time.
CREATE OR REPLACE FUNCTION gridsql._beidou_plain_extent(code text,
    OUT west bigint, OUT south bigint, OUT east bigint, OUT north bigint)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    turn CONSTANT bigint := @gridsql.beidou.grid.TURN@;
    polar CONSTANT boolean := gridsql._beidou_kind(code) > 0;
    -- The edge nearest the equator, counted away from it.
    away bigint := CASE WHEN polar THEN @gridsql.beidou.grid.POLAR@
                        ELSE (ascii(substr(code, 4)) - ascii('A')) * gridsql._beidou_height(0, 1) END;
    width bigint := gridsql._beidou_width(away, 1);
    height bigint := gridsql._beidou_height(away, 1);
    parent_width bigint;
    digits text COLLATE "C";
    col integer;
    line integer;
BEGIN
    west := CASE WHEN polar THEN 0 ELSE (substr(code, 2, 2)::integer - 31) * width END;
    FOR level IN 2..gridsql._beidou_level_of(length(code)) LOOP
        digits := substr(left(code, gridsql._beidou_length(level)), gridsql._beidou_length(level - 1) + 1);
        col := CASE WHEN level IN (3, 6) THEN digits::integer % 2 ELSE ('x' || left(digits, 1))::bit(4)::integer END;
        line := CASE WHEN level IN (3, 6) THEN digits::integer / 2 ELSE ('x' || right(digits, 1))::bit(4)::integer END;
        parent_width := width;
        height := gridsql._beidou_height(away, level);
        IF parent_width < turn THEN
            width := gridsql._beidou_width(away, level);
            away := away + line * height;
            west := CASE WHEN west < 0 THEN west + parent_width - (col + 1) * width
                         ELSE gridsql._beidou_wrap(west + col * width) END;
        ELSIF level = 2 THEN
            SELECT away + (i - 1) * height, gridsql._beidou_wrap((j - 1) * turn / 6) INTO away, west
            FROM generate_series(1, 4) AS i, generate_series(1, 6) AS j
            WHERE (@gridsql.beidou.grid.FIGURE_10@::text[])[i][j] = digits ORDER BY j LIMIT 1;
            width := gridsql._beidou_width(away, level);
        ELSE
            IF level = 3 AND digits <> '0' THEN
                col := digits::integer - 1;
                line := 1;
            END IF;
            away := @gridsql.beidou.grid.POLE@ - (line + 1) * height;
            width := gridsql._beidou_width(away, level);
            west := gridsql._beidou_wrap(col * width);
        END IF;
    END LOOP;
    west := CASE WHEN width = turn THEN -turn / 2 ELSE west END;
    south := CASE WHEN ascii(code) = ascii('N') THEN away ELSE -away - height END;
    east := west + width;
    north := south + height;
END $$;

-- The same as a box, for any text: a code that needs tidying, a polar one, or a bad one, which is an error.
CREATE OR REPLACE FUNCTION gridsql._beidou_plain_box(code text) RETURNS box
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    checked text COLLATE "C" := gridsql._beidou_check(code);
    cell record;
BEGIN
    IF checked <> code COLLATE "C" THEN
        RETURN gridsql._beidou_box(checked);
    END IF;
    cell := gridsql._beidou_plain_extent(checked);
    RETURN box(point(cell.west, cell.south), point(cell.east, cell.north));
END $$;

-- Any code's edges in units. A box holds whole numbers exactly, and saves a record, which costs PL/pgSQL as much as half
-- of the rest. Below 88 degrees it saves the loop too: the code is read once for _beidou_is_ordinary's tests, and each
-- digit is worth its level's side, which from level 6 on is a power of two.
CREATE OR REPLACE FUNCTION gridsql._beidou_box(code text) RETURNS box
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 20 AS $$
DECLARE
    d bigint := CASE WHEN gridsql._beidou_looks_ordinary(code) THEN gridsql._beidou_digits(code) END;
    col integer := CASE WHEN gridsql._beidou_fits(d) AND d >> 62 <> -1 THEN substr(code, 2, 2)::integer - 31 END;
    size point := (@gridsql.beidou.sql_tables.SIZES_BY_LENGTH@::point[])[octet_length(code)];
    x bigint := (d >> 60 & 15) * gridsql._beidou_w(2) + (d >> 52 & 1) * gridsql._beidou_w(3)
        + (d >> 48 & 15) * gridsql._beidou_w(4) + (d >> 40 & 15) * gridsql._beidou_w(5)
        + (d >> 20 & 4096) + (d >> 19 & 3584) + (d >> 14 & 448) + (d >> 9 & 56) + (d >> 4 & 7);
    y bigint := CASE WHEN d IS NOT NULL THEN ascii(right(code, -3)) - ascii('A') END * gridsql._beidou_h(1)
        + (d >> 56 & 7) * gridsql._beidou_h(2) + (d >> 53 & 3) * gridsql._beidou_h(3)
        + (d >> 44 & 15) * gridsql._beidou_h(4) + (d >> 36 & 15) * gridsql._beidou_h(5)
        + (d >> 21 & 4096) + (d >> 15 & 3584) + (d >> 10 & 448) + (d >> 5 & 56) + (d & 7);
BEGIN
    RETURN CASE WHEN col BETWEEN -30 AND 29 AND size[0] > '0' THEN box(point('0', '0'), size) + point(
            CASE WHEN col < 0 THEN (col + 1) * gridsql._beidou_w(1) - x - size[0] ELSE col * gridsql._beidou_w(1) + x END,
            CASE WHEN ascii(code) = ascii('N') THEN y ELSE -y - size[1] END)
        ELSE gridsql._beidou_plain_box(code) END;
END $$;

-- Such a box's eastern edge in degrees.
CREATE OR REPLACE FUNCTION gridsql._beidou_east(cell box) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN (cell[0])[0] > '@gridsql.beidou.grid.HALF_TURN@' THEN (cell[0])[0] - '@gridsql.beidou.grid.TURN@'
            ELSE (cell[0])[0] END / '@gridsql.beidou.grid.UNITS@';

-- A checked code's edges in units. west < east always, so a polar cell across the antimeridian ends past 180 degrees.
CREATE OR REPLACE FUNCTION gridsql._beidou_extent(code text,
    OUT west bigint, OUT south bigint, OUT east bigint, OUT north bigint)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    cell box := gridsql._beidou_box(code);
BEGIN
    west := (cell[1])[0];
    south := (cell[1])[1];
    east := (cell[0])[0];
    north := (cell[0])[1];
END $$;

CREATE OR REPLACE FUNCTION gridsql.beidou_bounds(code text,
    OUT west float8, OUT south float8, OUT east float8, OUT north float8)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    cell box := gridsql._beidou_box(code);
BEGIN
    west := (cell[1])[0] / '@gridsql.beidou.grid.UNITS@';
    south := (cell[1])[1] / '@gridsql.beidou.grid.UNITS@';
    east := gridsql._beidou_east(cell);
    north := (cell[0])[1] / '@gridsql.beidou.grid.UNITS@';
END $$;
COMMENT ON FUNCTION gridsql.beidou_bounds(text) IS
'A cell''s edges in degrees. A polar cell across the antimeridian has west > east; a cap spans -180 to 180.';

-- The middle of such a box, in degrees.
CREATE OR REPLACE FUNCTION gridsql._beidou_middle_lng(cell box) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ((((point(cell))[0] * '2')::bigint + @gridsql.beidou.grid.TURN@) % (2 * @gridsql.beidou.grid.TURN@)
        - @gridsql.beidou.grid.TURN@)::float8 / (2 * @gridsql.beidou.grid.UNITS@);

CREATE OR REPLACE FUNCTION gridsql._beidou_middle_lat(cell box) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN width(cell) = '@gridsql.beidou.grid.TURN@' THEN '90' * sign((point(cell))[1])
            ELSE (point(cell))[1] / '@gridsql.beidou.grid.UNITS@' END;

CREATE OR REPLACE FUNCTION gridsql.beidou_center(code text, OUT lng float8, OUT lat float8)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    cell box := gridsql._beidou_box(code);
BEGIN
    lng := gridsql._beidou_middle_lng(cell);
    lat := gridsql._beidou_middle_lat(cell);
END $$;
COMMENT ON FUNCTION gridsql.beidou_center(text) IS 'The middle of a cell''s bounds, or the pole for a cap.';

CREATE OR REPLACE FUNCTION gridsql.beidou_area(code text) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    units CONSTANT float8 := @gridsql.beidou.grid.UNITS@;
    cell box := gridsql._beidou_box(code);
BEGIN
    RETURN gridsql._rectangle_area(width(cell) / units, (cell[1])[1] / units, height(cell) / units);
END $$;
COMMENT ON FUNCTION gridsql.beidou_area(text) IS 'A cell''s area on the ellipsoid, in square metres.';
