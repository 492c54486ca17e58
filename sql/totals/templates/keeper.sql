-- The body of the triggers' function. A small write must cost little, so it is logged by statements whose plans are
-- kept. Those have names in them, and serve only until the table's schema or one of the columns is renamed.
DECLARE
    at_home boolean := TG_TABLE_SCHEMA = {schema_name};
    watched boolean;
    large boolean := false;
    logged bigint;
    work jsonb;
    emptied tid[];
BEGIN
    IF TG_WHEN = 'BEFORE' THEN
        IF at_home THEN
            SELECT relrowsecurity OR relkind = 'p' INTO watched FROM pg_class WHERE oid = TG_RELID AND EXISTS (SELECT FROM {mark});
        END IF;
        IF watched IS NULL OR watched AND gridsql._totals_should_look(TG_RELID) THEN
            PERFORM gridsql._totals_start(TG_RELID, {stem});
        END IF;
        RETURN NULL;
    ELSIF NOT has_table_privilege(TG_RELID, 'TRIGGER WITH GRANT OPTION') THEN  -- which an owner has
        PERFORM gridsql._totals_check_owner(TG_RELID, {stem});
    END IF;

    IF TG_LEVEL = 'ROW' THEN
        at_home := at_home OR coalesce(pg_partition_root(TG_RELID) = to_regclass({table_name}), false);
    ELSIF current_setting('session_replication_role') = 'replica' THEN  -- where the trigger for each row does it
        RETURN NULL;
    ELSIF TG_OP = 'DELETE' THEN
        large := EXISTS (SELECT FROM old_rows OFFSET 500);
    ELSE
        large := EXISTS (SELECT FROM new_rows OFFSET 500);
    END IF;
    IF at_home THEN
        at_home := {named}(TG_RELID);
    END IF;
    IF large OR NOT at_home THEN
        work := gridsql._totals_statement(TG_RELID, {stem}, TG_OP, TG_LEVEL = 'ROW', large);
        IF work IS NOT NULL THEN
            EXECUTE work ->> 'statement' INTO emptied USING OLD, NEW;
            PERFORM gridsql._totals_finish(work, emptied);
            RETURN NULL;
        END IF;
    END IF;

    CASE TG_LEVEL || ' ' || TG_OP
    WHEN 'STATEMENT INSERT' THEN INSERT INTO {log} SELECT TG_RELID, * FROM ({statement_insert}) AS changes;
    WHEN 'STATEMENT UPDATE' THEN INSERT INTO {log} SELECT TG_RELID, * FROM ({statement_update}) AS changes;
    WHEN 'STATEMENT DELETE' THEN INSERT INTO {log} SELECT TG_RELID, * FROM ({statement_delete}) AS changes;
    WHEN 'ROW INSERT' THEN INSERT INTO {log} SELECT TG_RELID, * FROM ({row_insert}) AS changes;
    WHEN 'ROW UPDATE' THEN INSERT INTO {log} SELECT TG_RELID, * FROM ({row_update}) AS changes;
    WHEN 'ROW DELETE' THEN INSERT INTO {log} SELECT TG_RELID, * FROM ({row_delete}) AS changes;
    END CASE;
    GET DIAGNOSTICS logged = ROW_COUNT;
    IF gridsql._totals_due(logged) THEN
        PERFORM gridsql._totals_fold_log(TG_RELID, {stem});
    END IF;
    RETURN NULL;
END
