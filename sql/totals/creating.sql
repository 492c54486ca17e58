-- Makes, checks, makes again and drops a table's totals, on side_tables/making.sql.
-- needs: totals/upkeep.sql totals/questions.sql

-- An error that says why, unless a table can have these totals.
CREATE OR REPLACE FUNCTION gridsql._totals_check_table(tbl regclass, col name, sums name[], groups name[]) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    most_columns CONSTANT integer := 100;
    class CONSTANT pg_class := c FROM pg_class AS c WHERE c.oid = tbl;
    wanted name;
    generated "char";
    summed jsonb;
BEGIN
    IF gridsql._totals_on_citus(tbl) THEN
        RAISE feature_not_supported USING MESSAGE = format('%s is a Citus table, so it cannot have totals', tbl),
            DETAIL = 'Its rows change on the workers.', HINT = 'select_clusters and select_totals give the same rows without them.';
    ELSIF class.relkind NOT IN ('r', 'p') OR class.relpersistence = 't' THEN
        RAISE wrong_object_type USING MESSAGE = format('%s is not an ordinary, lasting table, so it cannot have totals', tbl);
    ELSIF class.relkind = 'r' AND EXISTS (SELECT FROM pg_inherits WHERE inhparent = tbl) THEN
        RAISE feature_not_supported USING MESSAGE = format('%s has child tables, so it cannot have totals', tbl),
            HINT = 'A partitioned table can.';
    ELSIF EXISTS (SELECT FROM pg_partition_tree(tbl) JOIN pg_class ON oid = relid WHERE relkind = 'f' OR relpersistence <> class.relpersistence) THEN
        RAISE feature_not_supported USING MESSAGE = format('%s has a foreign or an unlogged partition, so it cannot have totals', tbl),
            DETAIL = 'Its rows could change with no trigger firing.';
    ELSIF cardinality(sums || groups) > most_columns THEN
        RAISE too_many_columns USING MESSAGE = format('totals of %s columns are over the limit of %s', cardinality(sums || groups), most_columns);
    END IF;
    FOREACH wanted IN ARRAY col || sums || groups LOOP
        SELECT attgenerated INTO generated FROM pg_attribute WHERE attrelid = tbl AND attname = wanted AND attnum > 0;
        IF NOT FOUND THEN
            RAISE undefined_column USING MESSAGE = format('%s has no column %L', tbl, wanted);
        ELSIF generated = 'v' THEN
            RAISE feature_not_supported USING MESSAGE = format('column %I of %s is virtual, and totals need it STORED', wanted, tbl);
        ELSIF cardinality(array_positions(sums, wanted)) > 1 OR cardinality(array_positions(groups, wanted)) > 1 THEN
            RAISE duplicate_column USING MESSAGE = format('column %I of %s is named twice', wanted, tbl);
        END IF;
    END LOOP;
    FOR summed IN SELECT jsonb_array_elements(gridsql._totals_columns(tbl, sums)) LOOP
        IF (summed ->> 'base')::regtype <> ALL ('{int2,int4,int8,float4,float8,numeric}'::regtype[]) THEN
            RAISE datatype_mismatch
                USING MESSAGE = format('column %s of %s is %s, not a number, so it has no sum', summed ->> 'name', tbl, summed ->> 'type');
        END IF;
    END LOOP;
END $$;

-- Makes and fills the objects. `kept` are those that a refresh has left in place.
CREATE OR REPLACE FUNCTION gridsql._totals_make(tbl regclass, col name, schema name, stem text, sums name[], groups name[], kept oid[])
RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    source CONSTANT record := gridsql._totals_source(tbl, col);
    columns CONSTANT name[] := ARRAY(SELECT name FROM unnest(col || source.sources || sums || groups) WITH ORDINALITY AS c (name, n)
                                     GROUP BY name ORDER BY min(n));
    marks jsonb := gridsql._totals_marks(tbl, col, schema, stem, source.sources, sums, groups);
    partitioned CONSTANT boolean := marks -> 'partitioned';
    by_rows CONSTANT boolean := partitioned OR EXISTS (SELECT FROM pg_inherits WHERE inhrelid = tbl);
    jobs jsonb := jsonb_build_object('format', 1, 'form', source.form, 'level', source.level);
    each text;
    names name[];
    forced boolean;
