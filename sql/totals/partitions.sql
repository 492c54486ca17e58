-- The partitions that totals have counted. No trigger fires when one is attached, detached, dropped or truncated, so
-- each is known by a stamp that any of those changes. Readers use the table unless the stamps are those that were noted.
-- needs: totals/catalog.sql

-- The stamp is the partition's copy of the trigger, which is new after each ATTACH, and its file. It is NULL for a
-- partition whose changes may go unseen.
CREATE OR REPLACE FUNCTION gridsql._totals_leaves(tbl regclass, stem text) RETURNS TABLE (leaf oid, stamp text)
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE ROWS 10 SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    trigger CONSTANT name := gridsql._side_name(stem, '_totals_row');
BEGIN
    RETURN QUERY
    SELECT p.relid::oid, (SELECT t.oid::text || ' ' || pg_catalog.pg_relation_filenode(p.relid)::text FROM pg_catalog.pg_trigger AS t
                          WHERE t.tgrelid = p.relid AND t.tgname = trigger AND t.tgenabled IN ('A', 'O')
                            AND (SELECT c.relpersistence FROM pg_catalog.pg_class AS c WHERE c.oid = p.relid) = 'p')
    FROM pg_catalog.pg_partition_tree(tbl) AS p WHERE p.isleaf;
END $$;

-- A fault unless the partitions are those with these stamps.
CREATE OR REPLACE FUNCTION gridsql._totals_partition_fault(tbl regclass, stem text, counted text[]) RETURNS jsonb
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
    present CONSTANT text[] := ARRAY(SELECT stamp FROM gridsql._totals_leaves(tbl, stem));
BEGIN
    RETURN CASE
        WHEN NOT counted <@ present THEN gridsql._side_fault(
            tbl, 'totals', stem, 'count a partition that has since been detached, dropped, truncated, rewritten or restored')
        WHEN NOT present <@ counted THEN gridsql._side_fault(
            tbl, 'totals', stem, 'have yet to count a new partition', 'wait for an INSERT into the table, or') END;
END $$;

-- Whether this session has not looked at a table in the last ten seconds.
CREATE OR REPLACE FUNCTION gridsql._totals_should_look(tbl regclass) RETURNS boolean
LANGUAGE plpgsql AS $$
DECLARE
    setting CONSTANT text := 'gridsql.looked_' || tbl::oid::text;
    period CONSTANT text := floor(date_part('epoch', clock_timestamp()) / 10);
BEGIN
    RETURN CASE WHEN current_setting(setting, true) = period THEN false ELSE set_config(setting, period, false) = period END;
END $$;

-- Counts the rows of new partitions, in the snapshot in which the fold discards what the log has of them. It leaves one
-- that this transaction has written to, as some of its triggers may be still to fire, or has made, as TRUNCATE would
-- then keep its file. An older snapshot could not see the rows of one that was just rewritten.
CREATE OR REPLACE FUNCTION gridsql._totals_adopt(marks jsonb) RETURNS void
LANGUAGE plpgsql STRICT AS $$
DECLARE
    counted oid[];
    leaves oid[];
    stamps text[];
BEGIN
    IF current_setting('transaction_isolation') IN ('repeatable read', 'serializable') THEN
        RETURN;
    END IF;
    FOR has_turn IN 0..1 LOOP  -- Another writer may have counted them before this one got its turn.
        EXECUTE format('SELECT ARRAY(SELECT leaf FROM %s)', marks ->> 'parts') INTO counted;
        SELECT array_agg(leaf), array_agg(stamp) INTO leaves, stamps
        FROM gridsql._totals_leaves((marks #>> '{set,tbl}')::oid, marks #>> '{set,stem}')
        WHERE leaf <> ALL (counted) AND stamp IS NOT NULL AND has_table_privilege(leaf, 'SELECT') AND NOT row_security_active(leaf)
          AND leaf NOT IN (SELECT relation FROM pg_locks WHERE pid = pg_backend_pid() AND locktype = 'relation'
                           AND mode IN ('RowExclusiveLock', 'AccessExclusiveLock'));
        IF leaves IS NULL OR NOT gridsql._totals_take_turn(marks) THEN
            RETURN;
        END IF;
    END LOOP;
    PERFORM gridsql._totals_fold(marks, (SELECT string_agg(gridsql._totals_changes(marks, leaf::regclass::text, 1), ' UNION ALL ')
                                         FROM unnest(leaves) AS leaf));
    EXECUTE format('INSERT INTO %s SELECT * FROM unnest($1, $2)', marks ->> 'parts') USING leaves, stamps;
    -- A prepared statement that was planned to read the table is planned again.
    EXECUTE format('ALTER FUNCTION %s(integer[]) STABLE', marks ->> 'cells');
END $$;
