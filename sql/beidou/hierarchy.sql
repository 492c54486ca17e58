-- needs: beidou/keys.sql beidou/cells.sql
-- Cells above, below and beside a cell, and sets of cells. Mirrors gridsql/beidou/hierarchy.py.

CREATE OR REPLACE FUNCTION gridsql._beidou_refuse_parent(code text, own_level integer, level integer) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RAISE invalid_parameter_value USING MESSAGE = format('%s is at level %s, so it has no parent at level %s',
        code, own_level, gridsql._beidou_check_level(level));
END $$;

CREATE OR REPLACE FUNCTION gridsql.beidou_parent(code text, level integer) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 20 AS $$
BEGIN
    code := gridsql._beidou_check(code);
    RETURN CASE WHEN octet_length(code) >= gridsql._beidou_length(level) THEN left(code, gridsql._beidou_length(level))
                ELSE gridsql._beidou_refuse_parent(code, gridsql.beidou_level(code), level) END;
END $$;
COMMENT ON FUNCTION gridsql.beidou_parent(text, integer) IS
'The cell of a level that holds this one, which is itself at its own level. Group by it for a heat map.';

CREATE OR REPLACE FUNCTION gridsql._beidou_parent_key(key bigint, level integer) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1 AS $$
BEGIN
    IF level = 10 AND gridsql._beidou_is_ordinary_key(key) AND gridsql._beidou_key_level(key) = 10 THEN
        RETURN key;
    END IF;
    RETURN gridsql.beidou_to_key(gridsql.beidou_parent(gridsql.beidou_from_key(key), level));
END $$;

-- The planner inlines this, which below 88 degrees saves every call. A key that is too coarse is a negative way past.
CREATE OR REPLACE FUNCTION gridsql.beidou_parent(key bigint, level integer) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN coalesce(CASE WHEN level BETWEEN 1 AND 9 AND gridsql._beidou_is_ordinary_key(key)
                     THEN key - nullif(int8larger(gridsql._beidou_past(key, level), -1), -1) END,
                gridsql._beidou_parent_key(key, level));
COMMENT ON FUNCTION gridsql.beidou_parent(bigint, integer) IS
'The key of the cell of a level that holds this one. Group by it for a heat map.';

