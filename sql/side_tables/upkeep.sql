-- What the triggers of templates/triggers.sql and guards.sql do, as the set's owner. Users' own triggers call _side_keep,
-- _side_skip and _side_outgrown, so their signatures never change.
-- needs: side_tables/health.sql

-- Passes over a row that gridsql did not write. A WHEN clause would be planned again for each of our own statements.
CREATE OR REPLACE FUNCTION gridsql._side_skip() RETURNS trigger
LANGUAGE plpgsql AS $$
BEGIN
    IF pg_catalog.current_setting('search_path') <> 'pg_catalog, pg_temp' THEN
        RETURN NULL;
    ELSIF TG_OP = 'DELETE' THEN
        RETURN OLD;
    END IF;
    RETURN NEW;
END $$;

-- Locks tables, unless someone uses them. To wait could deadlock with a reader that has a side table, and is itself
-- waiting for the user's table.
CREATE OR REPLACE FUNCTION gridsql._side_try_lock(tables regclass[], tries integer) RETURNS boolean
LANGUAGE plpgsql AS $$
BEGIN
    FOR try IN 1..tries LOOP
        BEGIN
            EXECUTE format('LOCK TABLE %s NOWAIT', array_to_string(tables, ', '));
            RETURN true;
        EXCEPTION WHEN lock_not_available THEN
            PERFORM pg_sleep(0.01) WHERE try < tries;
        END;
    END LOOP;
    RETURN false;
END $$;

-- Empties side tables, for a caller that has shut out the writers. Beside readers it deletes the rows instead, which
-- only READ COMMITTED is sure to see.
CREATE OR REPLACE FUNCTION gridsql._side_clear(tables regclass[]) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    sees_all CONSTANT boolean := current_setting('transaction_isolation') NOT IN ('repeatable read', 'serializable');
    side regclass;
BEGIN
    IF gridsql._side_try_lock(tables, CASE WHEN sees_all THEN 10 ELSE 100 END) THEN
        BEGIN
            EXECUTE 'TRUNCATE ' || array_to_string(tables, ', ');
            RETURN;
        EXCEPTION WHEN object_in_use THEN  -- The user's own TRUNCATE names one of them.
        END;
    ELSIF NOT sees_all THEN
        RAISE serialization_failure USING MESSAGE = format(
            'cannot empty %s beside its readers; try again, or use READ COMMITTED', tables[1]);
    END IF;
    FOREACH side IN ARRAY tables LOOP
        EXECUTE format('DELETE FROM %s', side);
    END LOOP;
END $$;

-- Whether a side table has doubled since it was last analyzed. Until it is analyzed again, a prepared statement keeps
-- the plan that suited it then.
CREATE OR REPLACE FUNCTION gridsql._side_outgrown(side regclass) RETURNS boolean
LANGUAGE plpgsql AS $$
BEGIN
    RETURN pg_catalog.pg_relation_size(side) / pg_catalog.current_setting('block_size')::integer
         > 2 * (SELECT relpages::bigint FROM pg_catalog.pg_class WHERE oid = side);
END $$;

-- Readies a set for a writer. It gives a table that has no rows its mark, as after a restore of the schema alone, and
-- clears side rows that were restored without the table's. It also closes side tables that the table's new row security
-- has left open, if no one is using them.
CREATE OR REPLACE FUNCTION gridsql._side_tend(tbl regclass, kind text, schema name, stem text) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    mark CONSTANT text := gridsql._side_object(schema, stem, '_' || kind || '_mark');
    marked boolean;
    tables regclass[];
    side regclass;
