-- Keeps totals current, as their owner. Users' own triggers call _totals_start, _totals_start_afresh, _totals_unchanged,
-- _totals_due, _totals_statement, _totals_finish and _totals_fold_log, so their signatures never change.
-- needs: totals/partitions.sql totals/plans.sql
--
-- The sums are kept for each group, which is one set of values of the `by` columns, at each step. If writers changed
-- them, all would queue on the row of a city. So a writer appends its rows to a log, which readers add in. Now and then
-- one of them takes its turn, which it never waits for, and folds the log into the sums. A large statement skips the log.

-- The marks of side_tables/names.sql, and the lists of columns that the templates need.
CREATE OR REPLACE FUNCTION gridsql._totals_marks(
    tbl regclass, col name, schema name, stem text, sources name[], sums name[], groups name[])
RETURNS jsonb LANGUAGE plpgsql STABLE AS $$
DECLARE
    summed CONSTANT jsonb := gridsql._totals_columns(tbl, sums);
    grouped CONSTANT jsonb := gridsql._totals_columns(tbl, groups);
    partitioned CONSTANT boolean := relkind = 'p' FROM pg_class WHERE oid = tbl;
    measures jsonb := '[{"m": "n"}, {"m": "sum_x"}, {"m": "sum_y"}]';
BEGIN
    FOR n IN 1..cardinality(sums) LOOP
        measures := measures || jsonb_build_object('m', 'sum' || n) || jsonb_build_object('m', 'odd' || n);
    END LOOP;
    RETURN gridsql._side_marks(tbl, 'totals', col, schema, stem, gridsql._totals_suffixes()) || jsonb_build_object(
        'summed', summed, 'grouped', grouped, 'partitioned', partitioned, 'finest', @gridsql._pg.totals.steps.FINEST@,
        'cell', quote_ident(col), 'lng', quote_ident(sources[1]), 'lat', quote_ident(coalesce(sources[2], sources[1])),
        'by', gridsql._side_each(', by{n}', '', grouped),
        'label', format('ROW(%s)::text COLLATE "C"', gridsql._side_each('by{n}', ', ', grouped)),
        'values', gridsql._side_each(', sum{n}', '', summed),
        'weighted', gridsql._side_each(
            ', n * coalesce(gridsql._finite(sum{n}), 0) AS sum{n}, n * gridsql._odd(sum{n}) AS odd{n}', '', summed),
        'measures', gridsql._side_each(', {m}', '', measures),
        'added', gridsql._side_each(', coalesce(sum({m}), 0) AS {m}', '', measures),
        'negated', gridsql._side_each(', -{m}', '', measures),
        'matters', gridsql._side_each('sum({m}) <> 0', ' OR ', measures),
        'updates', gridsql._side_each('{m} = s.{m} + excluded.{m}', ', ', measures),
        'is_empty', gridsql._side_each('{m} = 0', ' AND ', measures),
        'counted', CASE WHEN partitioned THEN format(
            'leaf = ANY (ARRAY(SELECT leaf FROM %s))', gridsql._side_object(schema, stem, '_totals_parts')) ELSE 'true' END);
END $$;

-- The same for a trigger that fired on a table or on its partition. NULL in a snapshot that is older than the totals.
CREATE OR REPLACE FUNCTION gridsql._totals_marks(fired regclass, stem text) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (SELECT gridsql._totals_marks(tbl, t.col, t.schema, t.stem, t.sources, t.sums, t.groups)
            FROM (SELECT fired UNION SELECT pg_partition_ancestors(fired)) AS tables (tbl), gridsql._totalings(tbl) AS t
            WHERE t.stem = _totals_marks.stem LIMIT 1);
END $$;

-- A query for some rows as the log has them, each counted `sign` times: those of a table, or else the one named `r`.
CREATE OR REPLACE FUNCTION gridsql._totals_changes(marks jsonb, source text, sign integer, r text DEFAULT 'r') RETURNS text
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN gridsql._side_fill(
        'SELECT {sign} AS n, gridsql._unit_x({r}.{lng}) AS x, gridsql._unit_y({r}.{lat}) AS y{values}{by} {from} WHERE {r}.{cell} IS NOT NULL',
        marks || jsonb_build_object(
            'sign', sign, 'r', r, 'from', 'FROM ' || source || ' AS r',
            'values', gridsql._side_each(format(', gridsql._exact(%s.{name})::numeric AS sum{n}', r), '', marks -> 'summed'),
            'by', gridsql._side_each(format(', %s.{name} AS by{n}', r), '', marks -> 'grouped')));
END $$;

-- The same for what a trigger sees, with `old` and `new` for a row's names. What an UPDATE left as it was cancels out.
CREATE OR REPLACE FUNCTION gridsql._totals_written(marks jsonb, operation text, old text DEFAULT NULL, new text DEFAULT NULL)
RETURNS text LANGUAGE plpgsql STABLE AS $$
DECLARE
    gone CONSTANT text := gridsql._totals_changes(marks, CASE WHEN old IS NULL THEN 'old_rows' END, -1, coalesce(old, 'r'));
    come CONSTANT text := gridsql._totals_changes(marks, CASE WHEN new IS NULL THEN 'new_rows' END, 1, coalesce(new, 'r'));
