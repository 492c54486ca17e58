-- What the catalog says of a table's totals. One trigger, which never fires, lists their columns, so that those follow
-- a rename and a dump. Its second argument is JSON that gives each column's job by its place in that list.
-- needs: side_tables/making.sql

CREATE OR REPLACE FUNCTION gridsql._totals_suffixes() RETURNS text[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN '{_totals_sums,_totals_groups,_totals_log,_totals_parts,_totals_folder,_totals_sums_seen,_totals_groups_seen,'
       '_totals_log_seen,_totals_fault,_totals_unchanged,_totals_start_keep,_totals_sums_keep,'
       '_totals_cell_row,_cells,_clusters,_totals,_totals_circle,_mvt}'::text[];

CREATE OR REPLACE FUNCTION gridsql._totals_on_citus(tbl regclass) RETURNS boolean
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF pg_catalog.to_regclass('pg_catalog.pg_dist_partition') IS NULL THEN
        RETURN false;
    END IF;
    RETURN EXISTS (SELECT FROM pg_catalog.pg_dist_partition WHERE logicalrelid = tbl);
END $$;

-- The names at some places of a list.
CREATE OR REPLACE FUNCTION gridsql._totals_pick(names name[], places jsonb) RETURNS name[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    picked name[] := '{}';
BEGIN
    FOR n IN 0..jsonb_array_length(places) - 1 LOOP
        picked := picked || names[(places -> n)::integer];
    END LOOP;
    RETURN picked;
END $$;

-- A table's totals, but for those that have lost a column. `form` and `level` are as gridsql._totals_ranges takes them.
CREATE OR REPLACE FUNCTION gridsql._totalings(tbl regclass)
RETURNS TABLE (col name, form text, level integer, sources name[], sums name[], groups name[], schema name, stem text,
               format integer)
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE ROWS 1 SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    arguments text[];
    names name[];
    jobs jsonb;
BEGIN
    FOR arguments, schema, names IN
        SELECT gridsql._side_arguments(t.tgargs),
               (SELECT n.nspname FROM pg_catalog.pg_namespace AS n
                WHERE n.oid = (SELECT p.pronamespace FROM pg_catalog.pg_proc AS p WHERE p.oid = t.tgfoid)),
               -- A column's name as it is now, which an older snapshot would not find in the catalog.
               ARRAY(SELECT (pg_catalog.pg_identify_object_as_address('pg_catalog.pg_class'::regclass, tbl, number)).object_names[3]
                     FROM pg_catalog.unnest(t.tgattr) AS number)
        FROM pg_catalog.pg_trigger AS t
        WHERE t.tgrelid = tbl AND t.tgnargs = 3 AND substring(t.tgargs FOR 14) = 'gridsql totals'
    LOOP
        jobs := arguments[2];
        stem := arguments[3];
        col := names[1];
        form := jobs ->> 'form';
        level := jobs -> 'level';
        format := jobs -> 'format';
        sources := gridsql._totals_pick(names, jobs -> 'sources');
        sums := gridsql._totals_pick(names, jobs -> 'sums');
        groups := gridsql._totals_pick(names, jobs -> 'by');
        RETURN NEXT;
    END LOOP;
END $$;

CREATE OR REPLACE FUNCTION gridsql.list_totals()
RETURNS TABLE (tbl regclass, col name, sums name[], "by" name[], schema name, name text, side_tables regclass[], format integer)
LANGUAGE sql STABLE PARALLEL SAFE ROWS 10
BEGIN ATOMIC
    SELECT kept.tbl::regclass, coalesce(t.col, s.col), t.sums, t.groups, s.schema, s.stem,
           gridsql._side_tables(s.schema, s.stem, s.suffixes), t.format
    FROM (SELECT DISTINCT tgrelid FROM pg_catalog.pg_trigger WHERE tgnargs = 4 AND substring(tgargs FOR 14) = 'gridsql totals') AS kept (tbl)
    JOIN gridsql._side_sets(kept.tbl) AS s ON s.kind = 'totals'
    LEFT JOIN gridsql._totalings(kept.tbl) AS t ON t.stem = s.stem
    ORDER BY s.schema, s.stem;
END;
COMMENT ON FUNCTION gridsql.list_totals() IS
'Each column that has totals, with its options. Their objects are in `schema`, and start with `name`.';

-- Some columns of a table, for gridsql._side_each: {n} from 1, {name}, {type} and {collated}, and {base} for a domain's
-- type. A sum also has {result}, its name in an answer, and what goes around its total.
CREATE OR REPLACE FUNCTION gridsql._totals_columns(tbl regclass, names name[]) RETURNS jsonb
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    columns jsonb := '[]';
    col record;
    base oid;
    modifier integer;
    held record;
    floats boolean;
BEGIN
    FOR n IN 1..cardinality(names) LOOP
        SELECT atttypid, atttypmod, attcollation INTO col FROM pg_catalog.pg_attribute WHERE attrelid = tbl AND attname = names[n];
        base := col.atttypid;
        modifier := col.atttypmod;
        LOOP
            SELECT typbasetype, typtypmod INTO held FROM pg_catalog.pg_type WHERE oid = base AND typtype = 'd';
            EXIT WHEN NOT FOUND;
            base := held.typbasetype;
            modifier := held.typtypmod;
        END LOOP;
        floats := base IN ('float4'::regtype, 'float8'::regtype);
        columns := columns || jsonb_build_object(
            'n', n, 'name', quote_ident(names[n]), 'base', base::regtype,
            'collated', concat(format_type(base, modifier), ' COLLATE ' || nullif(col.attcollation, 0)::regcollation),
            'type', format_type(base, modifier),
            'result', quote_ident(names[n] || CASE WHEN names[n] IN ('cluster', 'lng', 'lat', 'code', 'count') THEN '_sum' ELSE '' END),
            'result_type', CASE WHEN floats THEN 'double precision' ELSE 'numeric' END,
            'finish', CASE WHEN floats THEN '_total_as_float' ELSE '_total_as' END,
            'scale', CASE WHEN NOT floats THEN ', ' || coalesce(substring(format_type(base, modifier) FROM ',([0-9]+)'), '0') END);
    END LOOP;
    RETURN columns;
END $$;

-- How a cell column is computed, from its expression or from the check of a column that the application fills. The
-- parse tree names the columns in order. It must be one call of an encoder, with no cast that could round.
CREATE OR REPLACE FUNCTION gridsql._totals_source(tbl regclass, col name, OUT form text, OUT level integer, OUT sources name[])
LANGUAGE plpgsql STABLE AS $$
DECLARE
    number CONSTANT smallint := attnum FROM pg_attribute WHERE attrelid = tbl AND attname = col;
    made record;
    numbers smallint[];
    encoder text[];
    options text[];
BEGIN
    FOR made IN
        SELECT d.adbin::text AS tree, pg_get_expr(d.adbin, tbl) AS text, false AS checks FROM pg_attrdef AS d
        WHERE (d.adrelid, d.adnum) = (tbl, number)
        UNION ALL
        SELECT conbin::text, pg_get_expr(conbin, tbl), true FROM pg_constraint
        WHERE conrelid = tbl AND contype = 'c' AND convalidated AND conbin::text ~ '^[{]BOOLEXPR :boolop not :args [(][{]DISTINCTEXPR'
    LOOP
        numbers := ARRAY(SELECT (regexp_matches(made.tree, ':varattno ([0-9]+)', 'g'))[1]);
        CONTINUE WHEN made.checks AND numbers[1] <> number OR EXISTS (
            SELECT FROM regexp_matches(made.tree, '[{]([A-Z]+)', 'g') AS node (names)
            WHERE names[1] NOT IN ('FUNCEXPR', 'VAR', 'CONST', 'RELABELTYPE', 'COLLATEEXPR', 'BOOLEXPR', 'DISTINCTEXPR'));
        SELECT regexp_match(string_agg(p.pronamespace::regnamespace || '.' || p.proname, ' '),
                            '^gridsql[.](f9|beidou|beidou3d)_encode(_key)?(?:_stored|(_point))?$')
        INTO encoder FROM regexp_matches(made.tree, ':funcid ([0-9]+)', 'g') AS called (id) JOIN pg_proc AS p ON p.oid = id[1]::oid
        WHERE p.proname NOT IN ('float8', 'geometry', 'geography')
          AND NOT (p.proname = 'numeric' AND p.proargtypes[0] = ANY ('{int2,int4,int8}'::regtype[]));
        sources := ARRAY(SELECT (SELECT attname FROM pg_attribute WHERE attrelid = tbl AND attnum = each)
                         FROM unnest(numbers[1 + made.checks::integer:]) AS each);
        CONTINUE WHEN encoder IS NULL
            OR cardinality(sources) <> CASE WHEN encoder[3] IS NOT NULL THEN 1 WHEN encoder[1] = 'beidou3d' THEN 3 ELSE 2 END;
        options := regexp_match(made.text, ', ([0-9]+)(?:, ''(standard|bitfield)''::text)?[)]+(?: COLLATE "C"[)]*)?$');
        level := coalesce(options[1], '10');
        form := CASE WHEN encoder[1] = 'f9' THEN 'f9' WHEN encoder[1] = 'beidou3d' THEN coalesce(options[2], 'standard')
                     WHEN encoder[2] IS NULL THEN 'code' ELSE 'key' END;
        RETURN;
    END LOOP;
    RAISE invalid_table_definition USING MESSAGE = format('column %I of %s is not a cell that is computed from a point', col, tbl),
        HINT = 'Totals need a column such as GENERATED ALWAYS AS (gridsql.f9_encode_stored(lng, lat)) STORED.';
END $$;
