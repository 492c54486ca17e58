-- needs: beidou/cover_boxes.sql
-- China's topographic map sheets (Annex A), numbered as in GB/T 13989. Mirrors gridsql/beidou/sheets.py.

-- Serves float8 and numeric alike. Floats in a message are printed in full, whatever the session asks.
CREATE OR REPLACE FUNCTION gridsql._beidou_sheet(lng anyelement, lat anyelement, scale integer) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET extra_float_digits = 1 AS $$
DECLARE
    scales CONSTANT integer[] := @gridsql.beidou.sheets.SCALES@::integer[];
    width CONSTANT bigint := gridsql._beidou_width(0, 1);
    height CONSTANT bigint := gridsql._beidou_height(0, 1);
    place integer := array_position(scales, scale);
    split integer := (@gridsql.beidou.sheets.SPLITS@::integer[])[place];
    x bigint := CASE WHEN gridsql._check_point(lng, lat) THEN gridsql._beidou_unit_x(lng) END;
    y bigint := gridsql._beidou_unit_y(lat);
BEGIN
    IF place IS NULL THEN
        PERFORM gridsql._fail(format('scale %s is not one of %s', scale, array_to_string(scales, ', ')));
    ELSIF x < 0 OR y < 0 OR y >= @gridsql.beidou.grid.POLAR@ THEN
        RAISE numeric_value_out_of_range USING MESSAGE = format(
            '(%s, %s) is on no map sheet; they span longitudes [0, 180) and latitudes [0, 88)', lng, lat);
    END IF;
    RETURN chr(ascii('A') + (y / height)::integer) || (x / width + 31)::text || CASE WHEN split = 1 THEN ''
        ELSE substr(@gridsql.beidou.sheets.SCALE_LETTERS@, place - 1, 1)
          || lpad((split - y % height * split / height)::text, 3, '0')
          || lpad((1 + x % width * split / width)::text, 3, '0') END;
END $$;

CREATE OR REPLACE FUNCTION gridsql.beidou_sheet(lng float8, lat float8, scale integer) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$ SELECT gridsql._beidou_sheet(lng, lat, scale) $$;
COMMENT ON FUNCTION gridsql.beidou_sheet(float8, float8, integer) IS
'The number of the map sheet that holds a point, at 1:scale. A sheet owns its south and west edges.';

CREATE OR REPLACE FUNCTION gridsql.beidou_sheet(lng numeric, lat numeric, scale integer) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$ SELECT gridsql._beidou_sheet(lng, lat, scale) $$;
COMMENT ON FUNCTION gridsql.beidou_sheet(numeric, numeric, integer) IS
'The number of the map sheet that holds a point, from exact decimals.';

-- The number that a part of a sheet's number spells, which is 1 where a 1:1,000,000 sheet leaves it out.
CREATE OR REPLACE FUNCTION gridsql._beidou_sheet_part(sheet text, part text, digits text, low integer, high integer)
RETURNS integer LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    value integer := CASE WHEN length(digits) = 0 THEN 1 ELSE digits::integer END;
BEGIN
    IF value NOT BETWEEN low AND high THEN
        PERFORM gridsql._fail(format('map sheet %L has %s %s; expected %s to %s', sheet, part, value, low, high));
    END IF;
    RETURN value;
END $$;

-- A sheet's {west, south, east, north} in units.
CREATE OR REPLACE FUNCTION gridsql._beidou_sheet_extent(sheet text) RETURNS bigint[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    letters CONSTANT text COLLATE "C" := @gridsql.beidou.sheets.SCALE_LETTERS@;
    tidy text COLLATE "C" := gridsql._beidou_tidy(sheet);
    split integer;
    x bigint;
    y bigint;
    width bigint;
    height bigint;
BEGIN
    FOR place IN 1..least(length(tidy), 10) LOOP
        PERFORM gridsql._beidou_check_character('map sheet', tidy, place,
            CASE place WHEN 1 THEN @gridsql.beidou.codes.ROW_LETTERS@ WHEN 4 THEN letters ELSE '0123456789' END);
    END LOOP;
    IF length(tidy) NOT IN (3, 10) THEN
        PERFORM gridsql._fail(
            format('map sheet %s has length %s; expected 3 or 10', gridsql._beidou_show(tidy), length(tidy)));
    END IF;
    split := CASE WHEN length(tidy) = 3 THEN 1
                  ELSE (@gridsql.beidou.sheets.SPLITS@::integer[])[strpos(letters, substr(tidy, 4, 1)) + 1] END;
    width := gridsql._beidou_width(0, 1) / split;
    height := gridsql._beidou_height(0, 1) / split;
    -- In sheets of this scale, from (0, 0).
    x := (gridsql._beidou_sheet_part(tidy, 'zone', substr(tidy, 2, 2), 31, 60) - 31) * split;
    y := (ascii(tidy) - ascii('A') + 1) * split - gridsql._beidou_sheet_part(tidy, 'row', substr(tidy, 5, 3), 1, split);
    x := x + gridsql._beidou_sheet_part(tidy, 'column', substr(tidy, 8), 1, split) - 1;
    RETURN ARRAY[x * width, y * height, (x + 1) * width, (y + 1) * height];
END $$;

CREATE OR REPLACE FUNCTION gridsql.beidou_sheet_bounds(sheet text,
    OUT west float8, OUT south float8, OUT east float8, OUT north float8)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    units CONSTANT float8 := @gridsql.beidou.grid.UNITS@;
    box bigint[] := gridsql._beidou_sheet_extent(sheet);
BEGIN
    west := box[1] / units;
    south := box[2] / units;
    east := box[3] / units;
    north := box[4] / units;
END $$;
COMMENT ON FUNCTION gridsql.beidou_sheet_bounds(text) IS 'A map sheet''s edges in degrees.';

-- Table A.1: the cells of level 7 tile a sheet of any scale.
CREATE OR REPLACE FUNCTION gridsql.beidou_sheet_cells(sheet text) RETURNS SETOF text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    box bigint[] := gridsql._beidou_sheet_extent(sheet);
BEGIN
    RETURN QUERY SELECT code FROM gridsql._beidou_cover_units(box, box, 7);
END $$;
COMMENT ON FUNCTION gridsql.beidou_sheet_cells(text) IS 'The fewest cells that tile a map sheet exactly, in order.';