CREATE OR REPLACE FUNCTION gridsql.beidou_ancestors(code text) RETURNS text[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 30 AS $$
DECLARE
    c text := gridsql._beidou_check(code);
BEGIN
    RETURN (ARRAY[left(c, 4), left(c, 6), left(c, 7), left(c, 9), left(c, 11), left(c, 12), left(c, 14), left(c, 16),
                  left(c, 18), c])[:gridsql._beidou_level_of(length(c))];
END $$;
COMMENT ON FUNCTION gridsql.beidou_ancestors(text) IS
'Every cell that holds this one, from level 1 down to itself. With = ANY it finds containing cells by index.';

CREATE OR REPLACE FUNCTION gridsql.beidou_ancestors(key bigint) RETURNS bigint[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 30 AS $$
DECLARE
    past bigint := gridsql._beidou_check_key(key) % gridsql._beidou_span(1);
    keys bigint[] := ARRAY[key - past];
BEGIN
    FOR level IN 2..gridsql._beidou_key_level(key) LOOP
        past := (past - 1) % gridsql._beidou_span(level);
        keys[level] := key - past;
    END LOOP;
    RETURN keys;
END $$;
COMMENT ON FUNCTION gridsql.beidou_ancestors(bigint) IS
'The key of every cell that holds this one, from level 1 down to itself.';

CREATE OR REPLACE FUNCTION gridsql.beidou_children(code text) RETURNS SETOF text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 64 AS $$
BEGIN
    code := gridsql._beidou_check(code);
    RETURN QUERY SELECT code || digits FROM unnest(gridsql._beidou_child_digits(code)) AS digits;
END $$;
COMMENT ON FUNCTION gridsql.beidou_children(text) IS
'The cells of the next level that tile this one, in order. Level 10 has none.';

CREATE OR REPLACE FUNCTION gridsql.beidou_contains("outer" text, "inner" text) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 30 AS $$
DECLARE
    prefix text COLLATE "C" := gridsql._beidou_check("outer");
BEGIN
    RETURN starts_with(gridsql._beidou_check("inner") COLLATE "C", prefix);
END $$;
COMMENT ON FUNCTION gridsql.beidou_contains(text, text) IS 'Whether the inner cell is the outer one or a descendant of it.';

CREATE OR REPLACE FUNCTION gridsql._beidou_plain_neighbors(code text) RETURNS SETOF text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 8 AS $$
DECLARE
    checked text COLLATE "C" := gridsql._beidou_check(code);
    level integer := gridsql._beidou_level_of(length(checked));
    cell record := gridsql._beidou_extent(checked);
BEGIN
    RETURN QUERY
    SELECT gridsql._beidou_code_at(x, y, level) COLLATE "C"
    FROM unnest(ARRAY[cell.south - 1, cell.south, cell.north]) AS y,
         gridsql._beidou_width(y, level) AS width,
         generate_series(gridsql._beidou_down(cell.west - 1, width), cell.east, width) AS x
    WHERE gridsql._beidou_mirror(y) < @gridsql.beidou.grid.POLE@
    EXCEPT SELECT checked
    ORDER BY 1;
END $$;

-- What a unit, counted away from (0°, 0°) within its level-1 cell, adds to _beidou_digits: _beidou_box the other way.
CREATE OR REPLACE FUNCTION gridsql._beidou_column_digits(x bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (x / gridsql._beidou_w(2) << 60) + (x / gridsql._beidou_w(3) % 2 << 52) + (x / gridsql._beidou_w(4) % 15 << 48)
     + (x / gridsql._beidou_w(5) % 15 << 40)
     + ((x & 4096) << 20) + ((x & 3584) << 19) + ((x & 448) << 14) + ((x & 56) << 9) + ((x & 7) << 4);

CREATE OR REPLACE FUNCTION gridsql._beidou_row_digits(y bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (y / gridsql._beidou_h(2) << 56) + (y / gridsql._beidou_h(3) % 3 << 53) + (y / gridsql._beidou_h(4) % 10 << 44)
     + (y / gridsql._beidou_h(5) % 15 << 36)
     + ((y & 4096) << 21) + ((y & 3584) << 15) + ((y & 448) << 10) + ((y & 56) << 5) + (y & 7);

-- Away from the edges of an ordinary level-1 cell, each neighbor's digits are one of three columns' plus one of three
-- rows'. That saves the query.
CREATE OR REPLACE FUNCTION gridsql.beidou_neighbors(code text) RETURNS SETOF text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 8 AS $$
DECLARE
    sign_bit CONSTANT bigint := 1::bigint << 63;  -- flipped, so that the numbers sort as their digits do
    cell box := gridsql._beidou_box(code);
    w bigint := width(cell);
    h bigint := height(cell);
    x bigint := (abs((point(cell))[0]) - w::float8 / '2')::bigint % gridsql._beidou_w(1);
    y bigint := abs((point(cell))[1]) - h::float8 / '2';
    head text := left(code, 4);
    x0 bigint; x1 bigint; x2 bigint; y0 bigint; y1 bigint; y2 bigint; digits bigint;
BEGIN
    IF y >= @gridsql.beidou.grid.POLAR@ OR x = 0 OR x + w = gridsql._beidou_w(1)
        OR y % gridsql._beidou_h(1) = 0 OR (y + h) % gridsql._beidou_h(1) = 0
        OR least(ascii(code), ascii(right(code, 1))) <= ascii(' ') THEN  -- or it has space around it
        RETURN QUERY SELECT * FROM gridsql._beidou_plain_neighbors(code);
        RETURN;
    END IF;
    y := y % gridsql._beidou_h(1);
    x0 := gridsql._beidou_column_digits(x - w) # sign_bit;
    x1 := gridsql._beidou_column_digits(x) # sign_bit;
    x2 := gridsql._beidou_column_digits(x + w) # sign_bit;
    y0 := gridsql._beidou_row_digits(y - h);
    y1 := gridsql._beidou_row_digits(y);
    y2 := gridsql._beidou_row_digits(y + h);
    digits := x0 + y0;
    WHILE digits IS NOT NULL LOOP
        RETURN NEXT upper(left(head || encode(int8send(digits # sign_bit), 'hex'), octet_length(code)) COLLATE "C");
        digits := least(  -- the next in each column
            CASE WHEN x0 + y1 > digits THEN x0 + y1 WHEN x0 + y2 > digits THEN x0 + y2 END,
            CASE WHEN x1 + y0 > digits THEN x1 + y0 WHEN x1 + y2 > digits THEN x1 + y2 END,
            CASE WHEN x2 + y0 > digits THEN x2 + y0 WHEN x2 + y1 > digits THEN x2 + y1
                 WHEN x2 + y2 > digits THEN x2 + y2 END);
    END LOOP;
END $$;
COMMENT ON FUNCTION gridsql.beidou_neighbors(text) IS
'The cells of the same level that share an edge or a corner with this one, in order.';

-- The checked codes that lie in no other, in order. NULLs are left out, as an aggregate leaves them.
CREATE OR REPLACE FUNCTION gridsql._beidou_outermost(codes text[]) RETURNS text[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    kept text[] := '{}';
    code text COLLATE "C";
    last text COLLATE "C" := '?';
BEGIN
    FOR code IN SELECT gridsql._beidou_check(c) COLLATE "C" FROM unnest(codes) AS c WHERE c IS NOT NULL ORDER BY 1 LOOP
        IF NOT starts_with(code, last) THEN
            kept := array_append(kept, code);
            last := code;
        END IF;
    END LOOP;
    RETURN kept;
END $$;

CREATE OR REPLACE FUNCTION gridsql.beidou_compact(codes text[]) RETURNS SETOF text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    cells text[] COLLATE "C" := gridsql._beidou_outermost(codes);
BEGIN
    FOR level IN REVERSE 10..2 LOOP
        cells := ARRAY(
            SELECT unnest(CASE WHEN count(*) = cardinality(gridsql._beidou_child_digits(parent)) THEN ARRAY[parent]
                               ELSE array_agg(code) END)
            FROM (SELECT code, left(code, gridsql._beidou_length(level - 1)) AS parent FROM unnest(cells) AS code
                  WHERE octet_length(code) = gridsql._beidou_length(level)) AS child
            GROUP BY parent
            UNION ALL
            SELECT code FROM unnest(cells) AS code WHERE octet_length(code) <> gridsql._beidou_length(level));
    END LOOP;
    RETURN QUERY SELECT code FROM unnest(cells) AS code ORDER BY code;
END $$;
COMMENT ON FUNCTION gridsql.beidou_compact(text[]) IS
'The fewest cells that cover the same ground, in order. The codes may repeat, overlap and differ in level.';

CREATE OR REPLACE FUNCTION gridsql.beidou_uncompact(codes text[], level integer) RETURNS SETOF text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    size integer := gridsql._beidou_length(gridsql._beidou_check_level(level));
    cells text[] COLLATE "C" := gridsql._beidou_outermost(codes);
    finer text := (SELECT min(gridsql._beidou_tidy(code) COLLATE "C") FROM unnest(codes) AS code
                   WHERE length(gridsql._beidou_trim(code)) > size);
BEGIN
    IF finer IS NOT NULL THEN
        RAISE invalid_parameter_value USING MESSAGE = format(
            '%s is at level %s, which is finer than level %s', finer, gridsql.beidou_level(finer), level);
    END IF;
    PERFORM gridsql._beidou_check_count(sum((@gridsql.beidou.hierarchy.DESCENDANTS@::bigint[])
        [gridsql._beidou_level_of(length(code))][gridsql._beidou_kind(code) + 1][level]))
    FROM unnest(cells) AS code;
    FOR coarser IN 1..level - 1 LOOP
        cells := ARRAY(
            SELECT code || unnest(CASE WHEN octet_length(code) = gridsql._beidou_length(coarser)
                                       THEN gridsql._beidou_child_digits(code) ELSE '{""}' END)
            FROM unnest(cells) AS code);
    END LOOP;
    RETURN QUERY SELECT unnest(cells);
END $$;
COMMENT ON FUNCTION gridsql.beidou_uncompact(text[], integer) IS
'The cells of one level that cover the same ground, in order, each once. More than a million is an error.';
