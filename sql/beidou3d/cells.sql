-- needs: beidou3d/codes.sql beidou/hierarchy.sql
-- From a 3D code to its cell's place, and to the cells around it. Mirrors gridsql/beidou3d/cells.py.

CREATE OR REPLACE FUNCTION gridsql.beidou3d_bounds(code text, heights text DEFAULT 'standard',
    OUT west float8, OUT south float8, OUT east float8, OUT north float8, OUT bottom float8, OUT top float8)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    checked text := gridsql._beidou3d_check(code, heights);
    layers record := gridsql._beidou3d_layers(checked, heights);
    ground record := gridsql.beidou_bounds(gridsql._beidou3d_flat_part(checked));
BEGIN
    west := ground.west;
    south := ground.south;
    east := ground.east;
    north := ground.north;
    bottom := gridsql._beidou3d_bottom(layers.start)::float8;
    top := gridsql._beidou3d_bottom(layers.stop)::float8;
END $$;
COMMENT ON FUNCTION gridsql.beidou3d_bounds(text, text) IS
'A 3D cell''s edges: degrees, and then metres above the ellipsoid. It holds its bottom but not its top.';

CREATE OR REPLACE FUNCTION gridsql.beidou3d_center(code text, heights text DEFAULT 'standard',
    OUT lng float8, OUT lat float8, OUT height float8)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    block record := gridsql.beidou3d_bounds(code, heights);
    ground record := gridsql.beidou_center(gridsql.beidou3d_to_2d(code));
BEGIN
    lng := ground.lng;
    lat := ground.lat;
    height := (block.bottom + block.top) / 2;
END $$;
COMMENT ON FUNCTION gridsql.beidou3d_center(text, text) IS
'The centre of a 3D cell''s 2D cell, halfway between its bottom and its top.';

CREATE OR REPLACE FUNCTION gridsql.beidou3d_parent(code text, level integer) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    checked text := gridsql._beidou3d_check(code);
    size integer := (@gridsql.beidou3d.codes.LENGTHS@::integer[])[level];
BEGIN
    RETURN CASE WHEN length(checked) >= size THEN left(checked, size)
                ELSE gridsql._beidou_refuse_parent(checked, gridsql._beidou3d_level_of(length(checked)), level) END;
END $$;
COMMENT ON FUNCTION gridsql.beidou3d_parent(text, integer) IS
'The 3D cell of a level that holds this one, under either convention. At its own level that is itself.';

CREATE OR REPLACE FUNCTION gridsql.beidou3d_children(code text, heights text DEFAULT 'standard') RETURNS SETOF text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 512 AS $$
DECLARE
    checked text COLLATE "C" := gridsql._beidou3d_check(code, heights);
    across text[] COLLATE "C" := gridsql._beidou_child_digits(gridsql._beidou3d_flat_part(checked));
    upward text[] COLLATE "C" := ARRAY(
        SELECT digit FROM string_to_table(gridsql._beidou3d_allowed_after(checked || across[1], heights), NULL) AS digit
        WHERE gridsql._beidou3d_has_layers(checked || across[1] || digit, heights));
BEGIN
    RETURN QUERY SELECT checked || digits || digit FROM unnest(across) AS digits, unnest(upward) AS digit ORDER BY 1;
END $$;
COMMENT ON FUNCTION gridsql.beidou3d_children(text, text) IS
'The 3D cells of the next level that fill this one, in order. Level 10 has none.';

CREATE OR REPLACE FUNCTION gridsql._beidou3d_step(code text, heights text, upward boolean) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    checked text := gridsql._beidou3d_check(code, heights);
    layers record := gridsql._beidou3d_layers(checked, heights);
    layer bigint := CASE WHEN upward THEN layers.stop ELSE layers.start - 1 END;
BEGIN
    RETURN CASE WHEN abs(layer) < @gridsql.beidou3d.layers.LAYER_LIMIT@
                THEN gridsql._beidou3d_interleave(gridsql._beidou3d_flat_part(checked), layer, heights) END;
END $$;

CREATE OR REPLACE FUNCTION gridsql.beidou3d_above(code text, heights text DEFAULT 'standard') RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql._beidou3d_step(code, heights, true);
COMMENT ON FUNCTION gridsql.beidou3d_above(text, text) IS
'The 3D cell of the same level on top of this one, or NULL at the top of the grid.';

CREATE OR REPLACE FUNCTION gridsql.beidou3d_below(code text, heights text DEFAULT 'standard') RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql._beidou3d_step(code, heights, false);
COMMENT ON FUNCTION gridsql.beidou3d_below(text, text) IS
'The 3D cell of the same level underneath this one, or NULL at the bottom of the grid.';
