-- Makes tiles of format 1, which a Citus reference table still gets: format 2 reads through views and writes from a
-- trigger's WHEN clause, and Citus can point neither at a shard. Also takes format 1 apart, for drop_ and refresh_tiles.
-- needs: compat/postgis/tiles_upkeep.sql postgis/tiles/meeting.sql postgis/tiles/ranges.sql

-- Those objects of a stem that exist, as ALTER and DROP name them, in an order in which they can be dropped.
CREATE OR REPLACE FUNCTION gridsql._tiles_objects(schema name, stem text) RETURNS TABLE (kind text, identity text)
LANGUAGE sql STABLE AS $$
    SELECT kind, identity FROM (
        SELECT place, 'FUNCTION', p.oid::regprocedure::text
        FROM (VALUES (1, '_at'), (1, '_meeting'), (1, '_ranges'), (1, '_keep'), (3, '_shows')) AS wanted (place, suffix)
        JOIN pg_proc AS p ON p.proname = gridsql._tiles_name(stem, suffix) AND p.pronamespace = quote_ident(schema)::regnamespace
        WHERE suffix = '_shows' OR coalesce(pg_get_function_sqlbody(p.oid), p.prosrc) ~ 'gridsql[.]_(keep_)?tile'  -- not a user's overload
        UNION ALL
        SELECT 2, 'TABLE', to_regclass(gridsql._tiles_object(schema, stem, suffix))::text FROM unnest('{_tiles,_levels}'::text[]) AS suffix
        UNION ALL
        SELECT 2, 'TYPE', to_regtype(gridsql._tiles_object(schema, stem, '_range'))::text
    ) AS objects (place, kind, identity)
    WHERE identity IS NOT NULL ORDER BY place
$$;

-- The statements that make the functions with which a table's tiles are joined.
CREATE OR REPLACE FUNCTION gridsql._tiles_functions(
    tbl regclass, col name, level integer, heights name[], keys name[], types text[], schema name, stem text)
RETURNS SETOF text LANGUAGE plpgsql STABLE AS $$
DECLARE
    tiles CONSTANT text := gridsql._tiles_local(gridsql._tiles_object(schema, stem, '_tiles')::regclass);
    equalities CONSTANT text[] := gridsql._tiles_equalities(tbl);
    geometry CONSTANT text := pg_typeof(NULL::@postgis@.geometry);
    stored CONSTANT text := gridsql._tiles_each('t.key%s', ', ', keys);
    result CONSTANT text := format('TABLE (%s)', gridsql._tiles_each('%2$I %3$s', ', ', keys, types));
    form CONSTANT text := 'CREATE FUNCTION %s(%s) RETURNS %s LANGUAGE sql STABLE PARALLEL SAFE %s %s';
    readable CONSTANT text := format('gridsql._tiles_readable(%L, %L, true)', tbl, stem);
    -- A side table's policy does not bind its owner, so the functions see to FORCE ROW LEVEL SECURITY themselves.
    shown CONSTANT text := format(
        'CASE WHEN row_security_active(%L::regclass) AND NOT row_security_active(%L::regclass) THEN %s(%s) ELSE true END',
        tbl, tiles, gridsql._tiles_object(schema, stem, '_shows'), stored);
    allowed CONSTANT text := CASE WHEN level IS NULL THEN shown ELSE readable || ' AND ' || shown END;
    levels CONSTANT text := CASE WHEN level IS NOT NULL THEN format('ARRAY[%s]', level) ELSE format(
        '(SELECT array_agg(level) FROM %s WHERE %s)',
        gridsql._tiles_local(gridsql._tiles_object(schema, stem, '_levels')::regclass), readable) END;
    scales CONSTANT text := CASE WHEN level IS NULL THEN format('gridsql._tile_scales(%s)', levels) ELSE format(
        '(SELECT gridsql._tile_across(%1$s), gridsql._tile_up(%1$s), gridsql._tile_columns(%1$s), %1$s)', level) END;
    guarded CONSTANT text := format('gridsql._tiles_guarded(%L)', tiles);
    query text;
    input text;
    shape text;
