-- Makes, refreshes and drops a table's tiles, from the files in templates/. The table's own objects outlive upgrades of
-- gridsql by a role that cannot change them, so they are thin. They name PostGIS and each other only where PostgreSQL
-- binds the name for good. tests/tiling/zone_geom.sql shows what they come to.
-- needs: side_tables/making.sql postgis/tiles/marks.sql postgis/tiles/upkeep.sql compat/postgis/tiles_making.sql

-- The primary key of a table that can have these tiles, and otherwise an error that says why it cannot.
CREATE OR REPLACE FUNCTION gridsql._tiles_check_table(tbl regclass, col name, heights name[]) RETURNS name[]
LANGUAGE plpgsql AS $$
DECLARE
    class pg_class := c FROM pg_class AS c WHERE c.oid = tbl;
    wanted name;
    kind regtype;
    keys name[];
    immediate boolean;
BEGIN
    IF class.relkind = 'p' OR EXISTS (SELECT FROM pg_inherits WHERE inhparent = tbl) THEN
        RAISE feature_not_supported USING MESSAGE = format('%s has partitions or child tables, so it cannot have tiles', tbl),
            DETAIL = 'No trigger fires when one is attached, detached or dropped.', HINT = 'Make tiles for each of them.';
    ELSIF class.relkind <> 'r' OR class.relpersistence = 't' THEN
        RAISE wrong_object_type USING MESSAGE = format('%s is not an ordinary, lasting table, so it cannot have tiles', tbl);
    ELSIF heights IS NOT NULL AND (cardinality(heights) <> 2 OR array_ndims(heights) <> 1) THEN
        RAISE invalid_parameter_value
            USING MESSAGE = format('heights %s is not the names of two columns, the bottom and the top', heights);
    END IF;
    FOR n IN 0..coalesce(cardinality(heights), 0) LOOP
        wanted := (ARRAY(SELECT unnest(col || heights)))[n + 1];
        SELECT coalesce(nullif(t.typbasetype, 0), t.oid) INTO kind FROM pg_attribute AS a JOIN pg_type AS t ON t.oid = a.atttypid
        WHERE a.attrelid = tbl AND a.attname = wanted AND a.attnum > 0;
        IF NOT FOUND THEN
            RAISE undefined_column USING MESSAGE = format('%s has no column %L', tbl, wanted);
        ELSIF n = 0 AND kind NOT IN (pg_typeof(NULL::@postgis@.geometry), pg_typeof(NULL::@postgis@.geography)) THEN
            RAISE datatype_mismatch USING MESSAGE = format('column %I of %s is %s, not geometry or geography', col, tbl, kind);
        ELSIF n > 0 AND kind <> ALL ('{int2,int4,int8,float4,float8,numeric}'::regtype[]) THEN
            RAISE datatype_mismatch USING MESSAGE = format('height column %I of %s is %s, not a number', wanted, tbl, kind);
        END IF;
    END LOOP;
    SELECT array_agg(a.attname ORDER BY k.place), bool_and(i.indimmediate) INTO keys, immediate
    FROM pg_index AS i, unnest(i.indkey) WITH ORDINALITY AS k (number, place), pg_attribute AS a
    WHERE i.indrelid = tbl AND i.indisprimary AND k.place <= i.indnkeyatts AND (a.attrelid, a.attnum) = (tbl, k.number);
    IF keys IS NULL THEN
        RAISE invalid_table_definition USING MESSAGE = format('%s has no primary key, which tiles need to name its rows', tbl);
    ELSIF NOT immediate THEN
        RAISE feature_not_supported USING MESSAGE = format('the primary key of %s is deferrable, which tiles do not allow', tbl);
    ELSIF col = ANY (keys) THEN
        RAISE feature_not_supported USING MESSAGE = format('column %I is part of the primary key of %s', col, tbl);
    END IF;
    RETURN keys;
END $$;