BEGIN
    FOR each, names IN VALUES ('sources', source.sources), ('sums', sums), ('by', groups) LOOP
        jobs := jobs || jsonb_build_object(each, ARRAY(SELECT array_position(columns, name) FROM unnest(names) AS name));
    END LOOP;
    FOREACH each IN ARRAY '{set,tend,row,insert,update,delete,alone}'::text[] LOOP
        marks := marks || jsonb_build_object(each || '_trigger', quote_ident(gridsql._side_name(stem, '_totals_' || each)));
    END LOOP;
    FOREACH each IN ARRAY '{insert,update,delete}'::text[] LOOP
        marks := marks || jsonb_build_object('statement_' || each, gridsql._totals_written(marks, upper(each)),
                                             'row_' || each, gridsql._totals_written(marks, upper(each), 'OLD', 'NEW'));
    END LOOP;
    marks := marks || jsonb_build_object(
        'names', quote_literal(col || source.sources || sums || groups),
        'column_list', (SELECT string_agg(quote_ident(name), ', ') FROM unnest(columns) AS name), 'jobs', quote_literal(jobs),
        'most', 500, 'schema_name', quote_literal(schema), 'table_name', quote_literal(tbl),
        'log_index', quote_ident(gridsql._side_name(stem, '_totals_log_y')),
        'by_rows', CASE WHEN by_rows THEN 'true' ELSE 'current_setting(''session_replication_role'') = ''replica''' END,
        'partition_fault', CASE WHEN partitioned THEN gridsql._side_fill(
            'gridsql._totals_partition_fault({table_id}, {stem}, ARRAY(SELECT stamp FROM {parts}))', marks) ELSE 'NULL' END,
        'by_columns', gridsql._side_each(', by{n} {collated}', '', marks -> 'grouped'),
        'value_columns', gridsql._side_each(', sum{n} numeric', '', marks -> 'summed'),
        'sum_columns', gridsql._side_each(', sum{n} numeric NOT NULL, odd{n} numeric NOT NULL', '', marks -> 'summed'),
        'sum_results', gridsql._side_each(', sum{n} numeric, odd{n} numeric', '', marks -> 'summed'),
        'results', gridsql._side_each(', {result} {result_type}', '', marks -> 'summed'));
    marks := marks || jsonb_build_object('keeper', quote_literal(gridsql._side_fill(@file:totals/templates/keeper.sql@, marks)));

    PERFORM gridsql._side_begin(marks, CASE WHEN by_rows THEN 3 ELSE 7 END, 0);
    EXECUTE gridsql._side_fill(@file:totals/templates/tables.sql@, marks);
    IF to_regtype(marks ->> 'cell_row') IS NULL THEN  -- Unlike a function's own columns, a type's keep their collations.
        EXECUTE gridsql._side_fill('CREATE TYPE {cell_row} AS (x integer, y integer, edge boolean, n bigint, sum_x bigint, '
                                   'sum_y bigint{sum_results}{by_columns})', marks);
    END IF;
    EXECUTE gridsql._side_fill(@file:totals/templates/views.sql@, marks);
    EXECUTE gridsql._side_fill(@file:totals/templates/functions.sql@, marks);
    IF to_regproc('gridsql._totals_add_postgis') IS NOT NULL THEN
        PERFORM gridsql._totals_add_postgis(marks);
    END IF;
    EXECUTE gridsql._side_fill(@file:totals/templates/triggers.sql@, marks);
    IF NOT by_rows THEN
        EXECUTE gridsql._side_fill(@file:totals/templates/statement_triggers.sql@, marks);
    END IF;

    forced := gridsql._side_unforce(tbl);
    PERFORM gridsql._totals_take_turn(marks), gridsql._totals_fold(marks, gridsql._totals_changes(marks, tbl::text, 1));
    PERFORM gridsql._side_unforce(tbl, forced);
    IF partitioned THEN
        EXECUTE format('INSERT INTO %s SELECT * FROM gridsql._totals_leaves($1, $2)', marks ->> 'parts') USING tbl, stem;
    END IF;
    IF pg_relation_size((marks ->> 'sums')::regclass) > 0 THEN  -- A table that is known to be empty is scanned.
        EXECUTE gridsql._side_fill('ANALYZE {sums}, {groups}', marks);
    END IF;
    IF EXISTS (SELECT FROM pg_trigger WHERE tgrelid = (marks ->> 'mark')::regclass AND tgname = 'start_afresh') THEN
        EXECUTE gridsql._side_fill('DROP TRIGGER start_afresh ON {mark}', marks);
    END IF;
    PERFORM gridsql._side_finish(marks, kept, true);
    EXECUTE gridsql._side_fill(
        'CREATE TRIGGER start_afresh BEFORE INSERT ON {mark} FOR EACH ROW EXECUTE FUNCTION gridsql._totals_start_afresh({stem}); '
        'ALTER TABLE {mark} ENABLE ALWAYS TRIGGER start_afresh', marks);
