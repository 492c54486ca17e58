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

-- A checked code's edges in units. west < east always, so a polar cell across the antimeridian ends past 180 degrees.
-- Below 88 degrees it saves the loop: the digits are read as one hexadecimal number, and each is worth its level's side.
CREATE OR REPLACE FUNCTION gridsql._beidou_extent(code text,
    OUT west bigint, OUT south bigint, OUT east bigint, OUT north bigint)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    w CONSTANT bigint[] := @gridsql.beidou.grid.WIDTHS@::bigint[];
    h CONSTANT bigint[] := @gridsql.beidou.grid.HEIGHTS@::bigint[];
    level integer := gridsql._beidou_level_of(length(code));
    d bigint := ('x' || substr(code, 5))::bit(64)::bigint;
    col integer := substr(code, 2, 2)::integer - 31;
BEGIN
    IF gridsql._beidou_kind(code) > 0 THEN
        SELECT * INTO west, south, east, north FROM gridsql._beidou_plain_extent(code);
        RETURN;
    END IF;
    west := (d >> 60 & 15) * w[2] + (d >> 52 & 1) * w[3] + (d >> 48 & 15) * w[4] + (d >> 40 & 15) * w[5]
          + (d >> 32 & 1) * w[6] + (d >> 28 & 7) * w[7] + (d >> 20 & 7) * w[8] + (d >> 12 & 7) * w[9] + (d >> 4 & 7);
    south := (ascii(substr(code, 4)) - ascii('A')) * h[1]
           + (d >> 56 & 7) * h[2] + (d >> 53 & 3) * h[3] + (d >> 44 & 15) * h[4] + (d >> 36 & 15) * h[5]
           + (d >> 33 & 1) * h[6] + (d >> 24 & 7) * h[7] + (d >> 16 & 7) * h[8] + (d >> 8 & 7) * h[9] + (d & 7);
    west := CASE WHEN col >= 0 THEN col * w[1] + west ELSE (col + 1) * w[1] - west - w[level] END;
    south := CASE WHEN ascii(code) = ascii('N') THEN south ELSE -south - h[level] END;
    east := west + w[level];
    north := south + h[level];
END $$;

CREATE OR REPLACE FUNCTION gridsql.beidou_bounds(code text,
    OUT west float8, OUT south float8, OUT east float8, OUT north float8)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    units CONSTANT float8 := @gridsql.beidou.grid.UNITS@;
    cell record := gridsql._beidou_extent(gridsql._beidou_check(code));
BEGIN
    west := cell.west / units;
    south := cell.south / units;
    east := -gridsql._beidou_wrap(-cell.east) / units;
    north := cell.north / units;
END $$;
COMMENT ON FUNCTION gridsql.beidou_bounds(text) IS
'A cell''s edges in degrees. A polar cell across the antimeridian has west > east; a cap spans -180 to 180.';

CREATE OR REPLACE FUNCTION gridsql.beidou_center(code text, OUT lng float8, OUT lat float8)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    units CONSTANT float8 := @gridsql.beidou.grid.UNITS@;
    turn CONSTANT bigint := @gridsql.beidou.grid.TURN@;
    cell record := gridsql._beidou_extent(gridsql._beidou_check(code));
BEGIN
    lng := ((cell.west + cell.east + turn) % (2 * turn) - turn) / (2 * units);
    lat := CASE WHEN cell.east - cell.west = turn THEN 90 * sign(cell.south)
                ELSE (cell.south + cell.north) / (2 * units) END;
END $$;
COMMENT ON FUNCTION gridsql.beidou_center(text) IS 'The middle of a cell''s bounds, or the pole for a cap.';

CREATE OR REPLACE FUNCTION gridsql.beidou_area(code text) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    units CONSTANT float8 := @gridsql.beidou.grid.UNITS@;
    cell record := gridsql._beidou_extent(gridsql._beidou_check(code));
BEGIN
    RETURN gridsql._rectangle_area(
        (cell.east - cell.west) / units, cell.south / units, (cell.north - cell.south) / units);
END $$;
COMMENT ON FUNCTION gridsql.beidou_area(text) IS 'A cell''s area on the ellipsoid, in square metres.';
