-- Who may read totals, and when they can answer for their table. Where they cannot, the table answers.
-- Users' own views call _totals_open, _totals_shown, _totals_seen and _totals_ready, so their signatures never change.
-- needs: totals/partitions.sql
--
-- A policy that names only `by` columns gives all of a group's rows or none. So the views hand the groups, which they
-- read as their owner, to a function that runs as the reader and applies the table's policies as they now are.

CREATE OR REPLACE FUNCTION gridsql._totals_granted(tbl regclass, stem text) RETURNS boolean
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE COST 1 SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF has_table_privilege(tbl, 'SELECT') THEN
        RETURN true;
    END IF;
    RETURN (SELECT bool_and(has_column_privilege(tbl, needed, 'SELECT')) IS TRUE
            FROM unnest(gridsql._side_columns(tbl, 'totals', stem)) AS needed);
END $$;

-- Whether the current role may read every row.
CREATE OR REPLACE FUNCTION gridsql._totals_open(tbl regclass, stem text) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN NOT row_security_active(tbl) AND (has_table_privilege(tbl, 'SELECT') OR gridsql._totals_granted(tbl, stem));

-- The policies that bind the current role's SELECT, or NULL if one cannot be applied to a group: it reads another column
-- or the whole row, or names something that the role could not name. The catalog lists the columns of WITH CHECK too, so
-- a column counts only if the parse tree has its number.
CREATE OR REPLACE FUNCTION gridsql._totals_policies(tbl regclass, groups name[]) RETURNS oid[]
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    policies oid[] := '{}';
    policy record;
BEGIN
    FOR policy IN
        SELECT oid, polqual::text AS tree FROM pg_policy WHERE polrelid = tbl AND polcmd IN ('r', '*') AND polqual IS NOT NULL
          AND EXISTS (SELECT FROM unnest(polroles) AS role WHERE CASE role WHEN 0 THEN true ELSE pg_has_role(role, 'USAGE') END)
    LOOP
        IF strpos(policy.tree, ':varattno 0 ') > 0 OR EXISTS (
            SELECT FROM pg_depend AS d WHERE (d.classid, d.objid) = ('pg_policy'::regclass, policy.oid) AND CASE
                WHEN (d.refclassid, d.refobjid) = ('pg_class'::regclass, tbl)
                THEN strpos(policy.tree, ':varattno ' || d.refobjsubid || ' ') > 0
                     AND (SELECT attname <> ALL (groups) FROM pg_attribute WHERE attrelid = tbl AND attnum = d.refobjsubid)
                ELSE NOT has_schema_privilege(to_regnamespace((pg_identify_object(d.refclassid, d.refobjid, 0)).schema), 'USAGE') END)
        THEN
            RETURN NULL;
        END IF;
        policies := policies || policy.oid;
    END LOOP;
    RETURN policies;
END $$;

-- Whether pg_catalog leads the reader's search path, as it does unless the path names it later. Otherwise an operator of
-- the reader's own could stand in for one of a policy's.
CREATE OR REPLACE FUNCTION gridsql._totals_path_is_plain() RETURNS boolean
LANGUAGE sql STABLE PARALLEL RESTRICTED
RETURN (current_schemas(true))[1 + starts_with((current_schemas(true))[1], 'pg_temp_')::integer] = 'pg_catalog';

-- The policies to apply, or NULL if the role is to see nothing, and a query of some groups that lacks only their condition.
CREATE OR REPLACE FUNCTION gridsql._totals_screen(tbl regclass, stem text, OUT policies oid[], OUT query text)
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    groups CONSTANT name[] := t.groups FROM gridsql._totalings(tbl) AS t WHERE t.stem = _totals_screen.stem;
BEGIN
    policies := CASE WHEN gridsql._totals_granted(tbl, stem) THEN gridsql._totals_policies(tbl, groups) END;
    query := format('SELECT candidate.* FROM pg_catalog.unnest($1) AS candidate, LATERAL (SELECT FROM (SELECT %s) AS %I WHERE ',
                    (SELECT string_agg(format('candidate.by%s AS %I', n, groups[n]), ', ') FROM generate_subscripts(groups, 1) AS n),
                    (SELECT relname FROM pg_class WHERE oid = tbl));
END $$;

-- Those of some groups, or rows of the log, that the table's policies show. A policy's own functions may count on the
-- reader's search path, so this keeps it, and names nothing bare.
CREATE OR REPLACE FUNCTION gridsql._totals_shown(tbl regclass, stem text, candidates anyarray) RETURNS SETOF anyelement
LANGUAGE plpgsql STABLE STRICT PARALLEL RESTRICTED ROWS 1 SET extra_float_digits = 1 SET jit = off AS $$
DECLARE
    policies pg_catalog.oid[];
    query pg_catalog.text;
    policy pg_catalog.oid;
    permissive boolean;
    condition pg_catalog.text;
    any_of pg_catalog.text := 'false';
    all_of pg_catalog.text := 'true';
