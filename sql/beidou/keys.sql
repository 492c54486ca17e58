-- needs: beidou/encoding.sql
-- The 8-byte form of a code: its cell's number in a pre-order walk of the grid. Mirrors gridsql/beidou/keys.py.

-- The keys that a cell of a level takes up: its own, and those of all the descendants it has room for.
CREATE OR REPLACE FUNCTION gridsql._beidou_span(level integer) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (@gridsql.beidou.keys.SPANS@::bigint[])[level];

-- A child follows its parent by one, and then by the spans of the siblings before it. So this turns how far a key is
-- past its ancestor one level above `child` into how far it is past that at `child`. Below `level` it changes nothing.
CREATE OR REPLACE FUNCTION gridsql._beidou_descend(past bigint, child integer, level integer) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (past - (child <= level)::integer) % (@gridsql.beidou.keys.SPANS@::bigint[])[least(child, level)];

-- The descent from level 1 toward a level, as far as level 3, and as far as level 6.
CREATE OR REPLACE FUNCTION gridsql._beidou_past_3(key bigint, level integer) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN gridsql._beidou_descend(gridsql._beidou_descend(key % gridsql._beidou_span(1), 2, level), 3, level);

CREATE OR REPLACE FUNCTION gridsql._beidou_past_6(key bigint, level integer) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN gridsql._beidou_descend(gridsql._beidou_descend(gridsql._beidou_descend(
       gridsql._beidou_past_3(key, level), 4, level), 5, level), 6, level);

-- How far a key is past that of its ancestor at a level. For a key that is n levels coarser than a level up to 9, it
-- is -n, as % keeps the sign. It has no loop, so that the planner can inline it, and keep one branch.
CREATE OR REPLACE FUNCTION gridsql._beidou_past(key bigint, level integer) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN level <= 3 THEN gridsql._beidou_past_3(key, level) WHEN level <= 6 THEN gridsql._beidou_past_6(key, level)
    WHEN level <= 9 THEN gridsql._beidou_descend(gridsql._beidou_descend(gridsql._beidou_descend(
        gridsql._beidou_past_6(key, level), 7, level), 8, level), 9, level)
    WHEN level > 9 THEN key * 0 END;

CREATE OR REPLACE FUNCTION gridsql._beidou_is_polar_key(key bigint) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN key % (@gridsql.beidou.keys.KEY_LIMIT@ / 2) < gridsql._beidou_span(1);

-- The text that a key in range stands for, whether or not that cell exists.
CREATE OR REPLACE FUNCTION gridsql._beidou_spell_key(key bigint) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    place integer := key / gridsql._beidou_span(1) % @gridsql.beidou.keys.HEMISPHERE_CELLS@;
    past bigint := key % gridsql._beidou_span(1);
    code text := CASE WHEN key < @gridsql.beidou.keys.KEY_LIMIT@ / 2 THEN 'N' ELSE 'S' END || CASE WHEN place = 0
        THEN '000' ELSE lpad(((place - 1) / 22 + 1)::text, 2, '0') || chr(ascii('A') + (place - 1) % 22) END;
    level integer := 1;
    digits bigint := 0;
BEGIN
    WHILE past > 0 LOOP
        level := level + 1;
        place := (past - 1) / gridsql._beidou_span(level);
        past := (past - 1) % gridsql._beidou_span(level);
        digits := CASE WHEN level IN (3, 6) THEN digits << 4 | place
                       WHEN level IN (4, 5) THEN digits << 8 | (place / 15 * 16 + place % 15)
                       ELSE digits << 8 | (place / 8 * 16 + place % 8) END;
    END LOOP;
    RETURN code || lpad(upper(to_hex(digits) COLLATE "C"), gridsql._beidou_length(level) - 4, '0');
END $$;

-- Whether a key is valid and below 88 degrees, where the only children with room but no cell are level 4's rows A to E.
CREATE OR REPLACE FUNCTION gridsql._beidou_is_ordinary_key(key bigint) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN key > 0 AND key < @gridsql.beidou.keys.KEY_LIMIT@ AND NOT gridsql._beidou_is_polar_key(key)
   AND (((key % gridsql._beidou_span(1) - 1) % gridsql._beidou_span(2) - 1) % gridsql._beidou_span(3) - 1)
       % (15 * gridsql._beidou_span(4)) < 10 * gridsql._beidou_span(4);

CREATE OR REPLACE FUNCTION gridsql.beidou_is_valid_key(key bigint) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
BEGIN
    RETURN CASE WHEN gridsql._beidou_is_ordinary_key(key) THEN true
                WHEN key < 0 OR key >= @gridsql.beidou.keys.KEY_LIMIT@ THEN false
                ELSE gridsql.beidou_is_valid(gridsql._beidou_spell_key(key)) END;
END $$;
COMMENT ON FUNCTION gridsql.beidou_is_valid_key(bigint) IS 'Whether this is the key of a cell. It never raises.';