BEGIN
    query := format('(SELECT gridsql._tile_key($1, $2, l.across, l.up, l.columns) AS tile, '
                    'gridsql._tile_square($1, $2, l.across, l.up) AS square, l.level '
                    'FROM %s AS l (across, up, columns, level)) AS p', scales);
    -- Behind an outer join, these two are worked out once for each point, and not again for each tile that it meets.
    -- With a fixed level that would keep the caller's LEFT JOIN from being hashed.
    query := format(
        'SELECT %1$s FROM %2$s, int8up(CASE WHEN %3$s THEN p.tile END) AS bare, %4$s AS t '
        'WHERE t.tile = CASE WHEN %3$s THEN bare ELSE p.tile END AND p.level IS NOT NULL AND %5$s '
        'AND CASE WHEN t.piece IS NULL THEN true '
        'WHEN get_bit(t.raster, p.square) = 0 THEN false WHEN get_bit(t.raster, p.square + 1) = 1 THEN true '
        'WHEN t.frame IS NOT NULL AND (t.frame >> (p.square >> 1 & 31)) & (t.frame >> (32 + (p.square >> 6))) & 1 = 0 THEN false '
        'ELSE gridsql._tile_piece_holds(t.piece, $1, $2) END',
        stored, CASE WHEN level IS NULL THEN format('(SELECT) AS once LEFT JOIN %s ON true', query) ELSE query END,
        guarded, tiles, allowed);
    RETURN NEXT format(form, gridsql._tiles_object(schema, stem, '_at'), 'lng float8, lat float8', result, 'ROWS 1',
                       gridsql._tiles_body(tbl, query));
    IF heights IS NOT NULL THEN
        RETURN NEXT format(form, gridsql._tiles_object(schema, stem, '_at'), 'lng float8, lat float8, height float8', result,
                           'ROWS 1', gridsql._tiles_body(tbl, query || ' AND $3 >= t.bottom AND $3 <= t.top'));
    END IF;

    -- The planner takes a range for 0.5% of the tiles, and would use a bitmap and JIT. A LIMIT that it cannot
    -- work out, which here is none, makes it expect a tenth as many.
    FOR input, shape IN VALUES (geometry, '$1'), (pg_typeof(NULL::@postgis@.geography)::text, 'gridsql._as_geometry($1)') LOOP
        query := format(
            'SELECT DISTINCT %1$s%2$s FROM gridsql._tile_probes(%3$s, %4$s) AS p, LATERAL (SELECT * FROM ('
            'SELECT * FROM %5$s AS t WHERE t.tile BETWEEN p.first AND p.last LIMIT %6$s) AS t LIMIT %6$s) AS t WHERE %7$s AND %8$s',
            stored, CASE WHEN heights IS NOT NULL THEN ', t.bottom, t.top' END, shape, levels, tiles, 'nullif(p.first, p.first)',
            allowed, format(CASE WHEN heights IS NULL THEN '%s' ELSE 'CASE WHEN gridsql._tile_reaches(%2$s, t.bottom, t.top) THEN %1$s END' END,
                'gridsql._tile_meets(t.raster, t.piece, t.edges, t.tile = p.start, p.square, p.lng, p.lat, p.part)', shape));
        IF heights IS NOT NULL THEN
            query := format(
                'SELECT %1$s FROM (%2$s OFFSET 0) AS t WHERE gridsql._tile_between(%3$s, t.bottom, t.top) OR (SELECT '
                'gridsql._tile_enters(%3$s, gridsql._as_geometry(z.%4$I), t.bottom, t.top) FROM ONLY %5$s AS z WHERE %6$s)',
                stored, query, shape, col, gridsql._tiles_local(tbl),
                gridsql._tiles_each('z.%2$I %3$s t.key%1$s', ' AND ', keys, equalities));
        END IF;
        RETURN NEXT format(form, gridsql._tiles_object(schema, stem, '_meeting'), 'shape ' || input, result, 'ROWS 2',
                           gridsql._tiles_body(tbl, query));
    END LOOP;

    -- STRICT keeps this one from being inlined. The planner then costs one range, and prefers the points' index.
    RETURN NEXT format(
        'CREATE TYPE %s AS (grid text, lo bigint, hi bigint, west float8, east float8, own boolean, first bigint, '
        'last bigint, across float8, up float8, columns bigint, raster varbit, pieces %s[])',
        gridsql._tiles_object(schema, stem, '_range'), geometry);
    query := format(
        'SELECT r.* FROM (SELECT array_agg(tile), array_agg(raster), array_agg(piece) '
        'FROM (SELECT * FROM %s AS t WHERE %s AND %s AND %s ORDER BY tile) AS t) AS a (tiles, rasters, pieces), '
        'gridsql._tile_ranges(a.tiles, a.rasters, a.pieces, $%s, $%s) AS r',
        tiles, gridsql._tiles_each('t.key%1$s %3$s $%1$s', ' AND ', keys, equalities), readable, shown,
        cardinality(keys) + 1, cardinality(keys) + 2);
    RETURN NEXT format(
        form, gridsql._tiles_object(schema, stem, '_ranges'),
        gridsql._tiles_each('key%s %3$s', ', ', keys, types) || ', grid text, level integer DEFAULT 10',
        'SETOF ' || gridsql._tiles_object(schema, stem, '_range'), 'STRICT ROWS 1', gridsql._tiles_body(tbl, query));
