-- needs: beidou/encoding.sql beidou/cells.sql
-- Reference codes (7): a cell named by its distance from another. Mirrors gridsql/beidou/references.py.

CREATE OR REPLACE FUNCTION gridsql._beidou_check_ordinary(code text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    code := gridsql._beidou_check(code);
    IF gridsql._beidou_kind(code) > 0 THEN
        PERFORM gridsql._fail(code || ' is a polar cell, and reference codes end at latitude 88');
    END IF;
    RETURN code;
END $$;

CREATE OR REPLACE FUNCTION gridsql._beidou_reference_level(code text) RETURNS integer
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    level integer := gridsql._beidou_level_of(length(gridsql._beidou_check_ordinary(code)));
BEGIN
    IF level < @gridsql.beidou.references.FIRST_LEVEL@ THEN
        PERFORM gridsql._fail(format('%s is at level %s, and a reference must be at level 5 or finer', code, level));
    END IF;
    RETURN level;
END $$;

-- The side of a cell below 88 degrees. From level 4 on, cells are square.
CREATE OR REPLACE FUNCTION gridsql._beidou_side(level integer) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (@gridsql.beidou.grid.WIDTHS@::bigint[])[level];

-- The unit of the same cell that is nearest the equator or the prime meridian.
CREATE OR REPLACE FUNCTION gridsql._beidou_corner(unit bigint, side bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN gridsql._beidou_down(unit, side) + CASE WHEN unit < 0 THEN side - 1 ELSE 0 END;

-- How many cells east, or north, one unit is of another, by the shorter way.
CREATE OR REPLACE FUNCTION gridsql._beidou_steps(origin bigint, target bigint, side bigint) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN gridsql._beidou_wrap(gridsql._beidou_down(target, side) - gridsql._beidou_down(origin, side)) / side;

CREATE OR REPLACE FUNCTION gridsql.beidou_refer(target text, reference text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    reach CONSTANT integer := @gridsql.beidou.references.REACH@;
    digits CONSTANT text := @gridsql.beidou.references.SPAN_DIGITS@;
    checked text := gridsql._beidou_check_ordinary(target);
    code text := gridsql._beidou_check(reference);
    first integer := gridsql._beidou_reference_level(code);
    last integer := gridsql._beidou_level_of(length(checked));
    goal record := gridsql._beidou_extent(checked);
    origin record := gridsql._beidou_extent(code);
    x bigint := origin.west;
    y bigint := origin.south;
    side bigint;
    east integer;
    north integer;
BEGIN
    IF last < first THEN
        PERFORM gridsql._fail(format('%s is at level %s, which is coarser than its reference %s', checked, last, code));
    END IF;
    FOR level IN first..last LOOP
        side := gridsql._beidou_side(level);
        east := gridsql._beidou_steps(x, goal.west, side);
        north := gridsql._beidou_steps(y, goal.south, side);
        IF greatest(abs(east), abs(north)) > reach THEN
            PERFORM gridsql._fail(format('%s is %s cells from %s, and a reference reaches %s',
                checked, greatest(abs(east), abs(north)), code, reach));
        END IF;
        code := code || '-' || substr(digits, reach + east + 1, 1) || substr(digits, reach + north + 1, 1);
        x := gridsql._beidou_corner(goal.west, side);
        y := gridsql._beidou_corner(goal.south, side);
    END LOOP;
    RETURN code;
END $$;
COMMENT ON FUNCTION gridsql.beidou_refer(text, text) IS
'The reference code that leads from a reference cell to a target, with one more span for each level further down.';

-- The cell that well-formed spans lead to from a checked code. `shown` names the whole text in an error.
CREATE OR REPLACE FUNCTION gridsql._beidou_follow(reference text, spans text, shown text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    reach CONSTANT integer := @gridsql.beidou.references.REACH@;
    digits CONSTANT text COLLATE "C" := @gridsql.beidou.references.SPAN_DIGITS@;
    level integer := gridsql._beidou_reference_level(reference) - 1;
    origin record := gridsql._beidou_extent(reference);
    x bigint := origin.west;
    y bigint := origin.south;
    side bigint;
BEGIN
    FOR place IN 1..length(spans) BY 3 LOOP
        level := level + 1;
        IF level > 10 THEN
            PERFORM gridsql._fail(shown || ' goes below level 10');
        END IF;
        side := gridsql._beidou_side(level);
        x := gridsql._beidou_wrap(x + (strpos(digits, substr(spans COLLATE "C", place + 1, 1)) - 1 - reach) * side);
        y := y + (strpos(digits, substr(spans COLLATE "C", place + 2, 1)) - 1 - reach) * side;
        x := gridsql._beidou_corner(x, side);
        y := gridsql._beidou_corner(y, side);
        IF gridsql._beidou_mirror(y) >= @gridsql.beidou.grid.POLAR@ THEN
            PERFORM gridsql._fail(shown || ' leads to a polar cell, and reference codes end at latitude 88');
        END IF;
    END LOOP;
    RETURN gridsql._beidou_code_at(x, y, level);
END $$;

CREATE OR REPLACE FUNCTION gridsql.beidou_resolve(reference_code text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    tidy text COLLATE "C" := gridsql._beidou_tidy(reference_code);
    head text := split_part(translate(tidy, '~', '-'), '-', 1);
    reference text := gridsql._beidou_check(head);
    spans text := substr(tidy, length(head) + 1);
    shown text := 'reference code ' || gridsql._beidou_show(tidy);
BEGIN
    -- A text with more spans than there are levels is refused by _beidou_follow, which does not read this far.
    FOR place IN 1..least(length(spans), 21) LOOP
        PERFORM gridsql._beidou_check_character('reference code', tidy, length(head) + place,
            CASE WHEN place % 3 = 1 THEN '-~' ELSE '01234567ABCDEFG' END);
    END LOOP;
    IF length(spans) = 0 OR length(spans) % 3 > 0 THEN
        PERFORM gridsql._fail(shown || ' does not end in a span such as -20');
    END IF;
    RETURN gridsql._beidou_follow(reference, spans, shown);
END $$;
COMMENT ON FUNCTION gridsql.beidou_resolve(text) IS
'The code of the cell that a reference code names. A tilde may stand for a hyphen.';
