-- needs: beidou/grid.sql
-- How a code is spelled (5.2 and 5.3), and what is wrong with one that is not. Mirrors gridsql/beidou/codes.py.
-- Text is matched, cased and sorted under the C collation, whatever collation the caller's text has.

-- A dump would hold a carriage return in a constant as it is, and a change of line endings would alter it.
CREATE OR REPLACE FUNCTION gridsql._beidou_trim(value text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN btrim(value, chr(9) || chr(10) || chr(11) || chr(12) || chr(13) || ' ');

CREATE OR REPLACE FUNCTION gridsql._beidou_tidy(value text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN upper(gridsql._beidou_trim(value) COLLATE "C");

-- A text as an error message shows it.
CREATE OR REPLACE FUNCTION gridsql._beidou_show(value text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN '''' || CASE WHEN length(value) <= 80 THEN value ELSE left(value, 77) || '...' END || '''';

-- The digits that a level from 2 on adds to a code.
CREATE OR REPLACE FUNCTION gridsql._beidou_spell(level integer, col bigint, "row" bigint) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN level IN (3, 6) THEN (2 * "row" + col)::text
            ELSE upper((to_hex(col) || to_hex("row")) COLLATE "C") END;

-- The digits of levels 2 to 10 as one hexadecimal number. Those that a short code lacks are zeros.
CREATE OR REPLACE FUNCTION gridsql._beidou_digits(code text) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ('x' || right(code, -4))::bit(64)::bigint;

-- Whether a code is valid and below 88 degrees, in two steps: its look, and then its digits.
-- It is Python's ORDINARY_PATTERN in half the time, as a pattern costs more with each different position in it. Most
-- digits are left to a sum: 2 is added to level 3's and 6 to level 4's row, and then any that is too large sets a bit.
CREATE OR REPLACE FUNCTION gridsql._beidou_looks_ordinary(code text) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN code COLLATE "C" ~ '^[NS][0-6][0-9][A-V][0-9A-E]*$';

CREATE OR REPLACE FUNCTION gridsql._beidou_fits(digits bigint) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ((digits & x'08F0F00C88888888'::bigint) + x'0020600000000000'::bigint) & x'0981000C88888888'::bigint = 0;

CREATE OR REPLACE FUNCTION gridsql._beidou_is_ordinary(code text) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN gridsql._beidou_looks_ordinary(code)
    THEN octet_length(code) = ANY (@gridsql.beidou.grid.LENGTHS@::integer[])
     AND substr(code, 2, 2)::integer BETWEEN 1 AND 60 AND ascii(right(code, -4)) <= ascii('B')
     AND gridsql._beidou_fits(gridsql._beidou_digits(code))
    ELSE false END;

-- Whether a text is a code exactly as the encoders write it.
CREATE OR REPLACE FUNCTION gridsql._beidou_matches(code text) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN gridsql._beidou_is_ordinary(code) OR code COLLATE "C" ~ @gridsql.beidou.codes.POLAR_PATTERN@;

-- 0 for a cell below 88 degrees, 1 for a polar cell, and 2 for a cap.
CREATE OR REPLACE FUNCTION gridsql._beidou_kind(code text) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN ascii(substr(code, 4, 1)) <> ascii('0') THEN 0 WHEN length(rtrim(code, '0')) > 1 THEN 1 ELSE 2 END;

-- What each child adds to a checked code, in order.
CREATE OR REPLACE FUNCTION gridsql._beidou_child_digits(code text) RETURNS text[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN string_to_array((@gridsql.beidou.codes.CHILD_DIGITS_TEXT@::text[])
        [gridsql._beidou_level_of(length(code))][gridsql._beidou_kind(code) + 1] COLLATE "C", ' ');
END $$;

-- The characters that can follow the valid start of a code.
CREATE OR REPLACE FUNCTION gridsql._beidou_allowed_after(start text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF length(start) < 4 THEN
        RETURN (ARRAY['NS', '0123456', CASE WHEN substr(start, 2) = '6' THEN '0' ELSE '0123456789' END,
            CASE WHEN substr(start, 2) = '00' THEN '0' ELSE @gridsql.beidou.codes.ROW_LETTERS@ END])[length(start) + 1];
    ELSIF gridsql._beidou_level_of(length(start)) IS NOT NULL THEN
        RETURN (SELECT string_agg(DISTINCT left(digits, 1) COLLATE "C", '' ORDER BY left(digits, 1) COLLATE "C")
                FROM unnest(gridsql._beidou_child_digits(start)) AS digits);
    END IF;
    RETURN (SELECT string_agg(right(digits, 1), '' ORDER BY digits COLLATE "C")
            FROM unnest(gridsql._beidou_child_digits(left(start, -1))) AS digits WHERE left(digits, 1) = right(start, 1));
END $$;

-- Raises unless the character at a place is one of those allowed.
CREATE OR REPLACE FUNCTION gridsql._beidou_check_character(name text, value text, place integer, allowed text,
    advice text DEFAULT '') RETURNS void
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF strpos(allowed COLLATE "C", substr(value, place, 1)) = 0 THEN
        RAISE invalid_parameter_value USING MESSAGE = format('%s %s has ''%s'' at position %s; expected one of %s%s',
            name, gridsql._beidou_show(value), substr(value, place, 1), place, allowed, advice);
    END IF;
END $$;

CREATE OR REPLACE FUNCTION gridsql._beidou_repair(code text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    tidy text COLLATE "C" := gridsql._beidou_tidy(code);
BEGIN
    IF gridsql._beidou_matches(tidy) THEN
        RETURN tidy;
    END IF;
    FOR place IN 1..least(length(tidy), 20) LOOP
        PERFORM gridsql._beidou_check_character(
            'BeiDou code', tidy, place, gridsql._beidou_allowed_after(left(tidy, place - 1)));
    END LOOP;
    RAISE invalid_parameter_value USING MESSAGE = format(
        'BeiDou code %s has length %s; expected 4, 6, 7, 9, 11, 12, 14, 16, 18 or 20',
        gridsql._beidou_show(tidy), length(tidy));
END $$;

-- The code in upper case with no space around it, or an error that says what is wrong with it.
CREATE OR REPLACE FUNCTION gridsql._beidou_check(code text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN gridsql._beidou_matches(code) THEN code ELSE gridsql._beidou_repair(code) END;

CREATE OR REPLACE FUNCTION gridsql.beidou_is_valid(code text) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 20 AS $$
BEGIN
    RETURN gridsql._beidou_matches(code) OR gridsql._beidou_matches(gridsql._beidou_tidy(code));
END $$;
COMMENT ON FUNCTION gridsql.beidou_is_valid(text) IS
'Whether this is the code of a cell, in either case and with or without space around it. It never raises.';

CREATE OR REPLACE FUNCTION gridsql.beidou_level(code text) RETURNS integer
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 20 AS $$
BEGIN
    RETURN gridsql._beidou_level_of(length(gridsql._beidou_check(code)));
END $$;
COMMENT ON FUNCTION gridsql.beidou_level(text) IS 'The level of a cell, from 1 to 10.';
