-- Takes away what depends on some columns, and notes for restore.sql how to make it again. Dropping a column would take
-- much of it along in silence. It asks the catalog where it runs, since databases differ in their grants and indexes.
DO $set_aside$
DECLARE
    target pg_catalog.regclass := @table@;
    names pg_catalog.name[] := @columns@;
    path pg_catalog.text := pg_catalog.current_setting('search_path');
    digits pg_catalog.text := pg_catalog.current_setting('extra_float_digits');
    steps pg_catalog.jsonb;
    refused pg_catalog.text;
    step pg_catalog.jsonb;
BEGIN
    -- Definitions are then printed with every schema and every digit.
    PERFORM pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true),
            pg_catalog.set_config('extra_float_digits', '3', true);

    WITH RECURSIVE descent (rel, depth) AS (
        SELECT target::oid, 0 UNION ALL SELECT inhrelid, depth + 1 FROM descent JOIN pg_inherits ON inhparent = rel
    ), tree AS (
        SELECT rel::regclass, max(depth) AS depth FROM descent GROUP BY rel
    ), doomed AS (
        SELECT * FROM tree JOIN pg_attribute ON attrelid = rel AND attname = ANY (names)
    ), found AS (
        -- An index that serves a constraint is made by that constraint.
        SELECT DISTINCT coalesce(c.tableoid, classid)::regclass AS catalog, coalesce(c.oid, objid) AS id
        FROM doomed
        JOIN pg_depend ON (refclassid, refobjid, refobjsubid) = ('pg_class'::regclass, attrelid, attnum)
        LEFT JOIN pg_constraint c ON classid = 'pg_class'::regclass AND conindid = objid AND contype IN ('p', 'u', 'x')
        WHERE NOT EXISTS (
            SELECT FROM pg_attrdef d WHERE (d.tableoid, d.oid, adrelid, adnum) = (classid, objid, attrelid, attnum))
    ), objects AS (
        SELECT catalog, id FROM found
        UNION SELECT 'pg_class', conindid FROM found JOIN pg_constraint c ON (c.tableoid, c.oid) = (catalog, id)
        WHERE contype IN ('p', 'u', 'x')
    ), named AS (
        SELECT catalog, id, pg_describe_object(catalog, id, 0) AS what, identity
        FROM objects, pg_identify_object(catalog, id, 0)
    ),
    -- Each object that can be kept: how to take it away, how to make it, and what else to say of it. A partition's come
    -- back before its parent's, which then adopt them. Those that a parent makes by itself have no statements.
    kept (catalog, id, stage, rel, word, aside, restore, settings) AS (
        SELECT catalog, id, CASE contype WHEN 'f' THEN 3 ELSE 1 END, conrelid, 'CONSTRAINT',
            CASE WHEN own THEN format('ALTER TABLE %s DROP CONSTRAINT IF EXISTS %I', conrelid::regclass, conname) END,
            CASE WHEN own THEN format(
                'ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname, pg_get_constraintdef(id)) END,
            '{}'::text[]
        FROM named JOIN pg_constraint c ON (c.tableoid, c.oid) = (catalog, id),
            LATERAL (SELECT contype IN ('p', 'u', 'x') OR contype IN ('c', 'f') AND conislocal) flags (own)
        -- A NOT NULL comes with the new column.
        WHERE contype <> 'n'
        UNION ALL
        SELECT catalog, id, 1, indrelid, 'INDEX',
            CASE WHEN own THEN 'DROP INDEX IF EXISTS ' || identity END,
            CASE WHEN own THEN
                replace(pg_get_indexdef(id), ' ON ONLY ' || indrelid::regclass, ' ON ' || indrelid::regclass) END,
            ARRAY[
                (SELECT format('ALTER INDEX %s SET (%s)', identity, string_agg(format('%I = %L', name, value), ', '))
                 FROM pg_options_to_table(reloptions) o (name, value) WHERE relkind = 'i' HAVING count(*) > 0),
                (SELECT format('ALTER INDEX %s SET TABLESPACE %I', identity, spcname)
                 FROM pg_tablespace s WHERE s.oid = reltablespace),
                CASE WHEN indisclustered THEN format('ALTER TABLE %s CLUSTER ON %I', indrelid::regclass, relname) END,
                CASE WHEN indisreplident THEN
                    format('ALTER TABLE %s REPLICA IDENTITY USING INDEX %I', indrelid::regclass, relname) END
            ] || ARRAY(SELECT format('ALTER INDEX %s ALTER %s SET STATISTICS %s', identity, attnum, attstattarget)
                       FROM pg_attribute WHERE attrelid = id AND attstattarget >= 0 AND indkey[attnum - 1] = 0)
        FROM named JOIN pg_class c ON (c.tableoid, c.oid) = (catalog, id) JOIN pg_index ON indexrelid = id,
            LATERAL (SELECT NOT EXISTS (SELECT FROM pg_constraint WHERE conindid = id AND contype <> 'f')) flags (own)
        UNION ALL
        SELECT catalog, id, 3, stxrelid, 'STATISTICS', 'DROP STATISTICS ' || identity, pg_get_statisticsobjdef(id),
            ARRAY[format('ALTER STATISTICS %s OWNER TO %s', identity, stxowner::regrole),
                  CASE WHEN stxstattarget >= 0 THEN
                      format('ALTER STATISTICS %s SET STATISTICS %s', identity, stxstattarget) END]
        FROM named JOIN pg_statistic_ext s ON (s.tableoid, s.oid) = (catalog, id)
        UNION ALL
        SELECT catalog, id, 3, tgrelid, 'TRIGGER',
            CASE WHEN tgparentid = 0 THEN 'DROP TRIGGER ' || identity END,
            CASE WHEN tgparentid = 0 THEN pg_get_triggerdef(id) END,
            ARRAY[format('ALTER TABLE ONLY %s %s TRIGGER %I', tgrelid::regclass, CASE tgenabled
                WHEN 'D' THEN 'DISABLE' WHEN 'R' THEN 'ENABLE REPLICA' WHEN 'A' THEN 'ENABLE ALWAYS' ELSE 'ENABLE' END,
                tgname)]
        FROM named JOIN pg_trigger t ON (t.tableoid, t.oid) = (catalog, id)
        UNION ALL
        SELECT catalog, id, 3, polrelid, 'POLICY', 'DROP POLICY ' || identity,
            concat(format('CREATE POLICY %s AS %s FOR %s TO ', identity, permissive, cmd),
                   (SELECT string_agg(quote_ident(role), ', ') FROM unnest(roles) role),
                   ' USING (' || qual || ')', ' WITH CHECK (' || with_check || ')'),
            '{}'
        FROM named JOIN pg_policy p ON (p.tableoid, p.oid) = (catalog, id)
        JOIN pg_policies ON (format('%I.%I', schemaname, tablename), policyname) = (polrelid::regclass::text, polname)
        UNION ALL
        -- A view stays, with its owner, its grants and its own dependents. Meanwhile it selects NULLs.
        SELECT catalog, id, 3, ev_class, 'RULE',
            format('CREATE OR REPLACE VIEW %s AS SELECT %s', ev_class::regclass, (
                SELECT string_agg(format('NULL::%s %s AS %I', format_type(atttypid, atttypmod),
                    'COLLATE ' || nullif(attcollation, 0)::regcollation, attname), ', ' ORDER BY attnum)
                FROM pg_attribute WHERE attrelid = ev_class AND attnum > 0)),
            format('CREATE OR REPLACE VIEW %s %s AS %s', ev_class::regclass,
                'WITH (' || array_to_string(reloptions, ', ') || ')', pg_get_viewdef(ev_class)),
            '{}'
        FROM named JOIN pg_rewrite r ON (r.tableoid, r.oid) = (catalog, id) JOIN pg_class v ON v.oid = ev_class
        WHERE relkind = 'v' AND rulename = '_RETURN'
    ), planned (stage, depth, place, what, aside, restore) AS (
        SELECT stage, depth, id::bigint, what, aside, restore
        FROM kept JOIN named USING (catalog, id) LEFT JOIN tree USING (rel)
        UNION ALL
        SELECT 4, 0, 0, what, NULL, unnest(
            settings || ('COMMENT ON ' || word || ' ' || identity || ' IS ' || quote_literal(description)))
        FROM kept JOIN named USING (catalog, id)
        LEFT JOIN pg_description ON (classoid, objoid, objsubid) = (catalog, id, 0)
        UNION ALL
        SELECT 0, -depth, 0, 'the settings of ' || pg_describe_object('pg_class'::regclass, rel, attnum), NULL,
            unnest(ARRAY[
            change || ' SET STATISTICS ' || nullif(attstattarget, -1),
            change || ' SET (' || array_to_string(attoptions, ', ') || ')',
            change || ' SET STORAGE ' || CASE nullif(attstorage, typstorage)
                WHEN 'p' THEN 'PLAIN' WHEN 'e' THEN 'EXTERNAL' WHEN 'm' THEN 'MAIN' WHEN 'x' THEN 'EXTENDED' END,
            change || ' SET COMPRESSION ' || CASE attcompression WHEN 'p' THEN 'pglz' WHEN 'l' THEN 'lz4' END,
            -- The model decides these two for the table itself, but knows nothing of its partitions.
            CASE WHEN depth > 0 AND attnotnull AND NOT EXISTS (
                SELECT FROM doomed top WHERE top.depth = 0 AND top.attname = doomed.attname AND top.attnotnull)
            THEN format('ALTER TABLE %s ALTER %I SET NOT NULL', rel, attname) END,
            CASE WHEN depth > 0 THEN
                format('COMMENT ON COLUMN %s.%I IS ', rel, attname) || quote_literal(col_description(rel, attnum)) END
            ] || ARRAY(SELECT format('SECURITY LABEL FOR %I ON COLUMN %s.%I IS %L', provider, rel, attname, label)
                       FROM pg_seclabel WHERE (classoid, objoid, objsubid) = ('pg_class'::regclass, rel, attnum)))
        FROM doomed JOIN pg_type t ON t.oid = atttypid, format('ALTER TABLE ONLY %s ALTER %I', rel, attname) change
        UNION ALL
        -- A grant is made again by the role that made it, so that revoking that role's right still revokes it.
        SELECT 4, 0, place, 'the grants on ' || pg_describe_object('pg_class'::regclass, rel, attnum), NULL, concat(
            CASE WHEN grantor <> relowner THEN format('SET LOCAL ROLE %s; ', grantor::regrole) END,
            format('GRANT %s (%I) ON %s TO %s', privilege, attname, rel,
                   CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END),
            CASE WHEN grantable THEN ' WITH GRANT OPTION' END,
            CASE WHEN grantor <> relowner THEN format('; SET LOCAL ROLE %L', current_setting('role')) END)
        FROM doomed JOIN pg_class c ON c.oid = rel,
            aclexplode(attacl) WITH ORDINALITY acl (grantor, grantee, privilege, grantable, place)
        UNION ALL
        -- Policies would hide rows from the owner's UPDATE that fills the new column.
        SELECT 4, 0, 0, 'the row security of table ' || rel, format('ALTER TABLE %s NO FORCE ROW LEVEL SECURITY', rel),
            format('ALTER TABLE %s FORCE ROW LEVEL SECURITY', rel)
        FROM tree JOIN pg_class c ON c.oid = rel WHERE relforcerowsecurity
    )
    SELECT
        (SELECT coalesce(jsonb_agg(to_jsonb(planned) ORDER BY stage, depth DESC, place), '[]')
         FROM planned WHERE restore IS NOT NULL),
        (SELECT string_agg(replace(what, 'rule _RETURN on ', ''), ', ' ORDER BY what) FROM named
         WHERE (catalog, id) NOT IN (SELECT catalog, id FROM kept) AND catalog <> 'pg_constraint'::regclass)
    INTO steps, refused;

    IF refused IS NOT NULL THEN
        RAISE dependent_objects_still_exist USING
            MESSAGE = format('replacing %s of table %s cannot keep %s', array_to_string(names, ', '), target, refused),
            HINT = 'In the revision, drop what is named before keep_dependents, and create it again afterwards.';
    END IF;
    FOR number IN REVERSE jsonb_array_length(steps) - 1 .. 0 LOOP
        step := steps -> number;
        CONTINUE WHEN step ->> 'aside' IS NULL;
        EXECUTE step ->> 'aside';
    END LOOP;

    -- A stack, as the blocks of several tables nest. It lasts as long as the transaction.
    PERFORM set_config('gridsql.set_aside', (jsonb_build_array(steps)
        || coalesce(nullif(current_setting('gridsql.set_aside', true), ''), '[]')::jsonb)::text, true);
    PERFORM set_config('search_path', path, true), set_config('extra_float_digits', digits, true);
END $set_aside$