-- The rows of a query. INSERT ... SELECT is never parallel, but a query within a function can be.
CREATE OR REPLACE FUNCTION gridsql._tiles_gather(query text, levels integer[], tiles anyelement) RETURNS SETOF anyelement
LANGUAGE plpgsql SET parallel_setup_cost = 0 SET parallel_tuple_cost = 0 SET min_parallel_table_scan_size = '128kB' AS $$
BEGIN
    RETURN QUERY EXECUTE query USING levels;
END $$;

-- Cuts all of a table's shapes into its empty side tables.
CREATE OR REPLACE FUNCTION gridsql._tiles_fill(tbl regclass, col name, level integer, marks jsonb) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    forced CONSTANT boolean := gridsql._side_unforce(tbl);
    levels CONSTANT integer[] := CASE WHEN level IS NULL THEN gridsql._tile_choose_levels(tbl, col) ELSE ARRAY[level] END;
    query CONSTANT text := @file:postgis/tiles/templates/fill.sql@;
BEGIN
    EXECUTE format('INSERT INTO %s SELECT unnest($1) WHERE $2', marks ->> 'levels') USING levels, level IS NULL;
    BEGIN
        EXECUTE format('INSERT INTO %1$s SELECT * FROM gridsql._tiles_gather($1, $2, NULL::%1$s)', marks ->> 'tiles')
        USING gridsql._side_fill(query, marks || '{"and_label": null}'), levels;
    EXCEPTION WHEN data_exception THEN  -- A worker cannot name the row, so this finds it again.
        EXECUTE gridsql._side_fill(query, marks || jsonb_build_object(
            'and_label', gridsql._side_fill(', {label} || ROW({row_key})::text', marks))) USING levels;
        RAISE;
    END;
    PERFORM gridsql._side_unforce(tbl, forced);
END $$;

-- Makes the tiles' objects, or replaces those that are `kept`.
CREATE OR REPLACE FUNCTION gridsql._tiles_make(
    tbl regclass, col name, level integer, heights name[], keys name[], schema name, stem text, kept oid[])
RETURNS void LANGUAGE plpgsql SET client_min_messages = warning AS $$
DECLARE
    -- A function keeps the names of its result, though the key's columns have been renamed.
    names CONSTANT text[] := coalesce(
        (SELECT proargnames[3:] FROM pg_proc WHERE oid = ANY (kept) AND proname = gridsql._side_name(stem, '_at') AND pronargs = 2),
        keys::text[]);
    marks CONSTANT jsonb := gridsql._tiles_marks(tbl, col, level, heights, keys, schema, stem, names)
        || jsonb_build_object('or_replace', CASE WHEN kept <> '{}' THEN 'OR REPLACE' END);
    tiles CONSTANT text := marks ->> 'tiles';
    fresh CONSTANT boolean := to_regclass(tiles) IS NULL;
    given regtype;