END $$;

-- The search path makes a regclass print with its schema, and lets no one's function stand in for a built-in one.
CREATE OR REPLACE FUNCTION gridsql.create_totals(tbl regclass, col name, sums name[] DEFAULT NULL, "by" name[] DEFAULT NULL)
RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET extra_float_digits = 1 SET jit = off AS $$
DECLARE
    summed CONSTANT name[] := ARRAY(SELECT unnest(sums));
    grouped CONSTANT name[] := ARRAY(SELECT unnest("by"));
    schema name;
    stem text;
    taken regprocedure;
BEGIN
    PERFORM gridsql._side_lock(tbl, col, 'totals'), gridsql._totals_check_table(tbl, col, summed, grouped);
    IF EXISTS (SELECT FROM gridsql._totalings(tbl) AS t WHERE t.col = create_totals.col) THEN
        RAISE duplicate_object USING MESSAGE = format('column %I of %s already has totals', col, tbl);
    END IF;
    SELECT n.nspname, c.relname || '_' || col INTO schema, stem
    FROM pg_class AS c JOIN pg_namespace AS n ON n.oid = c.relnamespace WHERE c.oid = tbl;
    PERFORM gridsql._side_claim_stem('totals', schema, stem, gridsql._totals_suffixes());
    SELECT p.oid INTO taken FROM unnest(gridsql._totals_suffixes()) AS suffix
    JOIN pg_proc AS p ON p.proname = gridsql._side_name(stem, suffix) AND p.pronamespace = quote_ident(schema)::regnamespace;
    IF FOUND THEN
        RAISE duplicate_function USING MESSAGE = format('function %s already exists, and the totals need its name', taken);
    END IF;
    PERFORM gridsql._totals_make(tbl, col, schema, stem, summed, grouped, '{}');
END $$;
COMMENT ON FUNCTION gridsql.create_totals(regclass, name, name[], name[]) IS
'Keeps the count of a table''s rows and the `sums` of some columns, for cells and for each value of the `by` columns. It makes the functions TABLE_COLUMN_clusters, _totals and _totals_circle, and with PostGIS _mvt.';

-- A column's totals as list_totals has them, or else an error, or with `if_exists` a row of NULL.
CREATE OR REPLACE FUNCTION gridsql._totals_find(
    tbl regclass, col name, if_exists boolean, OUT schema name, OUT stem text, OUT sums name[], OUT groups name[])
LANGUAGE plpgsql STABLE AS $$
BEGIN
    SELECT s.schema, s.stem, t.sums, t.groups INTO schema, stem, sums, groups
    FROM gridsql._side_sets(tbl) AS s LEFT JOIN gridsql._totalings(tbl) AS t ON t.stem = s.stem
    WHERE s.kind = 'totals' AND coalesce(t.col, s.col) = _totals_find.col;
    IF NOT FOUND AND if_exists IS NOT TRUE THEN
        RAISE undefined_object USING MESSAGE = format('column %I of %s has no totals', coalesce(col, 'NULL'), coalesce(tbl::text, 'NULL'));
    END IF;
END $$;

CREATE OR REPLACE FUNCTION gridsql.drop_totals(tbl regclass, col name, if_exists boolean DEFAULT false)
RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM gridsql._side_lock(tbl, col, 'totals');
    PERFORM gridsql._side_drop(tbl, 'totals', t.schema, t.stem, gridsql._totals_suffixes())
    FROM gridsql._totals_find(tbl, col, if_exists) AS t WHERE t.stem IS NOT NULL;
END $$;
COMMENT ON FUNCTION gridsql.drop_totals(regclass, name, boolean) IS
'Removes all that create_totals made for a column. Call it before dropping the table, or changing the type of one of their columns.';

CREATE OR REPLACE FUNCTION gridsql.refresh_totals(tbl regclass, col name)
RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET extra_float_digits = 1 SET jit = off AS $$
DECLARE
    t record;
    in_place boolean;
