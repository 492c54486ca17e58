-- needs: beidou3d/tiers.sql beidou3d/cells.sql
-- The cells around a 3D cell, and sets of cells. Mirrors gridsql/beidou3d/hierarchy.py.

CREATE OR REPLACE FUNCTION gridsql.beidou3d_contains("outer" text, "inner" text, heights text DEFAULT NULL)
RETURNS boolean LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 50 AS $$
DECLARE
    prefix text COLLATE "C" := coalesce(gridsql._beidou3d_check("outer", heights), gridsql._beidou3d_check("outer"));
BEGIN
    RETURN starts_with(
        coalesce(gridsql._beidou3d_check("inner", heights), gridsql._beidou3d_check("inner")) COLLATE "C", prefix);
END $$;
COMMENT ON FUNCTION gridsql.beidou3d_contains(text, text, text) IS
'Whether the inner 3D cell is the outer one or a descendant of it. With no heights, either convention will do.';

CREATE OR REPLACE FUNCTION gridsql.beidou3d_neighbors(code text, heights text DEFAULT 'standard') RETURNS SETOF text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 26 AS $$
DECLARE
    checked text COLLATE "C" := gridsql._beidou3d_check(code, heights);
    ground text COLLATE "C" := gridsql._beidou3d_flat_part(checked);
    own record := gridsql._beidou3d_layers(checked, heights);
BEGIN
    RETURN QUERY
    SELECT gridsql._beidou3d_interleave(flat, layer, heights) COLLATE "C"
    FROM (SELECT ground UNION ALL SELECT gridsql.beidou_neighbors(ground)) AS around (flat),
         unnest(ARRAY[own.start - 1, own.start, own.stop]) AS layer
    WHERE abs(layer) < @gridsql.beidou3d.layers.LAYER_LIMIT@
    EXCEPT SELECT checked
    ORDER BY 1;
END $$;
COMMENT ON FUNCTION gridsql.beidou3d_neighbors(text, text) IS
'The 3D cells of the same level that share a face, an edge or a corner with this one, in order.';

-- The checked codes that lie in no other, in order. NULLs are left out, as an aggregate leaves them.
CREATE OR REPLACE FUNCTION gridsql._beidou3d_outermost(codes text[], heights text) RETURNS text[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    kept text[] := '{}';
    code text COLLATE "C";
    last text COLLATE "C" := '?';
BEGIN
    PERFORM gridsql._beidou3d_thickness(heights);
    FOR code IN SELECT gridsql._beidou3d_check(c, heights) COLLATE "C"
        FROM unnest(array_remove(codes, NULL)) AS c ORDER BY 1
    LOOP
        CONTINUE WHEN starts_with(code, last);
        kept := array_append(kept, code);
        last := code;
    END LOOP;
    RETURN kept;
END $$;

-- How many cells of its own or a finer level a checked code holds.
CREATE OR REPLACE FUNCTION gridsql._beidou3d_descendants(code text, level integer, heights text) RETURNS numeric
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    layers record := gridsql._beidou3d_layers(code, heights);
    thickness integer := (gridsql._beidou3d_thickness(heights))[level];
    ground text := gridsql._beidou3d_flat_part(code);
BEGIN
    RETURN (gridsql._beidou3d_tier(layers.stop - 1, thickness) - gridsql._beidou3d_tier(layers.start, thickness) + 1)
        * (@gridsql.beidou.hierarchy.DESCENDANTS@::bigint[])
          [gridsql._beidou_level_of(length(ground))][gridsql._beidou_kind(ground) + 1][level]::numeric;
END $$;

CREATE OR REPLACE FUNCTION gridsql.beidou3d_compact(codes text[], heights text DEFAULT 'standard') RETURNS SETOF text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    lengths CONSTANT integer[] := @gridsql.beidou3d.codes.LENGTHS@;
    cells text[] COLLATE "C" := gridsql._beidou3d_outermost(codes, heights);
BEGIN
    FOR level IN REVERSE 10..2 LOOP
        cells := ARRAY(
            SELECT unnest(CASE WHEN count(*) = gridsql._beidou3d_descendants(parent, level, heights) THEN ARRAY[parent]
                               ELSE array_agg(code) END)
            FROM unnest(cells) AS code, left(code, lengths[level - 1]) AS parent
            WHERE length(code) = lengths[level] GROUP BY parent
            UNION ALL
            SELECT code FROM unnest(cells) AS code WHERE length(code) <> lengths[level]);
    END LOOP;
    RETURN QUERY SELECT code FROM unnest(cells) AS code ORDER BY code;
END $$;
COMMENT ON FUNCTION gridsql.beidou3d_compact(text[], text) IS
'The fewest 3D cells that fill the same space, in order. The codes may repeat, overlap and differ in level.';

CREATE OR REPLACE FUNCTION gridsql.beidou3d_uncompact(codes text[], level integer, heights text DEFAULT 'standard')
RETURNS SETOF text LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    size integer := (@gridsql.beidou3d.codes.LENGTHS@::integer[])[gridsql._beidou_check_level(level)];
    cells text[] COLLATE "C" := gridsql._beidou3d_outermost(codes, heights);
    finest integer := (SELECT gridsql._beidou3d_level_of(max(length(gridsql._beidou_trim(c)))) FROM unnest(codes) AS c);
    finer text;
    fitting integer := level;
BEGIN
    IF finest > level THEN
        SELECT min(c COLLATE "C") INTO finer
        FROM unnest(codes) AS code, gridsql._beidou_tidy(code) AS c WHERE length(c) > size;
        RAISE invalid_parameter_value USING MESSAGE = format(
            '%s is at level %s, which is finer than level %s', finer, gridsql.beidou3d_level(finer), level);
    END IF;
    WHILE fitting >= finest LOOP
        EXIT WHEN (SELECT sum(gridsql._beidou3d_descendants(code, fitting, heights)) FROM unnest(cells) AS code)
                  <= @gridsql.beidou.grid.MAX_CELLS@;
        fitting := fitting - 1;
    END LOOP;
    IF fitting < level THEN
        PERFORM gridsql._beidou3d_too_many(level, CASE WHEN fitting >= finest THEN fitting ELSE 0 END);
    END IF;
    FOREACH size IN ARRAY (@gridsql.beidou3d.codes.LENGTHS@::integer[])[:level - 1] LOOP
        cells := ARRAY(
            SELECT gridsql.beidou3d_children(code, heights) FROM unnest(cells) AS code WHERE length(code) = size
            UNION ALL
            SELECT code FROM unnest(cells) AS code WHERE length(code) <> size);
    END LOOP;
    RETURN QUERY SELECT code FROM unnest(cells) AS code ORDER BY code;
END $$;
COMMENT ON FUNCTION gridsql.beidou3d_uncompact(text[], integer, text) IS
'The 3D cells of one level that fill the same space, in order, each once. More than a million is an error.';
