-- What tiles of format 1 call, and the names by which the release that made them asks. Those signatures never change.
-- needs: postgis/tiles/catalog.sql postgis/tiles/citus.sql postgis/tiles/levels.sql postgis/tiles/meeting.sql

CREATE OR REPLACE FUNCTION gridsql._tiles_name(stem text, suffix text) RETURNS text
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
RETURN gridsql._side_name(stem, suffix);

CREATE OR REPLACE FUNCTION gridsql._tiles_object(schema name, stem text, suffix text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN quote_ident(schema) || '.' || quote_ident(gridsql._tiles_name(stem, suffix));

-- The qualified equality of each column of a table's primary key, in order.
CREATE OR REPLACE FUNCTION gridsql._tiles_equalities(tbl regclass) RETURNS text[]
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN ARRAY(
        SELECT (SELECT format('OPERATOR(%s.%s)', o.oprnamespace::regnamespace, o.oprname)
                FROM pg_catalog.pg_opclass AS c
                JOIN pg_catalog.pg_amop AS a ON (a.amopfamily, a.amoplefttype, a.amoprighttype, a.amopstrategy)
                                              = (c.opcfamily, c.opcintype, c.opcintype, 3::smallint)
                JOIN pg_catalog.pg_operator AS o ON o.oid = a.amopopr
                WHERE c.oid = class)
        FROM pg_catalog.pg_index AS i, unnest(i.indclass) AS class WHERE i.indrelid = tbl AND i.indisprimary);
END $$;

-- format(pattern, n, a[n], b[n]) for each n, joined.
CREATE OR REPLACE FUNCTION gridsql._tiles_each(pattern text, separator text, a text[], b text[] DEFAULT NULL) RETURNS text
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    joined text;
BEGIN
    FOR n IN 1..coalesce(cardinality(a), 0) LOOP
        joined := concat_ws(separator, joined, format(pattern, n, a[n], b[n]));
    END LOOP;
    RETURN coalesce(joined, '');
END $$;

-- Whether the current role may read the columns from which tiles are made. If not, it can raise an error instead.
-- Users' own functions and policies call this, so its signature never changes.
CREATE OR REPLACE FUNCTION gridsql._tiles_readable(tbl regclass, stem text, required boolean) RETURNS boolean
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE COST 1 AS $$
BEGIN
    IF pg_catalog.has_table_privilege(tbl, 'SELECT') THEN
        RETURN true;
    ELSIF (SELECT pg_catalog.bool_and(pg_catalog.has_column_privilege(tbl, needed, 'SELECT'))
           FROM gridsql._tilings(tbl) AS t, pg_catalog.unnest(t.col || t.keys || t.heights) AS needed
           WHERE t.stem = _tiles_readable.stem) THEN
        RETURN true;
    ELSIF required THEN
        RAISE insufficient_privilege USING MESSAGE = format('permission denied for table %s', tbl),
            HINT = 'Its tiles need SELECT on its key, its shapes and any heights.';
    END IF;
    RETURN false;
END $$;

-- Whether a side table's policy binds the current role. PostgreSQL then looks a key up in the index only if it is a
-- bare column, which costs a step for each point. This is IMMUTABLE so that the planner can leave the step out. It
-- picks between two spellings of one result, and a plan is made again when the role changes. Users' functions call it.
CREATE OR REPLACE FUNCTION gridsql._tiles_guarded(tiles regclass) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN pg_catalog.row_security_active(tiles);
END $$;

-- An INSERT of the tiles of the rows z of `source`, at one of the levels $2. Naming the row in an error takes a
-- savepoint, which Citus cannot make during a COPY.
CREATE OR REPLACE FUNCTION gridsql._tiles_insert(
    tiles text, source text, col name, keys name[], heights name[], on_citus boolean)
RETURNS text LANGUAGE plpgsql STABLE AS $$
DECLARE
    key CONSTANT text := gridsql._tiles_each('z.%2$I', ', ', keys);
BEGIN
    RETURN format(
        'INSERT INTO %s SELECT c.tile, %s, %s c.raster, c.frame, c.piece, c.edges '
        'FROM %s AS z, gridsql._tile_cut(gridsql._as_geometry(z.%I), $2, true, %s, %s) AS c',
        tiles, key, gridsql._tiles_each('coalesce(z.%2$I::float8, %3$L),', ' ', heights, '{-Infinity,Infinity}'), source, col,
        coalesce(nullif(gridsql._tiles_each('z.%2$I::float8', ', ', heights), ''), 'NULL, NULL'),
        CASE WHEN on_citus THEN 'NULL'
             ELSE format('%L || ROW(%s)::text', format('the row with (%s) = ', array_to_string(keys, ', ')), key) END);
END $$;

-- The levels that a table has, with one more if a new shape needs it. The first shape looks at all that came with it.
-- Two writers may each add the same level, as neither should wait for the other.
CREATE OR REPLACE FUNCTION gridsql._tiles_levels_for(
    shape @postgis@.geometry, tbl regclass, col name, tiles text, levels_table text) RETURNS integer[]
LANGUAGE plpgsql AS $$
DECLARE
    addition CONSTANT text := format('INSERT INTO %s SELECT unnest($1)', levels_table);
    levels integer[];
    fit record;
    unfit boolean;
BEGIN
    IF @postgis@.ST_IsEmpty(shape) THEN
        RETURN '{}';
    END IF;
    EXECUTE format('SELECT ARRAY(SELECT DISTINCT level FROM %s ORDER BY 1)', levels_table) INTO levels;
    IF levels = '{}' AND tbl IS NOT NULL THEN
        levels := gridsql._tile_choose_levels(tbl, col);
        EXECUTE addition USING levels;
    END IF;
    fit := gridsql._tile_fit(shape, levels);
    IF fit.spot IS NOT NULL THEN
        EXECUTE format('SELECT EXISTS (SELECT FROM %s WHERE tile = $1 OFFSET 32)', tiles) INTO unfit USING fit.spot;
    ELSE  -- A few shapes with many tiles cost less than another level, but a table full of them does not.
        unfit := fit.level IS NULL OR fit.tiles > 8 * fit.budget AND (fit.tiles > 20000
            OR fit.tiles > 1000 AND pg_relation_size(tiles::regclass) > 32 * 2 ^ 20);
    END IF;
    IF unfit AND fit.ideal IS NOT NULL AND fit.ideal <> ALL (levels) THEN
        EXECUTE addition USING ARRAY[fit.ideal];
        levels := ARRAY(SELECT unnest(levels || fit.ideal) ORDER BY 1);
    END IF;
    RETURN levels;
END $$;

-- The body of a table's triggers, which run as its owner. It cuts the row that now has each key rather than NEW,
-- which another trigger may have changed since. Only where that role cannot see all rows does it trust NEW.
CREATE OR REPLACE FUNCTION gridsql._keep_tiles(tbl regclass, stem text, operation text, old_row anyelement, new_row anyelement)
RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    sees_all CONSTANT boolean := has_table_privilege(tbl, 'SELECT') AND NOT row_security_active(tbl);
    tiling record;
    tiles text;
    levels_table text;
    on_citus boolean;
    equalities text[];
    source text;
    same_key boolean := false;
    changed record;
    shape @postgis@.geometry;
BEGIN
    SELECT * INTO tiling FROM gridsql._tilings(tbl) AS t WHERE t.stem = _keep_tiles.stem;
    IF NOT FOUND AND current_setting('transaction_isolation') <> 'read committed' THEN
        RAISE serialization_failure USING MESSAGE = format('the tiles of %s were made after this transaction began', tbl);
    ELSIF NOT FOUND THEN
        RAISE object_not_in_prerequisite_state USING MESSAGE = format('the tiles %s of %s have lost a trigger', stem, tbl);
    END IF;
    tiles := gridsql._tiles_object(tiling.schema, stem, '_tiles');
    levels_table := gridsql._tiles_object(tiling.schema, stem, '_levels');
    IF operation = 'TRUNCATE' THEN  -- On Citus this fires once, on the table itself.
        EXECUTE format('TRUNCATE %s, %s', tiles, levels_table);
        RETURN;
    END IF;
    on_citus := gridsql._tiles_on_citus(tiles::regclass);
    IF on_citus THEN
        tiles := gridsql._tiles_local(tiles::regclass);
        levels_table := gridsql._tiles_local(levels_table::regclass);
    END IF;

    equalities := gridsql._tiles_equalities(tiles::regclass);
    IF operation = 'UPDATE' THEN
        EXECUTE 'SELECT ' || gridsql._tiles_each('($1).%2$I %3$s ($2).%2$I', ' AND ', tiling.keys, equalities)
        INTO same_key USING old_row, new_row;
    END IF;
    source := CASE WHEN sees_all THEN format('(SELECT * FROM ONLY %s AS r WHERE %s)', tbl,
                                             gridsql._tiles_each('r.%2$I %3$s ($1).%2$I', ' AND ', tiling.keys, equalities))
                   ELSE '(SELECT ($1).*)' END;
    FOR is_new IN (operation = 'INSERT' OR same_key)::integer..(operation <> 'DELETE')::integer LOOP
        changed := CASE is_new WHEN 1 THEN new_row ELSE old_row END;
        EXECUTE format('DELETE FROM %s WHERE %s', tiles,
                       gridsql._tiles_each('key%s %3$s ($1).%2$I', ' AND ', tiling.keys, equalities)) USING changed;
        CONTINUE WHEN is_new = 0 AND NOT sees_all;
        EXECUTE format('SELECT gridsql._as_geometry(z.%I) FROM %s AS z', tiling.col, source) INTO shape USING changed;
        CONTINUE WHEN shape IS NULL;
        EXECUTE gridsql._tiles_insert(tiles, source, tiling.col, tiling.keys, tiling.heights, on_citus)
        USING changed, CASE WHEN tiling.level IS NOT NULL THEN ARRAY[tiling.level] ELSE gridsql._tiles_levels_for(
            shape, CASE WHEN sees_all THEN tbl END, tiling.col, tiles, levels_table) END;
    END LOOP;
END $$;

CREATE OR REPLACE FUNCTION gridsql._tile_meets(
    raster varbit, piece @postgis@.geometry, edges @postgis@.geometry, starts boolean, square integer,
    lng float8, lat float8, part @postgis@.geometry)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN gridsql._tile_meets(raster, piece, edges, NULL, starts, square, lng, lat, part);
