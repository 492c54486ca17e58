-- The names of a table's tiles, and what the catalog says of them. There is no registry: one trigger on the table
-- lists the columns, so that they follow a rename and a dump, and has the rest in its two arguments. The first is
-- 'gridsql tiles FORMAT LEVEL KEYS BOTTOM TOP', with 0 for none, and the second is the stem of the names. The shape
-- is the first of the columns, the next KEYS are the primary key, and BOTTOM and TOP are places in that list.

CREATE OR REPLACE FUNCTION gridsql._tiles_name(stem text, suffix text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    kept text := stem;
BEGIN
    IF octet_length(stem || suffix) <= 63 THEN
        RETURN stem || suffix;
    END IF;
    WHILE octet_length(kept || suffix) > 63 - 9 LOOP
        kept := left(kept, -1);
    END LOOP;
    RETURN kept || '_' || left(md5(convert_to(stem, 'UTF8')), 8) || suffix;
END $$;

CREATE OR REPLACE FUNCTION gridsql._tiles_object(schema name, stem text, suffix text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN quote_ident(schema) || '.' || quote_ident(gridsql._tiles_name(stem, suffix));

-- The tiles of a table. `keeper` is their triggers' function.
CREATE OR REPLACE FUNCTION gridsql._tilings(tbl regclass)
RETURNS TABLE (col name, level integer, heights name[], keys name[], schema name, stem text, format integer, keeper oid)
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE ROWS 1 SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    arguments bytea;
    split integer;
    numbers integer[];
    names name[];
BEGIN
    FOR arguments, keeper, schema, names IN
        SELECT t.tgargs, t.tgfoid,
               (SELECT n.nspname FROM pg_catalog.pg_namespace AS n
                WHERE n.oid = (SELECT p.pronamespace FROM pg_catalog.pg_proc AS p WHERE p.oid = t.tgfoid)),
               ARRAY(SELECT (SELECT a.attname FROM pg_catalog.pg_attribute AS a WHERE a.attrelid = tbl AND a.attnum = number)
                     FROM unnest(t.tgattr) AS number)
        FROM pg_catalog.pg_trigger AS t
        WHERE t.tgrelid = tbl AND t.tgnargs = 2 AND substring(t.tgargs FOR 14) = 'gridsql tiles '
    LOOP
        split := position(decode('00', 'hex') IN arguments);
        numbers := string_to_array(encode(substring(arguments FROM 15 FOR split - 15), 'escape'), ' ');
        stem := convert_from(substring(arguments FROM split + 1 FOR length(arguments) - split - 1), getdatabaseencoding());
        format := numbers[1];
        level := nullif(numbers[2], 0);
        col := names[1];
        keys := names[2:1 + numbers[3]];
        heights := CASE WHEN numbers[4] > 0 THEN ARRAY[names[numbers[4]], names[numbers[5]]] END;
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
           ARRAY(SELECT c.oid::regclass FROM pg_catalog.pg_class AS c JOIN pg_catalog.pg_namespace AS n ON n.oid = c.relnamespace
                 WHERE n.nspname = t.schema
                   AND c.relname IN (gridsql._tiles_name(t.stem, '_tiles'), gridsql._tiles_name(t.stem, '_levels'))
                 ORDER BY c.relname DESC),
           t.format
    FROM pg_catalog.pg_trigger AS tiled, gridsql._tilings(tiled.tgrelid) AS t
    WHERE substring(tiled.tgargs FOR 14) = 'gridsql tiles ' AND tiled.tgfoid = t.keeper
    ORDER BY t.schema, t.stem, tiled.tgname <> gridsql._tiles_name(t.stem, '_tiles_set');
END;
COMMENT ON FUNCTION gridsql.list_tiles() IS
'Each column that has tiles, with its options. Their objects are in `schema`, and start with `name`. A NULL level is automatic.';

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