-- The key, NULL for NULL, and otherwise an error.
CREATE OR REPLACE FUNCTION gridsql._beidou_check_key(key bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN gridsql._beidou_is_ordinary_key(key) OR gridsql.beidou_is_valid_key(key) THEN key
            ELSE gridsql._fail('BeiDou key ' || key::text || ' is not the key of any cell')::integer END;

CREATE OR REPLACE FUNCTION gridsql.beidou_from_key(key bigint) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN gridsql._beidou_spell_key(gridsql._beidou_check_key(key));
END $$;
COMMENT ON FUNCTION gridsql.beidou_from_key(bigint) IS 'The code of a key.';

CREATE OR REPLACE FUNCTION gridsql.beidou_to_key(code text) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    checked text := gridsql._beidou_check(code);
    d bigint := gridsql._beidou_digits(checked);
BEGIN
    RETURN gridsql._beidou_level_of(length(checked)) - 1
        + gridsql._beidou_span(1) * ((ascii(checked) = ascii('S'))::integer * @gridsql.beidou.keys.HEMISPHERE_CELLS@
            + CASE WHEN gridsql._beidou_kind(checked) > 0 THEN 0
                   ELSE 1 + (substr(checked, 2, 2)::integer - 1) * 22 + ascii(substr(checked, 4)) - ascii('A') END)
        + gridsql._beidou_span(2) * ((d >> 60 & 15) * 8 + (d >> 56 & 7))
        + gridsql._beidou_span(3) * (d >> 52 & 7)
        + gridsql._beidou_span(4) * ((d >> 48 & 15) * 15 + (d >> 44 & 15))
        + gridsql._beidou_span(5) * ((d >> 40 & 15) * 15 + (d >> 36 & 15))
        + gridsql._beidou_span(6) * (d >> 32 & 3)
        + gridsql._beidou_span(7) * ((d >> 28 & 7) * 8 + (d >> 24 & 7))
        + gridsql._beidou_span(8) * ((d >> 20 & 7) * 8 + (d >> 16 & 7))
        + gridsql._beidou_span(9) * ((d >> 12 & 7) * 8 + (d >> 8 & 7))
        + (d >> 4 & 7) * 8 + (d & 7);
END $$;
COMMENT ON FUNCTION gridsql.beidou_to_key(text) IS
'The key of a code: a bigint that keeps the level and sorts as the code does under the C collation.';

-- The level of a checked key.
CREATE OR REPLACE FUNCTION gridsql._beidou_key_level(key bigint) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN 9 + least(1, gridsql._beidou_past(key, 9))::integer;

CREATE OR REPLACE FUNCTION gridsql.beidou_last_key(key bigint) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
BEGIN
    RETURN gridsql._beidou_check_key(key) + (@gridsql.beidou.keys.LAST_STEPS@::bigint[])
        [1 + gridsql._beidou_is_polar_key(key)::integer][gridsql._beidou_key_level(key)];
END $$;
COMMENT ON FUNCTION gridsql.beidou_last_key(bigint) IS 'The key of a cell''s last descendant: its own at level 10.';

CREATE OR REPLACE FUNCTION gridsql.beidou_key_range(code text, OUT lo bigint, OUT hi bigint)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    lo := gridsql.beidou_to_key(code);
    hi := gridsql.beidou_last_key(lo);
END $$;
COMMENT ON FUNCTION gridsql.beidou_key_range(text) IS
'The inclusive range that holds the keys of a cell and all its descendants, and of no other cell.';

-- A generated column is planned again for every INSERT, and one call costs nothing to plan.
CREATE OR REPLACE FUNCTION gridsql.beidou_encode_key_stored(lng float8, lat float8, level integer DEFAULT 10) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1 AS $$
BEGIN
    IF level = 10 AND gridsql._beidou_can_look_up(lng, lat) THEN
        RETURN gridsql._beidou_look_up_key(lng, lat);
    ELSIF level BETWEEN 1 AND 9 AND gridsql._beidou_can_look_up(lng, lat) THEN
        RETURN gridsql._beidou_look_up_key(lng, lat, level);
    END IF;
    RETURN gridsql.beidou_to_key(gridsql.beidou_encode(lng, lat, level));
END $$;
COMMENT ON FUNCTION gridsql.beidou_encode_key_stored(float8, float8, integer) IS
'beidou_encode_key for a generated column or a check. It is slower over a table, and faster for an INSERT of one row.';

-- The planner inlines this one, which saves the call, and with a constant level the lookups that it does not need.
-- The check cannot fail here. It looks dear unless it is constant, which keeps the coarser levels' lookups out of the
-- plan that a call with a constant point makes of this body.
CREATE OR REPLACE FUNCTION gridsql.beidou_encode_key(lng float8, lat float8, level integer DEFAULT 10) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN level = 10 AND gridsql._beidou_can_look_up(lng, lat) THEN gridsql._beidou_look_up_key(lng, lat)
            WHEN level BETWEEN 1 AND 9 AND gridsql._beidou_can_look_up(lng, lat)
            THEN gridsql._beidou_look_up_key(lng, lat, gridsql._beidou_check_level(level))
            ELSE gridsql.beidou_encode_key_stored(lng, lat, level) END;
COMMENT ON FUNCTION gridsql.beidou_encode_key(float8, float8, integer) IS
'The key of the cell that holds a point. A float that is the nearest double to a grid line lies on that line.';

CREATE OR REPLACE FUNCTION gridsql.beidou_encode_key(lng numeric, lat numeric, level integer DEFAULT 10) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 30 AS $$
BEGIN
    RETURN CASE WHEN gridsql._check_point(lng, lat) THEN gridsql.beidou_encode_key_stored(
        gridsql._beidou_middle(gridsql._beidou_unit_x(lng)), gridsql._beidou_middle(gridsql._beidou_unit_y(lat)), level) END;
END $$;
COMMENT ON FUNCTION gridsql.beidou_encode_key(numeric, numeric, integer) IS
'The key of the cell that holds a point, from exact decimals.';

CREATE OR REPLACE FUNCTION gridsql.beidou_encode_key_stored(lng numeric, lat numeric, level integer DEFAULT 10)
RETURNS bigint LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.beidou_encode_key(lng, lat, level);
COMMENT ON FUNCTION gridsql.beidou_encode_key_stored(numeric, numeric, integer) IS 'The same from exact decimals.';
