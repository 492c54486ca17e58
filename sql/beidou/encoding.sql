-- needs: beidou/codes.sql beidou/lookups.sql
-- From a point to its code (5.2, 5.3 and Annex B). Mirrors gridsql/beidou/encoding.py.

-- The code of the cell that holds the unit (x, y), one level at a time. Any x is taken around the globe.
CREATE OR REPLACE FUNCTION gridsql._beidou_plain_code_at(x bigint, y bigint, level integer) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    turn CONSTANT bigint := @gridsql.beidou.grid.TURN@;
    eastward bigint := (x % turn + turn) % turn;
    away bigint := gridsql._beidou_mirror(y);
    width bigint := gridsql._beidou_width(y, 1);
    height bigint := gridsql._beidou_height(y, 1);
    code text := CASE WHEN y >= 0 THEN 'N' ELSE 'S' END || CASE WHEN width = turn THEN '000'
        ELSE lpad(((eastward + turn / 2) % turn / width + 1)::text, 2, '0') || chr(ascii('A') + (away / height)::integer) END;
    parent_width bigint;
    parent_height bigint;
    col bigint;
    line bigint;
BEGIN
    FOR child IN 2..level LOOP
        parent_width := width;
        parent_height := height;
        width := gridsql._beidou_width(y, child);
        height := gridsql._beidou_height(y, child);
        col := eastward % parent_width / width;
        line := away % parent_height / height;
        code := code || CASE
            WHEN parent_width < turn THEN gridsql._beidou_spell(child,
                CASE WHEN eastward - eastward % parent_width >= turn / 2 THEN parent_width / width - 1 - col ELSE col END,
                line)
            WHEN child = 2 THEN (@gridsql.beidou.grid.FIGURE_10@::text[])[line + 1][eastward / (turn / 6) + 1]
            WHEN child = 3 THEN CASE WHEN width = turn THEN '0' ELSE (1 + col)::text END
            ELSE gridsql._beidou_spell(child, col, parent_height / height - 1 - line) END;
    END LOOP;
    RETURN code;
END $$;

-- The same, by lookups below 88 degrees.
CREATE OR REPLACE FUNCTION gridsql._beidou_code_at(x bigint, y bigint, level integer) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    lng float8 := gridsql._beidou_middle(gridsql._beidou_wrap(x));
    lat float8 := gridsql._beidou_middle(y);
BEGIN
    RETURN CASE WHEN abs(lat) < 88 THEN gridsql._beidou_look_up_code(lng, lat, level)
                ELSE gridsql._beidou_plain_code_at(x, y, level) END;
END $$;

-- The plain encoder, for any point of float8 or numeric.
CREATE OR REPLACE FUNCTION gridsql._beidou_encode(lng anyelement, lat anyelement, level integer) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE WHEN gridsql._check_point(lng, lat) THEN gridsql._beidou_code_at(
        gridsql._beidou_unit_x(lng), gridsql._beidou_unit_y(lat), gridsql._beidou_check_level(level)) END;
END $$;

CREATE OR REPLACE FUNCTION gridsql.beidou_encode(lng float8, lat float8, level integer DEFAULT 10) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 20 AS $$
BEGIN
    RETURN CASE WHEN level BETWEEN 1 AND 10 AND gridsql._beidou_can_look_up(lng, lat)
                THEN gridsql._beidou_look_up_code(lng, lat, level) ELSE gridsql._beidou_encode(lng, lat, level) END;
END $$;
COMMENT ON FUNCTION gridsql.beidou_encode(float8, float8, integer) IS
'The code of the cell that holds a point. A float that is the nearest double to a grid line lies on that line.';

CREATE OR REPLACE FUNCTION gridsql.beidou_encode(lng numeric, lat numeric, level integer DEFAULT 10) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 30 AS $$
BEGIN
    RETURN gridsql._beidou_encode(lng, lat, level);
END $$;
COMMENT ON FUNCTION gridsql.beidou_encode(numeric, numeric, integer) IS
'The code of the cell that holds a point, from exact decimals.';