END $$;

-- The statements that let a role read of the side tables just what it may read of the table, now and after any GRANT.
CREATE OR REPLACE FUNCTION gridsql._tiles_policies(tbl regclass, keys name[], types text[], schema name, stem text)
RETURNS SETOF text LANGUAGE plpgsql STABLE AS $$
DECLARE
    tiles CONSTANT text := gridsql._tiles_object(schema, stem, '_tiles');
    levels CONSTANT text := gridsql._tiles_object(schema, stem, '_levels');
    shows CONSTANT text := gridsql._tiles_object(schema, stem, '_shows');
    readable CONSTANT text := format('gridsql._tiles_readable(%L, %L, false)', tbl, stem);
    query CONSTANT text := format('SELECT EXISTS (SELECT FROM ONLY %s AS z WHERE %s)', gridsql._tiles_local(tbl),
                                  gridsql._tiles_each('z.%2$I %3$s $%1$s', ' AND ', keys, gridsql._tiles_equalities(tbl)));
BEGIN
    RETURN NEXT format('CREATE FUNCTION %s(%s) RETURNS boolean LANGUAGE sql STABLE PARALLEL SAFE COST 1 %s',
                       shows, array_to_string(types, ', '), gridsql._tiles_body(tbl, query));
    RETURN NEXT format(
        'CREATE POLICY as_the_table ON %1$s FOR SELECT USING (CASE WHEN NOT has_table_privilege(%2$L::regclass, ''SELECT'') '
        'AND NOT %3$s THEN false WHEN row_security_active(%2$L::regclass) THEN %4$s(%5$s) ELSE true END)',
        tiles, tbl, readable, shows, gridsql._tiles_each('key%s', ', ', keys));
    RETURN NEXT format('CREATE POLICY as_the_table ON %s FOR SELECT USING (%s)', levels, readable);
    RETURN NEXT format('ALTER TABLE %s ENABLE ROW LEVEL SECURITY', tiles);
    RETURN NEXT format('ALTER TABLE %s ENABLE ROW LEVEL SECURITY', levels);
END $$;

-- The statements that make the triggers. They are per row, so that they fire for a partition and on a replica too.
CREATE OR REPLACE FUNCTION gridsql._tiles_triggers(
    tbl regclass, col name, level integer, heights name[], keys name[], schema name, stem text)