BEGIN
    IF pg_catalog.array_ndims(candidates) IS NOT NULL AND gridsql._totals_path_is_plain() THEN
        SELECT * INTO policies, query FROM gridsql._totals_screen(tbl, stem);
    END IF;
    IF policies IS NULL THEN
        RETURN;
    END IF;
    FOREACH policy IN ARRAY policies LOOP
        SELECT polpermissive, pg_catalog.pg_get_expr(polqual, polrelid) INTO permissive, condition
        FROM pg_catalog.pg_policy WHERE oid OPERATOR(pg_catalog.=) policy;
        IF permissive THEN
            any_of := pg_catalog.concat(any_of, ' OR (', condition, ')');
        ELSE
            all_of := pg_catalog.concat(all_of, ' AND (', condition, ')');
        END IF;
    END LOOP;
    RETURN QUERY EXECUTE pg_catalog.concat(query, '(', any_of, ') AND ', all_of, ') AS kept') USING candidates;
END $$;

-- The numbers of the groups in a view. As a subquery, the planner would charge for it again with each group, and use JIT.
CREATE OR REPLACE FUNCTION gridsql._totals_seen(groups regclass) RETURNS bigint[]
LANGUAGE plpgsql STABLE STRICT PARALLEL RESTRICTED COST 1 AS $$
DECLARE
    seen bigint[];
BEGIN
    IF gridsql._totals_path_is_plain() THEN
        EXECUTE pg_catalog.format('SELECT ARRAY(SELECT grp FROM %s)', groups) INTO seen;
    END IF;
    RETURN seen;
END $$;

-- Why totals that are whole cannot answer this reader now, or NULL. A statement's changes reach them when it ends.
CREATE OR REPLACE FUNCTION gridsql._totals_obstacle(tbl regclass, stem text) RETURNS text
LANGUAGE plpgsql STABLE STRICT PARALLEL RESTRICTED AS $$
BEGIN
    IF pg_catalog.pg_trigger_depth() > 0 THEN
        RETURN 'within a trigger';
    ELSIF gridsql._totals_on_citus(tbl) THEN
        RETURN 'since Citus has distributed it';
    ELSIF gridsql._totals_open(tbl, stem) THEN
        RETURN NULL;
    ELSIF NOT gridsql._totals_granted(tbl, stem) THEN
        RETURN 'without SELECT on all the columns that they are made from';
    ELSIF NOT gridsql._totals_path_is_plain() THEN
        RETURN 'under row-level security while the search path has a schema before pg_catalog';
    END IF;
    RETURN (SELECT 'under a policy that reads more than their `by` columns' FROM gridsql._totalings(tbl) AS t
            WHERE t.stem = _totals_obstacle.stem AND gridsql._totals_policies(tbl, t.groups) IS NULL);
END $$;

-- Whether they can, and the reader may use what reads them. Everyone may, until a REVOKE ... FROM PUBLIC.
CREATE OR REPLACE FUNCTION gridsql._totals_can_serve(tbl regclass, schema name, stem text) RETURNS boolean
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
    needed text;
    whole boolean;
BEGIN
    IF gridsql._totals_obstacle(tbl, stem) IS NOT NULL OR NOT has_schema_privilege(schema, 'USAGE') THEN
        RETURN false;
    END IF;
    FOREACH needed IN ARRAY '{_cells,_totals_empty,_totals_groups_seen,_totals_sums_seen,_totals_log_seen,_totals_fault}'::text[] LOOP
        needed := gridsql._side_object(schema, stem, needed);
        IF coalesce(has_table_privilege(to_regclass(needed), 'SELECT'), has_function_privilege(to_regproc(needed), 'EXECUTE')) IS NOT TRUE THEN
            RETURN false;
        END IF;
    END LOOP;
    EXECUTE 'SELECT fault IS NULL FROM ' || gridsql._side_object(schema, stem, '_totals_fault') INTO whole;
    RETURN whole;
END $$;

-- Whether a query is to read a column's totals: they have the table's present name, and the sums and `by` columns of
-- `names`. It is IMMUTABLE so that the planner drops the other way, whose cost would bring JIT on. Both give the same
-- rows, nearly all that changes the answer has a plan made again, and _totals_ready stops a plan that is out of date.
CREATE OR REPLACE FUNCTION gridsql._totals_serve(tbl regclass, col name, names name[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    totaling record;
BEGIN
    SELECT t.* INTO totaling FROM gridsql._totalings(tbl) AS t, pg_catalog.pg_class AS c
    WHERE t.col = _totals_serve.col AND t.sums || t.groups = names AND c.oid = tbl AND t.stem = c.relname || '_' || t.col
      AND c.relnamespace = pg_catalog.to_regnamespace(pg_catalog.quote_ident(t.schema));
    RETURN FOUND AND gridsql._totals_can_serve(tbl, totaling.schema, totaling.stem);
END $$;

-- True, or an error that says why the side tables cannot answer.
CREATE OR REPLACE FUNCTION gridsql._totals_ready(tbl regclass, stem text, fault jsonb) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED COST 1 AS $$
DECLARE
    obstacle CONSTANT text := gridsql._totals_obstacle(tbl, stem);
BEGIN
    IF obstacle IS NOT NULL THEN
        RAISE USING ERRCODE = CASE WHEN gridsql._totals_granted(tbl, stem) THEN '55000' ELSE '42501' END,
            MESSAGE = format('the totals of %s cannot be read %s', tbl, obstacle),
            HINT = 'A statement that is prepared again will read the table instead.';
    END IF;
    RETURN gridsql._side_raise(fault);
END $$;
