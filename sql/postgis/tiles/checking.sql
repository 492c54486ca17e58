-- Finds what is wrong with tiles.
-- needs: postgis/tiles/creating.sql

-- What is wrong with a row's tiles, which have this level and digest, and hold the shape `whole` or in pieces.
CREATE OR REPLACE FUNCTION gridsql._tile_compare(
    shape @postgis@.geometry, bottom float8, top float8, volume boolean, level integer, whole boolean, digest text)
RETURNS text LANGUAGE plpgsql STABLE AS $$
DECLARE
    region @postgis@.geometry;
    fit record;
BEGIN
    region := gridsql._tile_region(shape, bottom, top);
    IF region IS NULL OR level IS NULL THEN
        RETURN CASE WHEN region IS NOT NULL THEN 'has no tiles' WHEN level IS NOT NULL THEN 'has tiles, and no shape' END;
    END IF;
    fit := gridsql._tile_fit(region, ARRAY[level]);
    IF fit.tiles <= 1000000 AND NOT (whole AND fit.extent * gridsql._tile_up(level) > 3) THEN  -- else it has grown past them
        IF digest = (
            SELECT md5(string_agg(md5(CASE WHEN volume
                THEN ROW(c.tile, c.raster, c.frame, c.piece, coalesce(bottom, '-Infinity'), coalesce(top, 'Infinity'))::text
                ELSE ROW(c.tile, c.raster, c.frame, c.piece)::text END), '' ORDER BY c.tile))
            FROM (SELECT * FROM gridsql._tile_cut_small(region, level) WHERE whole
                  UNION ALL SELECT * FROM gridsql._tile_cut_large(region, level) WHERE NOT whole) AS c) THEN
            RETURN NULL;
        END IF;
    END IF;
    RETURN 'has the tiles of another shape, or of other heights';
EXCEPTION WHEN data_exception THEN
    RETURN 'cannot have tiles: ' || SQLERRM;
END $$;

-- What any role can tell of a column's tiles, without reading them.
CREATE OR REPLACE FUNCTION gridsql._tiles_faults(tbl regclass, col name) RETURNS TABLE (problem text, cure text)
LANGUAGE plpgsql STABLE STRICT SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    tiling record;
BEGIN
    SELECT * INTO tiling FROM gridsql._tiles_find(tbl, col);
    IF NOT FOUND THEN
        RAISE undefined_object USING MESSAGE = format('column %I of %s has no tiles', col, tbl);
    ELSIF tiling.keys IS NULL THEN
        RETURN QUERY SELECT format('the tiles of %s have lost a trigger, or a column that they were made from', tbl),
                            format('run SELECT gridsql.drop_tiles(%L, %L)', tbl, col);
    ELSIF tiling.format > 1 THEN
        RETURN QUERY SELECT * FROM gridsql._side_check(tbl, 'tiles', tiling.schema, tiling.stem);
    ELSIF NOT gridsql._tiles_on_citus(tbl) THEN
        RETURN QUERY SELECT format('the tiles of %s are in format 1, which does not notice every change to the table', tbl),
                            format('run SELECT gridsql.refresh_tiles(%L, %L)', tbl, col);
    END IF;
    -- After two tables swap names, a query that means one's functions gets the other's.
    RETURN QUERY
    SELECT format('the tiles of %s have the name %I, which suggests that they are those of %s', tbl, tiling.stem, c.oid::regclass),
           'drop the tiles of both with gridsql.drop_tiles, and make those that you need again'
    FROM pg_class AS c JOIN pg_namespace AS n ON n.oid = c.relnamespace
    WHERE n.nspname = tiling.schema AND c.relname = left(tiling.stem, -1 - length(col))::name AND c.relkind = 'r' AND c.oid <> tbl
      AND c.relname || '_' || col = tiling.stem;
END $$;

CREATE OR REPLACE FUNCTION gridsql.check_tiles(tbl regclass, col name) RETURNS TABLE (problem text, cure text)
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET jit = off SET extra_float_digits = 1 AS $$
DECLARE
    tiling record;
    marks jsonb;
    forced boolean;
BEGIN
    PERFORM gridsql._side_check_owner(tbl, col, 'tiles');
    RETURN QUERY SELECT * FROM gridsql._tiles_faults(tbl, col);
    SELECT * INTO tiling FROM gridsql._tiles_find(tbl, col);
    -- The rows are compared only if the key is as it was, and this role can read the tiles.
    IF gridsql._side_each('{name}', ',', gridsql._tiles_key(tbl)) = (SELECT string_agg(quote_ident(k), ',') FROM unnest(tiling.keys) AS k)
        AND (SELECT pg_has_role(relowner, 'USAGE') FROM pg_class
             WHERE oid = to_regclass(gridsql._side_object(tiling.schema, tiling.stem, '_tiles'))) THEN
        marks := gridsql._tiles_marks(tbl, col, tiling.level, tiling.heights, tiling.keys, tiling.schema, tiling.stem, tiling.keys)
            || jsonb_build_object('is_volume', tiling.heights IS NOT NULL);
        forced := gridsql._side_unforce(tbl);
        RETURN QUERY EXECUTE format(
            'SELECT label || '' '' || fault, CASE WHEN fault LIKE ''cannot%%'' THEN ''correct the row, and '' ELSE '''' END || $1 '
            'FROM (%s) AS wrong (label, fault)', gridsql._side_fill(@file:postgis/tiles/templates/check.sql@, marks))
        USING format('run SELECT gridsql.refresh_tiles(%L, %L)', tbl, col);
        PERFORM gridsql._side_unforce(tbl, forced);
    END IF;
END $$;
COMMENT ON FUNCTION gridsql.check_tiles(regclass, name) IS
'A row for each thing that is wrong with a column''s tiles, with its cure, and none if all is well. It cuts every shape again.';

-- The same as _tiles_faults, for every column that has tiles or has lost them. `gridsql status` prints it.
CREATE OR REPLACE FUNCTION gridsql._tiles_needing_care() RETURNS TABLE (problem text, cure text)
LANGUAGE sql STABLE AS $$
    SELECT f.* FROM (
        SELECT t.tbl, t.col FROM gridsql.list_tiles() AS t
        UNION
        SELECT anchor.tgrelid, s.col FROM pg_catalog.pg_trigger AS anchor, gridsql._side_sets(anchor.tgrelid) AS s
        WHERE anchor.tgnargs = 4 AND s.kind = 'tiles' AND s.stem NOT IN (SELECT t.stem FROM gridsql._tilings(anchor.tgrelid) AS t)
    ) AS tiled
    JOIN pg_catalog.pg_class AS c ON c.oid = tiled.tbl,
    LATERAL gridsql._tiles_faults(CASE WHEN pg_catalog.has_schema_privilege(c.relnamespace, 'USAGE') THEN tiled.tbl END, tiled.col) AS f
    ORDER BY f.problem
$$;
