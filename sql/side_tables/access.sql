-- Who may read a set. Its tables are granted to no one. Readers go through views that its owner owns, and those ask
-- here, so that a later GRANT, REVOKE or policy on the table counts at once.
-- Users' own views and functions call these, so their signatures never change.
-- needs: side_tables/health.sql

-- Whether the current role reads the set by way of a user's view that was granted to it. PostgreSQL does not tell a
-- function which view called it, so this looks for one that the transaction has open, and a statement that does not
-- itself name the set. That keeps out other roles, and mistakes. It cannot keep the view's own readers from asking about
-- other rows by a roundabout statement, so a table with row security lends nothing.
CREATE OR REPLACE FUNCTION gridsql._side_lent(tbl regclass, kind text, stem text) RETURNS boolean
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SET search_path = pg_catalog, pg_temp SET jit = off AS $$
DECLARE
    objects record;
BEGIN
    SELECT array_agg(o.id) AS ids, array_agg(o.id) FILTER (WHERE o.sort = 'FUNCTION') AS functions,
           bool_or(strpos(lower(current_query()), lower(gridsql._side_name(s.stem, o.suffix))) > 0) AS named
    INTO objects FROM gridsql._side_sets(tbl) AS s, gridsql._side_objects(s.schema, s.stem, s.suffixes) AS o
    WHERE (s.kind, s.stem) = (_side_lent.kind, _side_lent.stem);
    IF objects.named IS NOT FALSE OR (SELECT relrowsecurity FROM pg_class WHERE oid = tbl) THEN
        RETURN false;
    END IF;
    RETURN EXISTS (
        WITH RECURSIVE lenders (readable, catalog, used) AS (
            SELECT tbl::oid, 'pg_proc'::regclass, unnest(objects.functions)
            UNION
            SELECT v.oid, 'pg_class'::regclass, v.oid FROM lenders
            JOIN pg_depend AS d ON (d.refclassid, d.refobjid, d.classid) = (catalog, used, 'pg_rewrite'::regclass)
            JOIN pg_rewrite AS r ON r.oid = d.objid AND r.ev_type = '1'
            JOIN pg_class AS v ON v.oid = r.ev_class AND v.relkind = 'v' AND v.oid <> ALL (objects.ids)
            WHERE has_table_privilege(v.relowner, readable, 'SELECT') AND NOT EXISTS (
                SELECT FROM pg_options_to_table(v.reloptions) WHERE option_name = 'security_invoker' AND option_value ~* '^(t|y|on|1)')
        )
        SELECT FROM lenders WHERE readable <> tbl AND has_any_column_privilege(readable, 'SELECT')
           AND readable IN (SELECT relation FROM pg_locks WHERE pid = pg_backend_pid()));
END $$;

-- True if the current role may read the columns from which the set is made, and otherwise an error. A view that applies
-- no policy says `whole`, and then a role that is under the table's policies is refused too.
CREATE OR REPLACE FUNCTION gridsql._side_readable(tbl regclass, kind text, stem text, whole boolean) RETURNS boolean
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE COST 1 AS $$
BEGIN
    IF whole AND pg_catalog.row_security_active(tbl) THEN
        RAISE insufficient_privilege USING MESSAGE = format('row-level security on %s allows no reading of all its %s', tbl, kind);
    ELSIF pg_catalog.has_table_privilege(tbl, 'SELECT') THEN
        RETURN true;
    ELSIF (SELECT pg_catalog.bool_and(pg_catalog.has_column_privilege(tbl, needed, 'SELECT'))
           FROM pg_catalog.unnest(gridsql._side_columns(tbl, kind, stem)) AS needed) OR gridsql._side_lent(tbl, kind, stem) THEN
        RETURN true;
    END IF;
    RAISE insufficient_privilege USING MESSAGE = format('permission denied for table %s', tbl),
        HINT = format('Its %s need SELECT on the columns that they are made from.', kind);
END $$;

-- Whether the table's policies bind the current role. It is IMMUTABLE so that the planner drops the way of reading that
-- does not apply. A query that names the table is planned again for each role, and _side_readable stops any other.
CREATE OR REPLACE FUNCTION gridsql._side_guarded(tbl regclass) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN pg_catalog.row_security_active(tbl);
END $$;

-- True. The planner does not see a policy that is applied within a function until it has allowed a parallel plan. So
-- where one might not be parallel safe, folding this call takes the workers away, for the rest of the transaction.
CREATE OR REPLACE FUNCTION gridsql._side_mind_policies(tbl regclass) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF pg_catalog.row_security_active(tbl) AND current_setting('max_parallel_workers_per_gather') <> '0' AND EXISTS (
        SELECT FROM pg_catalog.pg_policy AS y WHERE y.polrelid = tbl AND y.polcmd IN ('r', '*') AND (
            strpos(y.polqual::text, ':relid ') > 0 OR EXISTS (  -- another table, which may have policies of its own
                SELECT FROM regexp_matches(y.polqual::text, 'funcid ([0-9]+)', 'g') AS called (id)
                WHERE (SELECT p.proparallel FROM pg_catalog.pg_proc AS p WHERE p.oid = id[1]::oid) <> 's')))
    THEN
        PERFORM set_config('max_parallel_workers_per_gather', '0', true);
    END IF;
    RETURN true;
END $$;

-- True, unless the set has the wrong owner. It is IMMUTABLE so that this error comes from the planner, ahead of the bare
-- "permission denied" that a view of the former owner's would get.
CREATE OR REPLACE FUNCTION gridsql._side_owned(tbl regclass, mark regclass, kind text, stem text) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN gridsql._side_raise(gridsql._side_owner_fault(tbl, mark, kind, stem));
END $$;
