-- What the catalog says of a table's tiles. One of their triggers lists the columns after UPDATE OF, so that they follow
-- a rename and a dump, and has the rest in its two arguments. The first is 'gridsql tiles FORMAT LEVEL KEYS BOTTOM TOP',
-- with 0 for none, and the second is the stem of the names. The shape is the first of the columns, the next KEYS are the
-- primary key, and BOTTOM and TOP are places in that list.
-- needs: side_tables/catalog.sql

-- The suffixes of the tiles' own objects. The first two are those of format 1 alone.
CREATE OR REPLACE FUNCTION gridsql._tiles_suffixes() RETURNS text[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN '{_keep,_shows,_tiles,_levels,_at,_meeting,_ranges,_range,_tiles_open,_tiles_guarded,_tiles_guarded_at,'
       '_tiles_probes,_tiles_used,_tiles_ready,_tiles_shows,_tiles_place_shows,_tiles_shapes,_tiles_find,_tiles_add,_tiles_remove}'::text[];

-- The tiles of a table.
CREATE OR REPLACE FUNCTION gridsql._tilings(tbl regclass)
RETURNS TABLE (col name, level integer, heights name[], keys name[], schema name, stem text, format integer, keeper oid)
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE ROWS 1 SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    arguments text[];
    numbers integer[];
    names name[];
BEGIN
    FOR arguments, keeper, schema, names IN
        SELECT gridsql._side_arguments(t.tgargs), t.tgfoid,
               (SELECT n.nspname FROM pg_catalog.pg_namespace AS n
                WHERE n.oid = (SELECT p.pronamespace FROM pg_catalog.pg_proc AS p WHERE p.oid = t.tgfoid)),
               ARRAY(SELECT (SELECT a.attname FROM pg_catalog.pg_attribute AS a WHERE a.attrelid = tbl AND a.attnum = number)
                     FROM unnest(t.tgattr) AS number)
        FROM pg_catalog.pg_trigger AS t
        WHERE t.tgrelid = tbl AND t.tgnargs = 2 AND substring(t.tgargs FOR 14) = 'gridsql tiles '
    LOOP
        numbers := string_to_array(substr(arguments[1], 15), ' ');
        stem := arguments[2];
        format := numbers[1];
        level := nullif(numbers[2], 0);
        col := names[1];
        keys := names[2:1 + numbers[3]];
        heights := CASE WHEN numbers[4] > 0 THEN ARRAY[names[numbers[4]], names[numbers[5]]] END;
        IF format > 1 THEN  -- whose row triggers call a function of gridsql's own schema
            schema := (SELECT n.nspname FROM pg_catalog.pg_trigger AS t JOIN pg_catalog.pg_proc AS p ON p.oid = t.tgfoid
                       JOIN pg_catalog.pg_namespace AS n ON n.oid = p.pronamespace
                       WHERE t.tgrelid = tbl AND t.tgtype & 1 = 0 AND gridsql._side_tagged(t.tgargs, 'tiles', arguments[2]) LIMIT 1);
        END IF;
        RETURN NEXT;
    END LOOP;
END $$;

CREATE OR REPLACE FUNCTION gridsql.list_tiles()
RETURNS TABLE (tbl regclass, col name, level integer, heights name[], keys name[], schema name, name text,
               side_tables regclass[], format integer)
LANGUAGE sql STABLE PARALLEL SAFE ROWS 10
BEGIN ATOMIC
    -- A Citus shard has its table's triggers, under longer names.
    SELECT DISTINCT ON (t.schema, t.stem) tiled.tgrelid::regclass, t.col, t.level, t.heights, t.keys, t.schema, t.stem,
           gridsql._side_tables(t.schema, t.stem, '{_tiles,_levels,_tiles_mark}'), t.format
    FROM pg_catalog.pg_trigger AS tiled, gridsql._tilings(tiled.tgrelid) AS t
    WHERE substring(tiled.tgargs FOR 14) = 'gridsql tiles ' AND tiled.tgfoid = t.keeper
    ORDER BY t.schema, t.stem, tiled.tgname <> gridsql._side_name(t.stem, '_tiles_set');
END;
COMMENT ON FUNCTION gridsql.list_tiles() IS
'Each column that has tiles, with its options. Their objects are in `schema`, and start with `name`. A NULL level is automatic.';

-- The columns of a table's primary key, as JSON for templates: each has its number {n}, its {name}, {type} and {collate},
-- the operator with which its index finds {equals}, and whether it is `hashed`. PostgreSQL does not use an index under
-- row security for an operator that may leak, as numeric's does, so such a column's tiles are found by its hash.
CREATE OR REPLACE FUNCTION gridsql._tiles_key(tbl regclass) RETURNS jsonb
LANGUAGE sql STABLE AS $$
    SELECT jsonb_agg(jsonb_build_object(
        'n', k.n, 'name', quote_ident(a.attname), 'type', format_type(a.atttypid, a.atttypmod),
        'collate', 'COLLATE ' || nullif(a.attcollation, 0)::regcollation,
        'equals', format('OPERATOR(%s.%s)', o.oprnamespace::regnamespace, o.oprname),
        'leaks', NOT p.proleakproof, 'hashed', NOT p.proleakproof AND o.oprcanhash) ORDER BY k.n)
    FROM pg_index AS i CROSS JOIN unnest(i.indkey, i.indclass) WITH ORDINALITY AS k (number, class, n)
    JOIN pg_attribute AS a ON (a.attrelid, a.attnum) = (tbl, k.number) JOIN pg_opclass AS c ON c.oid = k.class
    JOIN pg_amop AS m ON (m.amopfamily, m.amoplefttype, m.amoprighttype, m.amopstrategy) = (c.opcfamily, c.opcintype, c.opcintype, 3)
    JOIN pg_operator AS o ON o.oid = m.amopopr JOIN pg_proc AS p ON p.oid = o.oprcode
    WHERE i.indrelid = tbl AND i.indisprimary
$$;
