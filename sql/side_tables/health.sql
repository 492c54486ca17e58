-- Finds, once for each query, what would make a set disagree with its table. No trigger fires for any of these, and an
-- event trigger would need a superuser.
--
-- A set has a mark: a row that says "the side tables were whole from here on". A snapshot that is older than the set
-- lacks it, as does an unlogged table after a crash. A table with no rows needs none, and its first writer adds it.
-- Users' own views call these functions, so their signatures never change.
-- needs: side_tables/catalog.sql

-- What the mark holds: the OIDs and a digest of the expressions of those of the set's columns that are generated.
-- SET EXPRESSION changes both, where a rename changes only the text, and a restore only the OIDs.
CREATE OR REPLACE FUNCTION gridsql._side_recipe(tbl regclass, kind text, stem text) RETURNS text
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SET search_path = pg_catalog, pg_temp SET quote_all_identifiers = off AS $$
BEGIN
    RETURN (SELECT coalesce(string_agg(d.oid::text, ',' ORDER BY d.adnum) || ' '
                            || md5(string_agg(pg_get_expr(d.adbin, tbl), ',' ORDER BY d.adnum)), '')
            FROM pg_attrdef AS d JOIN pg_attribute AS a ON (a.attrelid, a.attnum) = (d.adrelid, d.adnum)
            WHERE d.adrelid = tbl AND a.attgenerated <> '' AND d.adnum = ANY (gridsql._side_columns(tbl, kind, stem)));
END $$;

-- A fault as JSON: its `problem`, its `cure`, and the SQLSTATE `code` with which a query raises it.
CREATE OR REPLACE FUNCTION gridsql._side_fault(
    tbl regclass, kind text, stem text, cause text, first_step text DEFAULT NULL, code text DEFAULT '55000')
RETURNS jsonb LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    col CONSTANT name := coalesce(
        (SELECT attname FROM pg_catalog.pg_attribute
         WHERE attrelid = tbl AND attnum = (gridsql._side_columns(tbl, kind, stem))[1]),
        (SELECT s.col FROM gridsql._side_sets(tbl) AS s WHERE (s.kind, s.stem) = (_side_fault.kind, _side_fault.stem)));
BEGIN
    RETURN jsonb_build_object('code', code, 'problem', format('the %s of %s %s', kind, tbl, cause), 'cure', concat_ws(
        ' ', first_step, CASE WHEN col IS NOT NULL THEN format('run SELECT gridsql.refresh_%s(%L, %L)', kind, tbl, col)
                              ELSE format('run gridsql.refresh_%s', kind) END));
END $$;

CREATE OR REPLACE FUNCTION gridsql._side_raise(fault jsonb) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    IF fault IS NOT NULL THEN
        RAISE USING ERRCODE = fault ->> 'code', MESSAGE = format('%s; %s', fault ->> 'problem', fault ->> 'cure');
    END IF;
    RETURN true;
END $$;

-- A fault if the set's owner is no longer the table's, and lacks that role's privileges. It could read each new row.
CREATE OR REPLACE FUNCTION gridsql._side_owner_fault(tbl regclass, mark regclass, kind text, stem text) RETURNS jsonb
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
    ours oid;
    theirs oid;
BEGIN
    SELECT relowner INTO ours FROM pg_catalog.pg_class WHERE oid = mark;
    SELECT relowner INTO theirs FROM pg_catalog.pg_class WHERE oid = tbl;
    RETURN CASE WHEN ours <> theirs AND NOT pg_catalog.pg_has_role(ours, theirs, 'USAGE') THEN gridsql._side_fault(
        tbl, kind, stem, format('still belong to %s, and the table to %s', ours::regrole, theirs::regrole)) END;
END $$;

CREATE OR REPLACE FUNCTION gridsql._side_mark_fault(tbl regclass, kind text, stem text) RETURNS jsonb
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE WHEN current_setting('transaction_isolation') IN ('repeatable read', 'serializable')
    THEN gridsql._side_fault(tbl, kind, stem, 'were made after this transaction began, or have been emptied since',
                             'try the transaction again, and if it fails again', '40001')
    ELSE gridsql._side_fault(tbl, kind, stem, 'were emptied, changed by hand, or left out of a restore') END;