BEGIN
    EXECUTE format('SELECT true FROM %s', mark) INTO marked;
    IF marked IS NULL THEN
        PERFORM gridsql._side_raise(gridsql._side_owner_fault(tbl, mark::regclass, kind, stem));
        EXECUTE format('INSERT INTO %s SELECT $1 WHERE %s()', mark, gridsql._side_object(schema, stem, '_' || kind || '_empty'))
        USING gridsql._side_recipe(tbl, kind, stem);
    END IF;
    IF pg_relation_size(tbl) = 0 AND (SELECT relkind = 'r' FROM pg_class WHERE oid = tbl) THEN
        FOR side IN SELECT unnest(gridsql._side_tables(s.schema, s.stem, s.suffixes)) FROM gridsql._side_sets(tbl) AS s
                    WHERE (s.kind, s.stem) = (_side_tend.kind, _side_tend.stem) LOOP
            -- Another writer may have begun. Its row comes before its side rows, so the table's size is asked last.
            IF side <> mark::regclass AND pg_relation_size(side) > 0 AND pg_relation_size(tbl) = 0 THEN
                EXECUTE format('DELETE FROM %s WHERE (SELECT pg_relation_size($1) = 0)', side) USING tbl;
            END IF;
        END LOOP;
    END IF;
    IF (SELECT relrowsecurity FROM pg_class WHERE oid = tbl) AND NOT (SELECT relrowsecurity FROM pg_class WHERE oid = mark::regclass) THEN
        SELECT gridsql._side_tables(s.schema, s.stem, s.suffixes) INTO tables FROM gridsql._side_sets(tbl) AS s
        WHERE (s.kind, s.stem) = (_side_tend.kind, _side_tend.stem);
        IF gridsql._side_exposed(tbl, tables) AND gridsql._side_try_lock(tables, 1) THEN
            BEGIN
                FOREACH side IN ARRAY tables LOOP
                    EXECUTE format('ALTER TABLE %s ENABLE ROW LEVEL SECURITY', side);
                END LOOP;
            EXCEPTION WHEN object_in_use THEN  -- by this very statement, so a later one does it
            END;
        END IF;
    END IF;
END $$;

-- The body of a set's trigger function, for a statement on the table `fired` or on a side table. An ANALYZE that it
-- skips is no news to the writer.
CREATE OR REPLACE FUNCTION gridsql._side_keep(fired regclass, trigger_name name, event text, arguments text[]) RETURNS void
LANGUAGE plpgsql SET client_min_messages = error AS $$
DECLARE
    kind CONSTANT text := split_part(arguments[0], ' ', 2);
    stem CONSTANT text := arguments[cardinality(arguments) - 1];
    guards CONSTANT boolean := arguments[0] LIKE 'guard %';
    tbl regclass;
    keeper record;
    schema name;
    tables regclass[];
BEGIN
    SELECT proname, pronamespace, proowner INTO keeper FROM pg_proc
    WHERE oid = (SELECT tgfoid FROM pg_trigger WHERE tgrelid = fired AND tgname = trigger_name);
    SELECT nspname INTO schema FROM pg_namespace WHERE oid = keeper.pronamespace;
    tbl := gridsql._side_table(kind, schema, stem);
    IF schema IS NULL THEN  -- The snapshot is older than the set. It can still add rows.
        PERFORM gridsql._side_raise(gridsql._side_mark_fault(fired, kind, stem)) WHERE event LIKE '%TRUNCATE';
        RETURN;
    ELSIF (keeper.proname = gridsql._side_name(stem, '_' || kind || '_keep') AND CASE WHEN guards
           THEN (SELECT relowner = keeper.proowner FROM pg_class WHERE oid = fired) ELSE fired = coalesce(tbl, 0) END) IS NOT TRUE THEN
        RAISE insufficient_privilege USING MESSAGE = format('the function %I is not for triggers on %s', keeper.proname, fired);
    ELSIF guards THEN
        EXECUTE format('DELETE FROM %s', gridsql._side_object(schema, stem, '_' || kind || '_mark'));
    ELSIF event IN ('BEFORE TRUNCATE', 'AFTER INSERT', 'AFTER UPDATE') THEN
        SELECT gridsql._side_tables(s.schema, s.stem, s.suffixes) INTO tables FROM gridsql._side_sets(tbl) AS s
        WHERE s.kind = split_part(arguments[0], ' ', 2) AND s.stem = arguments[cardinality(arguments) - 1];
        IF tables IS NULL THEN
            NULL;  -- Readers are told that a trigger is lost.
        ELSIF event = 'BEFORE TRUNCATE' THEN  -- The mark goes too, so the user's triggers get the right rows or an error.
            PERFORM gridsql._side_clear(tables);
        ELSE
            EXECUTE format('ANALYZE (SKIP_LOCKED) %s', tables[1]);
        END IF;
        RETURN;
    END IF;
    PERFORM gridsql._side_tend(tbl, kind, schema, stem) WHERE tbl IS NOT NULL;
END $$;