BEGIN
    RETURN CASE operation WHEN 'INSERT' THEN come WHEN 'DELETE' THEN gone ELSE gridsql._side_fill(
        'SELECT sum(n)::integer AS n, x, y{values}{by} FROM ({gone} UNION ALL {come}) AS changes '
        'GROUP BY x, y{values}{by}, {label} HAVING sum(n) <> 0', marks || jsonb_build_object('gone', gone, 'come', come)) END;
END $$;

-- Whether a writer that has logged some rows is to fold, as one does for about every 500. The clock is the dice, since a
-- counter would be a row to share, and random() would disturb the user's seed.
CREATE OR REPLACE FUNCTION gridsql._totals_due(logged bigint) RETURNS boolean
LANGUAGE sql RETURN date_part('microseconds', clock_timestamp())::integer % 499 < logged;

-- Whether the snapshot has all that earlier folds wrote. A sequence holds the last one's transaction: reading a table
-- would show no more than the snapshot, and would make SERIALIZABLE writers fail each other.
CREATE OR REPLACE FUNCTION gridsql._totals_sees_folds(folder regclass) RETURNS boolean
LANGUAGE plpgsql AS $$
DECLARE
    last CONSTANT xid8 := pg_sequence_last_value(folder)::text;
BEGIN
    IF current_setting('transaction_isolation') NOT IN ('repeatable read', 'serializable')
        OR (last = pg_current_xact_id() OR pg_visible_in_snapshot(last, pg_current_snapshot())) IS NOT FALSE THEN
        RETURN true;
    END IF;
    BEGIN
        PERFORM pg_xact_status(last);
        RETURN false;
    EXCEPTION WHEN invalid_parameter_value THEN  -- It is in the future, so a restore brought it from another server.
        RETURN true;
    END;
END $$;

-- Takes the turn to fold until the transaction ends, if it is free.
CREATE OR REPLACE FUNCTION gridsql._totals_take_turn(marks jsonb) RETURNS boolean
LANGUAGE plpgsql AS $$
DECLARE
    folder CONSTANT regclass := marks ->> 'folder';
BEGIN
    RETURN CASE WHEN NOT gridsql._totals_sees_folds(folder) THEN false
                WHEN NOT pg_try_advisory_xact_lock('pg_class'::regclass::integer, folder::integer) THEN false
                WHEN NOT gridsql._totals_sees_folds(folder) THEN false
                ELSE setval(folder, pg_current_xact_id()::text::bigint) > 0 END;
END $$;

-- Changes the settings that a fold needs, and returns what they were. The log is mostly dead rows, which only a plain
-- index scan marks, so that readers skip them and the index reuses their room without waiting for a vacuum.
CREATE OR REPLACE FUNCTION gridsql._totals_settings(wanted text[] DEFAULT '{off,off,off,64MB}') RETURNS text[]
LANGUAGE plpgsql AS $$
DECLARE
    names CONSTANT text[] := '{jit,enable_seqscan,enable_bitmapscan,work_mem}';
    before text[];
BEGIN
    FOR n IN 1..cardinality(names) LOOP
        before[n] := current_setting(names[n]);
        PERFORM set_config(names[n], wanted[n], true);
    END LOOP;
    RETURN before;
END $$;

CREATE OR REPLACE FUNCTION gridsql._totals_fold_statement(marks jsonb, changes text, folding boolean) RETURNS text
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN gridsql._side_fill(@file:totals/templates/fold.sql@, marks || jsonb_build_object(
        'changes', ' UNION ALL ' || changes, 'folding', folding));
END $$;

-- What follows a fold: the cells that it emptied go, and then any group that has none left.
CREATE OR REPLACE FUNCTION gridsql._totals_finish(work jsonb, emptied tid[]) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    touched bigint[];
BEGIN
    IF emptied IS NOT NULL THEN
        EXECUTE format('WITH gone AS (DELETE FROM %s WHERE ctid = ANY ($1) RETURNING grp) SELECT array_agg(DISTINCT grp) FROM gone',
                       work ->> 'sums') INTO touched USING emptied;
        EXECUTE format('DELETE FROM %s AS g WHERE grp = ANY ($1) AND NOT EXISTS (SELECT FROM %s AS s WHERE s.grp = g.grp OFFSET 0)',
                       work ->> 'groups', work ->> 'sums') USING touched;
    END IF;
    PERFORM gridsql._totals_settings((work ->> 'settings')::text[]) WHERE work ? 'settings';
END $$;

-- Folds the log, and any other changes, for a caller that has the turn.
CREATE OR REPLACE FUNCTION gridsql._totals_fold(marks jsonb, changes text) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    settings CONSTANT text := gridsql._totals_settings();
    emptied tid[];