BEGIN
    PERFORM gridsql._side_lock(tbl, col, 'totals');
    t := gridsql._totals_find(tbl, col, false);
    IF t.sums IS NULL THEN
        RAISE object_not_in_prerequisite_state USING MESSAGE = format('the totals of %s have lost the list of their columns', tbl),
            HINT = 'Remove them with gridsql.drop_totals, and make them again.';
    END IF;
    PERFORM gridsql._totals_check_table(tbl, col, t.sums, t.groups);
    -- A function's result cannot be renamed, as it must be after a sum's column was.
    SELECT pg_get_function_result(o.id) = format('TABLE(cluster bigint, lng double precision, lat double precision, count bigint%s)',
               gridsql._side_each(', {result} {result_type}', '', gridsql._totals_columns(tbl, t.sums)))
    INTO in_place FROM gridsql._side_objects(t.schema, t.stem, '{_clusters}') AS o;
    PERFORM gridsql._totals_make(tbl, col, t.schema, t.stem, t.sums, t.groups,
                                 gridsql._side_reopen(tbl, 'totals', t.schema, t.stem, gridsql._totals_suffixes(), in_place IS NOT FALSE));
END $$;
COMMENT ON FUNCTION gridsql.refresh_totals(regclass, name) IS
'Counts a table''s totals again, for its present owner and partitions. Views and grants stay. It locks the table meanwhile.';

-- What is wrong, as far as any role can tell without reading the rows.
CREATE OR REPLACE FUNCTION gridsql._totals_check(tbl regclass, schema name, stem text, OUT problem text, OUT cure text)
RETURNS SETOF record LANGUAGE plpgsql STABLE AS $$
DECLARE
    view CONSTANT regclass := to_regclass(gridsql._side_object(schema, stem, '_totals_fault'));
BEGIN
    RETURN QUERY SELECT * FROM gridsql._side_check(tbl, 'totals', schema, stem);
    IF NOT FOUND AND view IS NOT NULL THEN
        RETURN QUERY EXECUTE format('SELECT fault ->> ''problem'', fault ->> ''cure'' FROM %s WHERE fault IS NOT NULL', view);
    END IF;
END $$;

CREATE OR REPLACE FUNCTION gridsql.check_totals(tbl regclass, col name) RETURNS TABLE (problem text, cure text)
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET extra_float_digits = 1 SET jit = off SET work_mem = '64MB' AS $$
DECLARE
    t CONSTANT record := gridsql._totals_find(tbl, col, false);
    marks jsonb;
    forced boolean;
    cells bigint;
BEGIN
    IF NOT (SELECT pg_has_role(relowner, 'USAGE') FROM pg_class WHERE oid = tbl) THEN
        RAISE insufficient_privilege USING MESSAGE = format('must be owner of table %s', tbl);
    END IF;
    RETURN QUERY SELECT c.problem, c.cure FROM gridsql._totals_check(tbl, t.schema, t.stem) AS c;
    IF FOUND THEN
        RETURN;
    END IF;
    marks := gridsql._totals_marks(tbl, t.stem);
    forced := gridsql._side_unforce(tbl);
    EXECUTE gridsql._side_fill(@file:totals/templates/differences.sql@,
                               marks || jsonb_build_object('changes', gridsql._totals_changes(marks, tbl::text, 1))) INTO cells;
    PERFORM gridsql._side_unforce(tbl, forced);
    RETURN QUERY SELECT fault ->> 'problem', fault ->> 'cure'
    FROM gridsql._side_fault(tbl, 'totals', t.stem, format('differ from its rows in %s of their cells', cells)) AS fault WHERE cells > 0;
END $$;
COMMENT ON FUNCTION gridsql.check_totals(regclass, name) IS
'A row for each thing that is wrong with a column''s totals, with its cure, and none if all is well. It reads the whole table.';

-- What `gridsql status` says of totals.
CREATE OR REPLACE FUNCTION gridsql._totals_needing_care() RETURNS TABLE (problem text, cure text)
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp
BEGIN ATOMIC
    SELECT c.problem, c.cure FROM gridsql.list_totals() AS t, gridsql._totals_check(t.tbl, t.schema, t.name) AS c
    WHERE has_schema_privilege(t.schema, 'USAGE');
END;