-- A JSON array of a set's faults, or NULL. It has `triggers` triggers on the table. If it names rows by the primary key,
-- that is its columns 2 to `keys` + 1. `recipe` is the mark's, or NULL if there is none.
CREATE OR REPLACE FUNCTION gridsql._side_faults(
    tbl regclass, mark regclass, kind text, stem text, triggers integer, keys integer, recipe text)
RETURNS jsonb LANGUAGE plpgsql STABLE PARALLEL SAFE COST 1 SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    theirs record;
    ours record;
    head CONSTANT bytea := convert_to('gridsql ' || kind, 'SQL_ASCII');
    tail CONSTANT bytea := decode('00', 'hex') || convert_to(stem, 'SQL_ASCII') || decode('00', 'hex');
    modes text;
    watched smallint[];
    key smallint[];
    child regclass;
    now text;
    faults jsonb[];
BEGIN
    SELECT relowner, relpersistence, relkind, relhassubclass INTO theirs FROM pg_catalog.pg_class WHERE oid = tbl;
    SELECT relowner, relpersistence INTO ours FROM pg_catalog.pg_class WHERE oid = mark;
    IF NOT FOUND THEN  -- The catalog too is read as of the snapshot.
        RETURN jsonb_build_array(gridsql._side_mark_fault(tbl, kind, stem));
    ELSIF ours.relowner <> theirs.relowner THEN
        faults := faults || gridsql._side_owner_fault(tbl, mark, kind, stem);
    END IF;
    IF ours.relpersistence <> theirs.relpersistence THEN
        faults := faults || gridsql._side_fault(tbl, kind, stem, 'would not outlast a crash as it does, since SET '
                                                || CASE theirs.relpersistence WHEN 'u' THEN 'UNLOGGED' ELSE 'LOGGED' END);
    END IF;
    IF theirs.relhassubclass AND theirs.relkind = 'r' THEN
        FOR child IN SELECT inhrelid FROM pg_catalog.pg_inherits WHERE inhparent = tbl LOOP
            faults := faults || (gridsql._side_fault(tbl, kind, stem, format('lack the rows of its child table %s', child))
                || jsonb_build_object('cure', format('run ALTER TABLE %s NO INHERIT %s, or drop the %s', child, tbl, kind)));
        END LOOP;
    END IF;

    -- This is _side_tagged, with what is the same for each trigger worked out once.
    SELECT coalesce(string_agg(tgenabled::text, ''), ''), max(tgattr::smallint[]) INTO modes, watched FROM pg_catalog.pg_trigger
    WHERE tgrelid = tbl AND position(head IN tgargs) = 1 AND position(tail IN tgargs) = length(tgargs) - length(tail) + 1;
    IF length(modes) < triggers THEN
        faults := faults || gridsql._side_fault(tbl, kind, stem, 'have lost a trigger, or a column that they were made from',
                                                format('remove them with gridsql.drop_%s, or', kind));
    ELSIF btrim(modes, 'AO') <> '' THEN
        faults := faults || gridsql._side_fault(tbl, kind, stem, 'are not kept current, as a trigger of theirs is disabled');
    ELSIF strpos(modes, 'O') > 0 THEN  -- as ENABLE TRIGGER leaves one
        IF EXISTS (SELECT FROM pg_catalog.pg_subscription_rel WHERE srrelid = tbl) THEN
            faults := faults || gridsql._side_fault(tbl, kind, stem, 'miss what its subscription writes');
        END IF;
    END IF;
    IF keys > 0 AND cardinality(watched) > 0 THEN
        SELECT (indkey::smallint[])[:indnkeyatts - 1] INTO key FROM pg_catalog.pg_index
        WHERE indrelid = tbl AND indisprimary AND indimmediate;
        IF (key <@ watched[1:keys] AND key @> watched[1:keys]) IS NOT TRUE THEN  -- These vectors count from 0.
            faults := faults || gridsql._side_fault(tbl, kind, stem, 'name its rows by a primary key that it no longer has');
        END IF;
    END IF;

    IF recipe IS NULL THEN
        faults := faults || gridsql._side_mark_fault(tbl, kind, stem);
    ELSIF recipe <> '' AND current_setting('server_version_num')::integer >= 170000 THEN
        now := gridsql._side_recipe(tbl, kind, stem);
        IF split_part(now, ' ', 1) <> split_part(recipe, ' ', 1) AND split_part(now, ' ', 2) <> split_part(recipe, ' ', 2) THEN
            faults := faults || gridsql._side_fault(tbl, kind, stem, 'were made before a generated column''s expression changed');
        END IF;
    END IF;
    RETURN nullif(to_jsonb(array_remove(faults, NULL)), '[]');