RETURNS SETOF text LANGUAGE plpgsql STABLE AS $$
DECLARE
    keep CONSTANT text := gridsql._tiles_object(schema, stem, '_keep');
    columns CONSTANT name[] := col || keys || ARRAY(SELECT DISTINCT h FROM unnest(heights) AS h WHERE h <> ALL (keys));
    form CONSTANT text := 'CREATE TRIGGER %I AFTER %s ON %s FOR EACH %s EXECUTE FUNCTION %s(%s%L)';
    watch CONSTANT text := format('gridsql._tiles_watch(%L, pg_column_size(new.%I))', tbl, col);
    differs CONSTANT text := format('record_image_ne(ROW(%s), ROW(%s))', gridsql._tiles_each('old.%2$I', ', ', columns),
                                    gridsql._tiles_each('new.%2$I', ', ', columns));
BEGIN
    RETURN NEXT format(
        'CREATE FUNCTION %s() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS '
        '$keep$ BEGIN PERFORM gridsql._keep_tiles(TG_RELID, TG_ARGV[TG_NARGS - 1], TG_OP, OLD, NEW); RETURN NULL; END $keep$', keep);
    RETURN NEXT format(form, gridsql._tiles_name(stem, '_tiles_write'), 'INSERT OR DELETE', tbl, 'ROW', keep, '', stem);
    RETURN NEXT format(form, gridsql._tiles_name(stem, '_tiles_truncate'), 'TRUNCATE', tbl, 'STATEMENT', keep, '', stem);
    RETURN NEXT format(form, gridsql._tiles_name(stem, '_tiles_change'), 'UPDATE', tbl,
                       format('ROW WHEN (%s AND %s)', watch, differs), keep, '', stem);
    RETURN NEXT format(
        form, gridsql._tiles_name(stem, '_tiles_set'), 'UPDATE OF ' || gridsql._tiles_each('%2$I', ', ', columns), tbl,
        format('ROW WHEN (NOT %s AND %s)', watch, differs), keep,
        format('''gridsql tiles 1 %s %s %s %s'', ', coalesce(level, 0), cardinality(keys),
               coalesce(array_position(columns, heights[array_lower(heights, 1)]), 0),
               coalesce(array_position(columns, heights[array_upper(heights, 1)]), 0)), stem);
END $$;

-- Gives a stem's objects to the table's owner, with the grants that they need and none from default privileges.
CREATE OR REPLACE FUNCTION gridsql._tiles_hand_over(tbl regclass, schema name, stem text) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    owner CONSTANT regrole := relowner FROM pg_class WHERE oid = tbl;
    object record;
    grantee oid;
BEGIN
    FOR object IN SELECT * FROM gridsql._tiles_objects(schema, stem) LOOP
        EXECUTE format('ALTER %s %s OWNER TO %s', object.kind, object.identity, owner);
        FOR grantee IN SELECT DISTINCT (aclexplode(CASE object.kind
            WHEN 'TABLE' THEN (SELECT relacl FROM pg_class WHERE oid = to_regclass(object.identity))
            WHEN 'FUNCTION' THEN (SELECT proacl FROM pg_proc WHERE oid = to_regprocedure(object.identity)) END)).grantee
        LOOP
            CONTINUE WHEN grantee IN (0, owner);
            EXECUTE format('REVOKE ALL ON %s %s FROM %s', object.kind, object.identity, grantee::regrole);
        END LOOP;
        EXECUTE format('REVOKE ALL ON %s %s FROM PUBLIC', object.kind, object.identity);
        CONTINUE WHEN object.kind = 'FUNCTION'
            AND to_regprocedure(object.identity) = to_regprocedure(gridsql._tiles_object(schema, stem, '_keep') || '()');
        EXECUTE format('GRANT %s ON %s %s TO PUBLIC',
                       CASE object.kind WHEN 'TABLE' THEN 'SELECT' ELSE 'ALL' END, object.kind, object.identity);
    END LOOP;
END $$;

-- Citus's coordinator refuses a join in which it sees a shard, so its own copies of the functions are made STRICT,
-- which keeps them from being inlined. The workers inline theirs.
CREATE OR REPLACE FUNCTION gridsql._tiles_hide_shards(schema name, stem text) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    propagation CONSTANT text := current_setting('citus.enable_ddl_propagation');
    function text;
BEGIN
    PERFORM set_config('citus.enable_ddl_propagation', 'off', true);
    FOR function IN SELECT identity FROM gridsql._tiles_objects(schema, stem) WHERE kind = 'FUNCTION' LOOP
        EXECUTE format('ALTER FUNCTION %s STRICT', function);
    END LOOP;
    PERFORM set_config('citus.enable_ddl_propagation', propagation, true);
END $$;

-- The caller has locked and checked the table, and claimed the stem.
CREATE OR REPLACE FUNCTION gridsql._tiles_make_format_1(
    tbl regclass, col name, level integer, heights name[], keys name[], schema name, stem text)
RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    class pg_class;
    types text[];
    collated text[];
    tiles text;
    levels_table text;
    persistence text;
    levels integer[];
    statement text;
BEGIN
    PERFORM gridsql._tiles_local(tbl);
    IF current_setting('transaction_isolation') IN ('repeatable read', 'serializable') THEN
        RAISE invalid_transaction_state USING MESSAGE = format('the tiles of %s must be made in READ COMMITTED', tbl),
            DETAIL = 'An older snapshot would miss rows that others have just written.';
    END IF;
    SELECT * INTO class FROM pg_class WHERE oid = tbl;
    SELECT array_agg(format_type(a.atttypid, a.atttypmod) ORDER BY k.place),
           array_agg(concat(format_type(a.atttypid, a.atttypmod), ' COLLATE ' || nullif(a.attcollation, 0)::regcollation) ORDER BY k.place)
    INTO types, collated
    FROM unnest(keys) WITH ORDINALITY AS k (name, place) JOIN pg_attribute AS a ON (a.attrelid, a.attname) = (tbl, k.name);
    tiles := gridsql._tiles_object(schema, stem, '_tiles');
    levels_table := gridsql._tiles_object(schema, stem, '_levels');
    persistence := CASE class.relpersistence WHEN 'u' THEN 'UNLOGGED' END;

    -- A hash join carries whole rows, so a large piece goes out of line. Coordinates do not compress.
    EXECUTE format(
        'CREATE %1$s TABLE %2$s (tile bigint NOT NULL, %3$s, %4$s raster varbit, frame bigint, piece %5$s, edges %5$s) '
        'WITH (toast_tuple_target = 512); '
        'ALTER TABLE %2$s ALTER raster SET STORAGE PLAIN, ALTER piece SET STORAGE EXTERNAL, ALTER edges SET STORAGE EXTERNAL, '
        'ALTER raster SET STATISTICS 0, ALTER piece SET STATISTICS 0, ALTER edges SET STATISTICS 0',
        persistence, tiles, gridsql._tiles_each('key%s %2$s', ', ', collated),
        CASE WHEN heights IS NOT NULL THEN 'bottom float8, top float8,' END, pg_typeof(NULL::@postgis@.geometry));
    EXECUTE format('CREATE %s TABLE %s (level integer); ALTER TABLE %2$s REPLICA IDENTITY FULL', persistence, levels_table);
    EXECUTE format('COMMENT ON TABLE %1$s IS %3$L; COMMENT ON TABLE %2$s IS %3$L', tiles, levels_table,
                   'gridsql tiles, kept by triggers. Remove them with gridsql.drop_tiles.');

    IF class.relforcerowsecurity THEN  -- which would hide rows from the owner
        EXECUTE format('ALTER TABLE %s NO FORCE ROW LEVEL SECURITY', tbl);
    END IF;
    IF level IS NULL THEN
        levels := gridsql._tile_choose_levels(tbl, col);
        EXECUTE format('INSERT INTO %s SELECT unnest($1)', levels_table) USING levels;
    END IF;
    EXECUTE gridsql._tiles_insert(tiles, 'ONLY ' || tbl, col, keys, heights, false) USING 0, coalesce(levels, ARRAY[level]);
    IF class.relforcerowsecurity THEN
        EXECUTE format('ALTER TABLE %s FORCE ROW LEVEL SECURITY', tbl);
    END IF;
    EXECUTE format('ALTER TABLE %1$s ADD PRIMARY KEY (%2$s, tile); CREATE INDEX ON %1$s (tile); ANALYZE %1$s, %3$s',
                   tiles, gridsql._tiles_each('key%s', ', ', keys), levels_table);
    IF gridsql._tiles_on_citus(tbl) THEN
        PERFORM set_config('citus.enable_unsafe_triggers', 'on', true);
        PERFORM pg_catalog.create_reference_table(tiles), pg_catalog.create_reference_table(levels_table);
    END IF;

    FOR statement IN
        SELECT gridsql._tiles_policies(tbl, keys, types, schema, stem)
        UNION ALL SELECT gridsql._tiles_functions(tbl, col, level, heights, keys, types, schema, stem)
        UNION ALL SELECT gridsql._tiles_triggers(tbl, col, level, heights, keys, schema, stem)
    LOOP
        EXECUTE statement;
    END LOOP;
    PERFORM gridsql._tiles_hand_over(tbl, schema, stem);
    IF gridsql._tiles_on_citus(tbl) THEN
        PERFORM gridsql._tiles_hide_shards(schema, stem);
    END IF;
END $$;

-- A table's tiles of format 1, whole or not. After DROP COLUMN ... CASCADE only their stem tells of the column.
CREATE OR REPLACE FUNCTION gridsql._tiles_of_format_1(tbl regclass) RETURNS TABLE (schema name, stem text, keeper oid)
LANGUAGE sql STABLE AS $$
    SELECT DISTINCT n.nspname, (gridsql._side_arguments(t.tgargs))[t.tgnargs], p.oid
    FROM pg_catalog.pg_trigger AS t JOIN pg_catalog.pg_proc AS p ON p.oid = t.tgfoid
    JOIN pg_catalog.pg_namespace AS n ON n.oid = p.pronamespace
    WHERE t.tgrelid = tbl AND p.prosrc LIKE '%gridsql._keep_tiles(%'
$$;

-- Drops the triggers of tiles of format 1, if these are such.
CREATE OR REPLACE FUNCTION gridsql._tiles_stop_format_1(tbl regclass, stem text) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    trigger name;
BEGIN
    IF gridsql._tiles_on_citus(tbl) THEN
        PERFORM set_config('citus.enable_unsafe_triggers', 'on', true);
    END IF;
    FOR trigger IN SELECT t.tgname FROM gridsql._tiles_of_format_1(tbl) AS f JOIN pg_trigger AS t ON t.tgfoid = f.keeper
                   WHERE t.tgrelid = tbl AND f.stem = _tiles_stop_format_1.stem LOOP
        EXECUTE format('DROP TRIGGER %I ON %s', trigger, tbl);
    END LOOP;
END $$;

-- Removes what format 2 has no use for, once its functions have replaced the old ones.
CREATE OR REPLACE FUNCTION gridsql._tiles_shed_format_1(schema name, stem text) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    side regclass;
BEGIN
    FOR side IN SELECT polrelid FROM pg_policy
                WHERE polrelid = ANY (gridsql._side_tables(schema, stem, '{_tiles,_levels}')) AND polname = 'as_the_table' LOOP
        EXECUTE format('DROP POLICY as_the_table ON %1$s; REVOKE ALL ON %1$s FROM PUBLIC', side);
    END LOOP;
    PERFORM gridsql._side_drop_objects(schema, stem, '{_keep,_shows}');
END $$;
