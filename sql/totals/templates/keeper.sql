-- The body of the triggers' function. A small write must cost little, so it is logged by a statement whose plan is kept.
-- That has names in it, and serves only until the table's schema or one of the columns is renamed.
DECLARE
    logged bigint;
    work jsonb;
    emptied tid[];
BEGIN
    IF ({by_rows}) <> (TG_LEVEL = 'ROW') THEN  -- Where a trigger for each row does it, that for the statement must not.
        RETURN NULL;
    ELSIF TG_TABLE_SCHEMA = {schema_name} OR pg_partition_root(TG_RELID) = to_regclass({table_name}) THEN
        CASE (CASE WHEN {unchanged}(TG_RELID) THEN TG_LEVEL || ' ' || TG_OP END)
        WHEN 'STATEMENT INSERT' THEN
            INSERT INTO {log} SELECT TG_RELID, * FROM ({statement_insert}) AS c WHERE NOT EXISTS (SELECT FROM new_rows OFFSET {most});
            GET DIAGNOSTICS logged = ROW_COUNT;
        WHEN 'STATEMENT UPDATE' THEN
            INSERT INTO {log} SELECT TG_RELID, * FROM ({statement_update}) AS c WHERE NOT EXISTS (SELECT FROM new_rows OFFSET {most});
            GET DIAGNOSTICS logged = ROW_COUNT;
        WHEN 'STATEMENT DELETE' THEN
            INSERT INTO {log} SELECT TG_RELID, * FROM ({statement_delete}) AS c WHERE NOT EXISTS (SELECT FROM old_rows OFFSET {most});
            GET DIAGNOSTICS logged = ROW_COUNT;
        WHEN 'ROW INSERT' THEN
            INSERT INTO {log} SELECT TG_RELID, * FROM ({row_insert}) AS c;
            GET DIAGNOSTICS logged = ROW_COUNT;
        WHEN 'ROW UPDATE' THEN
            INSERT INTO {log} SELECT TG_RELID, * FROM ({row_update}) AS c;
            GET DIAGNOSTICS logged = ROW_COUNT;
        WHEN 'ROW DELETE' THEN
            INSERT INTO {log} SELECT TG_RELID, * FROM ({row_delete}) AS c;
            GET DIAGNOSTICS logged = ROW_COUNT;
        ELSE
        END CASE;
    END IF;
    IF logged > 0 THEN
        IF gridsql._totals_due(logged) THEN
            PERFORM gridsql._totals_fold_log(TG_RELID, {stem});
        END IF;
        RETURN NULL;
    END IF;

    -- Nothing was logged: because nothing changed, or so much did that it skips the log, or the names are out of date.
    DECLARE
        large boolean := false;
    BEGIN
        IF TG_LEVEL = 'STATEMENT' AND TG_OP = 'DELETE' THEN
            large := EXISTS (SELECT FROM old_rows OFFSET {most});
        ELSIF TG_LEVEL = 'STATEMENT' THEN
            large := EXISTS (SELECT FROM new_rows OFFSET {most});
        END IF;
        IF large OR logged IS NULL THEN
            work := gridsql._totals_statement(TG_RELID, {stem}, TG_OP, TG_LEVEL = 'ROW', large);
            EXECUTE work ->> 'statement' INTO emptied USING OLD, NEW;
            PERFORM gridsql._totals_finish(work, emptied);
        END IF;
    END;
    RETURN NULL;
END