BEGIN
    EXECUTE gridsql._totals_fold_statement(marks, changes, true) INTO emptied;
    PERFORM gridsql._totals_finish(marks || jsonb_build_object('settings', settings), emptied);
END $$;

CREATE OR REPLACE FUNCTION gridsql._totals_fold_log(fired regclass, stem text) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    marks CONSTANT jsonb := gridsql._totals_marks(fired, stem);
BEGIN
    IF marks IS NOT NULL AND gridsql._totals_take_turn(marks) THEN
        PERFORM gridsql._totals_fold(marks, NULL);
        PERFORM gridsql._side_tend((marks #>> '{set,tbl}')::oid, 'totals', marks #>> '{set,schema}', stem);
    END IF;
END $$;

-- For a trigger, which alone can read its rows: the `statement` to run, with OLD and NEW as parameters, and what
-- _totals_finish then needs. It folds a large write, and logs a small one whose trigger's own names are out of date.
CREATE OR REPLACE FUNCTION gridsql._totals_statement(fired regclass, stem text, operation text, per_row boolean, large boolean)
RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    marks CONSTANT jsonb := gridsql._totals_marks(fired, stem);
    changes CONSTANT text := gridsql._totals_written(marks, operation, CASE WHEN per_row THEN '($1)' END, CASE WHEN per_row THEN '($2)' END);
BEGIN
    IF marks IS NULL THEN  -- They have lost a column, which readers are told, or this snapshot is older than they are.
        PERFORM gridsql._side_raise(gridsql._side_mark_fault(fired, 'totals', stem))
        WHERE NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = fired AND gridsql._side_tagged(tgargs, 'totals', stem));
        RETURN jsonb_build_object('statement', 'SELECT NULL::tid[]');
    END IF;
    PERFORM gridsql._side_raise(gridsql._side_owner_fault((marks #>> '{set,tbl}')::oid, (marks ->> 'mark')::regclass, 'totals', stem));
    IF large THEN
        RETURN marks || jsonb_build_object('settings', gridsql._totals_settings()::text,
                                           'statement', gridsql._totals_fold_statement(marks, changes, gridsql._totals_take_turn(marks)));
    END IF;
    PERFORM gridsql._totals_fold_log(fired, stem) WHERE gridsql._totals_due(5);
    RETURN jsonb_build_object('statement', format(
        'WITH logged AS (INSERT INTO %s SELECT %s, * FROM (%s) AS changes) SELECT NULL::tid[]', marks ->> 'log', fired::oid, changes));
END $$;

-- Before an INSERT into a table that may be empty, or is partitioned. The latter has it done every few seconds.
CREATE OR REPLACE FUNCTION gridsql._totals_start(tbl regclass, stem text) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    partitioned CONSTANT boolean := pg_relation_filenode(tbl) IS NULL;
    schema name;
BEGIN
    IF partitioned AND NOT gridsql._totals_should_look(tbl) THEN
        RETURN;
    END IF;
    SELECT s.schema INTO schema FROM gridsql._side_sets(tbl) AS s WHERE (s.kind, s.stem) = ('totals', _totals_start.stem);
    IF NOT FOUND THEN  -- This snapshot is older than the totals.
        RETURN;
    END IF;
    PERFORM gridsql._side_tend(tbl, 'totals', schema, stem);
    IF partitioned THEN
        PERFORM gridsql._totals_adopt(gridsql._totals_marks(tbl, stem));
    END IF;
END $$;

-- The function of a trigger on the mark. An empty table is about to get one, so what the side tables hold is left over.
-- It is one statement, which looks for a mark again, since another first writer may commit at any time.
CREATE OR REPLACE FUNCTION gridsql._totals_start_afresh() RETURNS trigger
LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE (SELECT format('WITH %s SELECT', string_agg(format('%I AS (DELETE FROM %s WHERE NOT EXISTS (SELECT FROM %s))',
                 side, gridsql._side_object(TG_TABLE_SCHEMA, TG_ARGV[0], '_totals_' || side), TG_RELID::regclass), ', '))
             FROM unnest('{sums,groups,log,parts}'::text[]) AS side);
    RETURN NEW;
END $$;

-- Whether the current role has the rights of the table's owner, and these are the names of the cell, its sources, the
-- sums and the `by` columns. A snapshot that is older than the totals cannot tell, and trusts the names.
CREATE OR REPLACE FUNCTION gridsql._totals_unchanged(tbl regclass, stem text, names name[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    RETURN has_table_privilege(tbl, 'TRIGGER WITH GRANT OPTION') AND coalesce(
        (SELECT t.col || t.sources || t.sums || t.groups = names FROM gridsql._totalings(tbl) AS t WHERE t.stem = _totals_unchanged.stem),
        NOT EXISTS (SELECT FROM gridsql._side_sets(tbl) AS s WHERE (s.kind, s.stem) = ('totals', _totals_unchanged.stem)));
END $$;