BEGIN
    PERFORM gridsql._side_begin(marks, 5, cardinality(keys));
    EXECUTE gridsql._side_fill(@file:postgis/tiles/templates/tables.sql@, marks);
    PERFORM gridsql._tiles_fill(tbl, col, level, marks);
    IF fresh THEN
        EXECUTE gridsql._side_fill('ALTER TABLE {tiles} ADD PRIMARY KEY ({key_names}, tile); CREATE INDEX ON {tiles} (tile)', marks);
    END IF;
    IF marks @> '{"key_is_hashed": true}' AND NOT EXISTS (SELECT FROM pg_index WHERE indrelid = tiles::regclass AND indexprs IS NOT NULL) THEN
        EXECUTE gridsql._side_fill('CREATE INDEX ON {tiles} (({key_hash}))', marks);
    END IF;
    IF pg_relation_size(tiles) > 0 THEN  -- A table that is known to be empty would be planned for as if it stayed so.
        EXECUTE format('ANALYZE %s', tiles);
    END IF;

    EXECUTE gridsql._side_fill(@file:postgis/tiles/templates/views.sql@, marks || jsonb_build_object(
        'row_is_shown', gridsql._side_fill(CASE WHEN marks @> '{"key_leaks": true}' THEN @file:postgis/tiles/templates/shown_by_place.sql@
                                                ELSE 'EXISTS (SELECT FROM {shows}({tile_key}) OFFSET 0)' END, marks)));
    FOR arity IN 2..2 + (heights IS NOT NULL)::integer LOOP
        EXECUTE gridsql._side_fill(@file:postgis/tiles/templates/at.sql@, gridsql._tiles_at_marks(marks, arity = 3));
    END LOOP;
    IF heights IS NOT NULL THEN
        EXECUTE gridsql._side_fill(@file:postgis/tiles/templates/shapes.sql@, marks);
    END IF;
    FOREACH given IN ARRAY ARRAY[pg_typeof(NULL::@postgis@.geometry), pg_typeof(NULL::@postgis@.geography)] LOOP
        EXECUTE gridsql._side_fill(CASE WHEN heights IS NULL THEN @file:postgis/tiles/templates/meeting.sql@
                                        ELSE @file:postgis/tiles/templates/meeting_volumes.sql@ END,
                                   marks || jsonb_build_object('given', given::text));
    END LOOP;
    IF to_regtype(marks ->> 'range') IS NULL THEN
        EXECUTE gridsql._side_fill(@file:postgis/tiles/templates/range.sql@, marks);
    END IF;
    EXECUTE gridsql._side_fill(@file:postgis/tiles/templates/ranges.sql@, marks || jsonb_build_object(
        'grid_and_level', format('$%s, $%s', cardinality(keys) + 1, cardinality(keys) + 2)));
    EXECUTE gridsql._side_fill(@file:postgis/tiles/templates/writing.sql@, marks);
    PERFORM gridsql._tiles_shed_format_1(schema, stem);
    PERFORM gridsql._side_finish(marks, kept);
END $$;

-- A column's tiles, whole or not. Only whole ones have their options, with `keys`.
CREATE OR REPLACE FUNCTION gridsql._tiles_find(tbl regclass, col name)
RETURNS TABLE (schema name, stem text, format integer, level integer, heights name[], keys name[])
LANGUAGE sql STABLE AS $$
    SELECT schema, stem, format, level, heights, keys FROM (
        SELECT t.schema, t.stem, t.format, t.level, t.heights, t.keys FROM gridsql._tilings($1) AS t WHERE t.col = $2
        UNION ALL
        SELECT *, NULL, NULL, NULL FROM (
            SELECT s.schema, s.stem, 2 FROM gridsql._side_sets($1) AS s WHERE s.kind = 'tiles' AND s.col = $2
            UNION ALL
            SELECT f.schema, f.stem, 1 FROM gridsql._tiles_of_format_1($1) AS f WHERE right(f.stem, length($2) + 1) = '_' || $2
        ) AS broken WHERE stem NOT IN (SELECT t.stem FROM gridsql._tilings($1) AS t)
    ) AS found ORDER BY keys IS NULL LIMIT 1
$$;

-- The search path makes a regclass print with its schema, and lets no one's function stand in for a built-in one.
CREATE OR REPLACE FUNCTION gridsql.create_tiles(tbl regclass, col name, level integer DEFAULT NULL, heights name[] DEFAULT NULL)
RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET jit = off AS $$
<<made>>
DECLARE
    keys name[];
    schema name;
    stem text;
    holder regclass;
