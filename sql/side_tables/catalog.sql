-- What the catalog says of a set. There is no registry: a set is known by its table's triggers, which follow a rename
-- and a dump. Their first argument starts with 'gridsql KIND', and their last is the stem. The one that is AFTER
-- TRUNCATE also has the column's first name and the suffixes, since it alone outlives DROP COLUMN ... CASCADE.
-- needs: side_tables/names.sql

CREATE OR REPLACE FUNCTION gridsql._side_arguments(tgargs bytea) RETURNS text[]
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
    arguments text[] := '{}';
    stop integer;
BEGIN
    WHILE length(tgargs) > 0 LOOP
        stop := position(decode('00', 'hex') IN tgargs);
        arguments := arguments || convert_from(substring(tgargs FOR stop - 1), getdatabaseencoding());
        tgargs := substring(tgargs FROM stop + 1);
    END LOOP;
    RETURN arguments;
END $$;

-- Whether a trigger with these arguments is a set's.
CREATE OR REPLACE FUNCTION gridsql._side_tagged(tgargs bytea, kind text, stem text) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN position(convert_to('gridsql ' || kind, 'SQL_ASCII') IN tgargs) = 1
   AND substring(tgargs FROM length(tgargs) - octet_length(stem) - 1)
       = decode('00', 'hex') || convert_to(stem, 'SQL_ASCII') || decode('00', 'hex');

-- A table's sets, whole or not. `col` is the column's name when the set was last made.
CREATE OR REPLACE FUNCTION gridsql._side_sets(tbl regclass)
RETURNS TABLE (kind text, col name, schema name, stem text, suffixes text[])
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE ROWS 1 AS $$
BEGIN
    RETURN QUERY
    SELECT substr(a[1], 9), a[2]::name,
           (SELECT n.nspname FROM pg_catalog.pg_namespace AS n
            WHERE n.oid = (SELECT p.pronamespace FROM pg_catalog.pg_proc AS p WHERE p.oid = t.tgfoid)), a[4], a[3]::text[]
    FROM pg_catalog.pg_trigger AS t, gridsql._side_arguments(t.tgargs) AS a
    WHERE t.tgrelid = tbl AND t.tgnargs = 4 AND t.tgtype = 32 AND a[1] LIKE 'gridsql %';  -- AFTER TRUNCATE
END $$;

-- The table that a set was made for. Its triggers cannot tell: whoever may call their function can put one on any table.
CREATE OR REPLACE FUNCTION gridsql._side_table(kind text, schema name, stem text) RETURNS regclass
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
    witness CONSTANT oid := to_regprocedure(gridsql._side_object(schema, stem, '_' || kind || '_empty') || '()');
BEGIN
    RETURN refobjid FROM pg_catalog.pg_depend
    WHERE classid = 'pg_proc'::regclass AND objid = witness AND refclassid = 'pg_class'::regclass LIMIT 1;
END $$;

-- The columns from which a set is made: those that any of its triggers names after UPDATE OF.
CREATE OR REPLACE FUNCTION gridsql._side_columns(tbl regclass, kind text, stem text) RETURNS smallint[]
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN ARRAY(SELECT unnest(t.tgattr) FROM pg_catalog.pg_trigger AS t
                 WHERE t.tgrelid = tbl AND gridsql._side_tagged(t.tgargs, kind, stem));
END $$;

-- Those of a set's tables that exist, in the order of the suffixes.
CREATE OR REPLACE FUNCTION gridsql._side_tables(schema name, stem text, suffixes text[]) RETURNS regclass[]
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN ARRAY(
        SELECT c.oid::regclass FROM unnest(suffixes) WITH ORDINALITY AS wanted (suffix, n), pg_catalog.pg_class AS c
        WHERE c.relname = gridsql._side_name(stem, suffix)::name AND c.relkind = 'r'
          AND c.relnamespace = (SELECT oid FROM pg_catalog.pg_namespace WHERE nspname = schema) ORDER BY n);
END $$;

-- Whether an object is one of the private views and functions that every reader or writer of the table goes through.
CREATE OR REPLACE FUNCTION gridsql._side_is_shared(sort text, suffix text) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN sort IN ('VIEW', 'FUNCTION') AND suffix ~ '^_[a-z]+_' AND suffix !~ '_keep$';

-- Those of a set's objects that exist, as ALTER and DROP name them. A user's overload of a public function is not among
-- them: each of ours calls a private function of gridsql.
CREATE OR REPLACE FUNCTION gridsql._side_objects(schema name, stem text, suffixes text[])
RETURNS TABLE (sort text, identity text, id oid, owner oid, acl aclitem[], suffix text)
LANGUAGE plpgsql STABLE PARALLEL SAFE ROWS 20 AS $$
DECLARE
    home CONSTANT oid := oid FROM pg_catalog.pg_namespace WHERE nspname = schema;
BEGIN
    FOREACH suffix IN ARRAY suffixes LOOP
        RETURN QUERY
        SELECT 'FUNCTION', p.oid::regprocedure::text, p.oid, p.proowner, p.proacl, suffix FROM pg_catalog.pg_proc AS p
        WHERE p.proname = gridsql._side_name(stem, suffix)::name AND p.pronamespace = home
          AND (suffix ~ '^_(shows$|[a-z]+_)' OR coalesce(pg_get_function_sqlbody(p.oid), p.prosrc) ~ 'gridsql[.]_')
        UNION ALL
        SELECT CASE c.relkind WHEN 'r' THEN 'TABLE' WHEN 'v' THEN 'VIEW' ELSE 'TYPE' END, c.oid::regclass::text, c.oid,
               c.relowner, c.relacl, suffix FROM pg_catalog.pg_class AS c
        WHERE c.relname = gridsql._side_name(stem, suffix)::name AND c.relnamespace = home AND c.relkind IN ('r', 'v', 'c');
    END LOOP;
END $$;