END $$;

-- Whether a role that the table's policies bind could read past them in the side tables. Those have row security only
-- while the table has, as it would stop a backup, so a grant on them or pg_read_all_data matters once the table gets it.
CREATE OR REPLACE FUNCTION gridsql._side_exposed(tbl regclass, tables regclass[]) RETURNS boolean
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN (SELECT relrowsecurity FROM pg_catalog.pg_class WHERE oid = tbl) AND EXISTS (
        SELECT FROM pg_catalog.pg_class AS c WHERE c.oid = ANY (tables) AND NOT c.relrowsecurity AND (
            EXISTS (SELECT FROM pg_catalog.aclexplode(c.relacl) AS a WHERE a.grantee <> c.relowner)
            OR EXISTS (SELECT FROM pg_catalog.pg_auth_members AS m JOIN pg_catalog.pg_roles AS r ON r.oid = m.member
                       WHERE m.roleid = 'pg_read_all_data'::regrole AND NOT (r.rolsuper OR r.rolbypassrls))));
END $$;

-- What is wrong with a set, as far as any role can tell without reading its rows. check_tiles and check_totals start here.
CREATE OR REPLACE FUNCTION gridsql._side_check(tbl regclass, kind text, schema name, stem text)
RETURNS TABLE (problem text, cure text) LANGUAGE plpgsql STABLE AS $$
DECLARE
    state CONSTANT regclass := to_regclass(gridsql._side_object(schema, stem, format('_%s_state', kind)));
    mark CONSTANT regclass := to_regclass(gridsql._side_object(schema, stem, format('_%s_mark', kind)));
    tables CONSTANT regclass[] := gridsql._side_tables(s.schema, s.stem, s.suffixes) FROM gridsql._side_sets(tbl) AS s
                                  WHERE (s.kind, s.stem) = (_side_check.kind, _side_check.stem);
    faults jsonb := gridsql._side_owner_fault(tbl, mark, kind, stem);
BEGIN
    IF state IS NULL THEN
        faults := gridsql._side_fault(tbl, kind, stem, 'have lost one of their tables or views');
    ELSIF faults IS NULL AND EXISTS (
        SELECT FROM gridsql._side_sets(tbl) AS s, gridsql._side_objects(s.schema, s.stem, s.suffixes) AS o
        WHERE (s.kind, s.stem) = (_side_check.kind, _side_check.stem) AND gridsql._side_is_shared(o.sort, o.suffix)
          AND NOT CASE o.sort WHEN 'VIEW' THEN has_table_privilege('public', o.id, 'SELECT')
                              ELSE has_function_privilege('public', o.id, 'EXECUTE') END)
    THEN
        faults := gridsql._side_fault(tbl, kind, stem, 'refuse other roles, as PUBLIC has lost its grants on their views or functions');
    ELSIF faults IS NULL THEN
        EXECUTE format('SELECT faults FROM %s', state) INTO faults;
        IF (SELECT count(DISTINCT relowner) FROM pg_catalog.pg_class WHERE oid IN (tbl, mark)) > 1 THEN
            faults := coalesce(faults, '[]') || gridsql._side_fault(tbl, kind, stem, 'have another owner than it has');
        END IF;
    END IF;
    IF gridsql._side_exposed(tbl, tables) THEN
        faults := coalesce(faults, '[]') || gridsql._side_fault(
            tbl, kind, stem, 'are in side tables that a role can read past its row-level security');
    END IF;
    RETURN QUERY SELECT * FROM jsonb_to_recordset('[]' || faults) AS f (problem text, cure text);
END $$;