BEGIN
    PERFORM gridsql._side_lock(tbl, col, 'tiles'), gridsql._beidou_check_level(level);
    keys := gridsql._tiles_check_table(tbl, col, heights);
    IF EXISTS (SELECT FROM gridsql._tilings(tbl) AS t WHERE t.col = create_tiles.col) THEN
        RAISE duplicate_object USING MESSAGE = format('column %I of %s already has tiles', col, tbl);
    END IF;
    PERFORM gridsql.drop_tiles(tbl, col, if_exists => true);  -- what a dropped column of this name has left
    SELECT n.nspname, c.relname || '_' || col INTO schema, stem
    FROM pg_class AS c JOIN pg_namespace AS n ON n.oid = c.relnamespace WHERE c.oid = tbl;
    SELECT t.tbl INTO holder FROM gridsql.list_tiles() AS t WHERE t.schema = made.schema AND t.name = stem;
    PERFORM gridsql._side_claim_stem('tiles', schema, stem, gridsql._tiles_suffixes(), holder);
    IF gridsql._tiles_on_citus(tbl) THEN
        PERFORM gridsql._tiles_make_format_1(tbl, col, level, heights, keys, schema, stem);
    ELSE
        PERFORM gridsql._tiles_make(tbl, col, level, heights, keys, schema, stem, '{}');
    END IF;
END $$;
COMMENT ON FUNCTION gridsql.create_tiles(regclass, name, integer, name[]) IS
'Indexes a column of shapes by tiles, which triggers keep current, and makes the functions TABLE_COLUMN_at, _meeting and _ranges. `level` fixes the BeiDou level, and `heights` names the bottom and top columns of volumes.';

CREATE OR REPLACE FUNCTION gridsql.refresh_tiles(tbl regclass, col name)
RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET jit = off AS $$
DECLARE
    tiling record;
    keys name[];
    kept oid[];
BEGIN
    PERFORM gridsql._side_lock(tbl, col, 'tiles');
    SELECT * INTO tiling FROM gridsql._tiles_find(tbl, col);
    IF NOT FOUND THEN
        RAISE undefined_object USING MESSAGE = format('column %I of %s has no tiles', col, tbl);
    ELSIF tiling.keys IS NULL THEN
        RAISE object_not_in_prerequisite_state USING MESSAGE = format(
            'the tiles of %s have lost a column, or the trigger that had their options; run gridsql.drop_tiles, '
            'and then gridsql.create_tiles', tbl);
    END IF;
    keys := gridsql._tiles_check_table(tbl, col, tiling.heights);
    IF gridsql._tiles_on_citus(tbl) THEN
        PERFORM gridsql.drop_tiles(tbl, col);
        PERFORM gridsql.create_tiles(tbl, col, tiling.level, tiling.heights);
        RETURN;
    END IF;
    PERFORM gridsql._side_lock_all(tbl, gridsql._side_tables(tiling.schema, tiling.stem, gridsql._tiles_suffixes()));
    PERFORM gridsql._tiles_stop_format_1(tbl, tiling.stem);
    kept := gridsql._side_reopen(tbl, 'tiles', tiling.schema, tiling.stem, gridsql._tiles_suffixes(), keys = tiling.keys);
    PERFORM gridsql._tiles_make(tbl, col, tiling.level, tiling.heights, keys, tiling.schema, tiling.stem, kept);
END $$;
COMMENT ON FUNCTION gridsql.refresh_tiles(regclass, name) IS
'Makes a column''s tiles again, in the newest format, for the table''s present owner, and with levels chosen afresh. Views and grants stay.';

CREATE OR REPLACE FUNCTION gridsql.drop_tiles(tbl regclass, col name, if_exists boolean DEFAULT false)
RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    tiling record;
BEGIN
    PERFORM gridsql._side_lock(tbl, col, 'tiles');
    SELECT * INTO tiling FROM gridsql._tiles_find(tbl, col);
    IF FOUND THEN
        PERFORM gridsql._tiles_stop_format_1(tbl, tiling.stem);
        PERFORM gridsql._side_drop(tbl, 'tiles', tiling.schema, tiling.stem, gridsql._tiles_suffixes());
    ELSIF if_exists IS NOT TRUE THEN
        RAISE undefined_object USING MESSAGE = format('column %I of %s has no tiles', col, tbl);
    END IF;
END $$;
COMMENT ON FUNCTION gridsql.drop_tiles(regclass, name, boolean) IS
'Removes all that create_tiles made for a column. Call it before dropping the table, or changing the column''s type or the key.';
