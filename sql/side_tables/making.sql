-- Makes, makes again, and drops a set. A kind's own function sets search_path = pg_catalog, pg_temp, and calls in turn:
--   _side_lock
--   _side_claim_stem for a new set, or _side_reopen for one that is refreshed
--   _side_marks and _side_begin, and then makes and fills its own objects
--   _side_finish
-- needs: side_tables/access.sql side_tables/claims.sql side_tables/upkeep.sql

CREATE OR REPLACE FUNCTION gridsql._side_check_owner(tbl regclass, col name, kind text) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    IF tbl IS NULL OR col IS NULL THEN
        RAISE null_value_not_allowed USING MESSAGE = format('%s need a table and a column, and one of them is NULL', kind);
    ELSIF NOT (SELECT pg_has_role(relowner, 'USAGE') FROM pg_class WHERE oid = tbl) THEN
        RAISE insufficient_privilege USING MESSAGE = format('must be owner of table %s', tbl);
    END IF;
END $$;

-- Takes the lock that a trigger needs, before anything is read.
CREATE OR REPLACE FUNCTION gridsql._side_lock(tbl regclass, col name, kind text) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    PERFORM gridsql._side_check_owner(tbl, col, kind);
    IF (SELECT relkind IN ('r', 'p') FROM pg_class WHERE oid = tbl) THEN
        EXECUTE format('LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE', tbl);
    END IF;
END $$;

CREATE OR REPLACE FUNCTION gridsql._side_has_rows(tbl regclass) RETURNS boolean
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    any_row boolean;
BEGIN
    EXECUTE format('SELECT EXISTS (SELECT FROM %s)', tbl) INTO any_row;
    RETURN any_row;
END $$;

-- Lets the owner see every row, if forced row security would hide some, and says whether it did. Call it again with
-- that answer as `forced` to undo it. Until the transaction ends, no one else can then use the table.
CREATE OR REPLACE FUNCTION gridsql._side_unforce(tbl regclass, forced boolean DEFAULT NULL) RETURNS boolean
LANGUAGE plpgsql AS $$
DECLARE
    changes CONSTANT boolean := coalesce(forced, row_security_active(tbl));
BEGIN
    IF changes THEN
        EXECUTE format('ALTER TABLE %s %s ROW LEVEL SECURITY', tbl, CASE WHEN forced THEN 'FORCE' ELSE 'NO FORCE' END);
    END IF;
    RETURN changes;
END $$;

CREATE OR REPLACE FUNCTION gridsql._side_drop_triggers(tbl regclass, kind text, stem text) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    trigger name;
BEGIN
    FOR trigger IN SELECT tgname FROM pg_trigger WHERE tgrelid = tbl AND gridsql._side_tagged(tgargs, kind, stem) LOOP
        EXECUTE format('DROP TRIGGER %I ON %s', trigger, tbl);
    END LOOP;
END $$;

-- Each pass drops what the last one freed. It never says CASCADE, so a user's view stops it.
CREATE OR REPLACE FUNCTION gridsql._side_drop_objects(schema name, stem text, suffixes text[]) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    pending text[] := ARRAY(SELECT sort || ' ' || identity FROM gridsql._side_objects(schema, stem, suffixes) WITH ORDINALITY
                            ORDER BY suffix LIKE '%_keep', sort <> 'FUNCTION', sort <> 'VIEW', ordinality);
    blocked text[];
    object text;
BEGIN
    WHILE pending <> '{}' LOOP
        blocked := '{}';
        FOREACH object IN ARRAY pending LOOP
            BEGIN
                EXECUTE 'DROP ' || object;
            EXCEPTION WHEN dependent_objects_still_exist THEN
                blocked := blocked || object;
            END;
        END LOOP;
        IF blocked = pending THEN
            EXECUTE 'DROP ' || blocked[1];  -- Raises, and names what still needs it.
        END IF;
        pending := blocked;
    END LOOP;
END $$;

-- The body of a set's _leave function, which anyone may call. It drops a set that no table uses. Any other it gives to
-- its table's owner, if the present owner may do that.
CREATE OR REPLACE FUNCTION gridsql._side_leave(mark regclass, kind text, stem text, suffixes text[]) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    schema CONSTANT name := nspname FROM pg_namespace WHERE oid = (SELECT relnamespace FROM pg_class WHERE oid = mark);
    keeper CONSTANT oid := to_regprocedure(gridsql._side_object(schema, stem, '_' || kind || '_keep') || '()');
    tbl CONSTANT regclass := tgrelid FROM pg_trigger
                             WHERE tgrelid = gridsql._side_table(kind, schema, stem) AND tgfoid = keeper LIMIT 1;
BEGIN
    IF NOT EXISTS (SELECT FROM pg_proc WHERE oid = keeper) THEN  -- An older snapshot sees no trigger either.
        RETURN;
    ELSIF tbl IS NULL THEN
        PERFORM gridsql._side_drop_objects(schema, stem, suffixes);
    ELSIF (SELECT pg_has_role(relowner, 'MEMBER') FROM pg_class WHERE oid = tbl) THEN
        PERFORM gridsql._side_hand_over(tbl, schema, stem, suffixes, ARRAY(SELECT id FROM gridsql._side_objects(schema, stem, suffixes)));
    END IF;
END $$;

-- Calls a set's _leave function, if this role is not its owner.
CREATE OR REPLACE FUNCTION gridsql._side_ask_to_leave(kind text, schema name, stem text) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    leave CONSTANT regprocedure := to_regprocedure(gridsql._side_object(schema, stem, '_' || kind || '_leave') || '()');
BEGIN
    IF (SELECT prosecdef AND NOT pg_has_role(proowner, 'USAGE') FROM pg_proc WHERE oid = leave) THEN
        EXECUTE 'SELECT ' || leave;
    END IF;
END $$;

-- Removes a set. `tbl` is NULL for one whose table has gone.
CREATE OR REPLACE FUNCTION gridsql._side_drop(tbl regclass, kind text, schema name, stem text, own text[]) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    PERFORM gridsql._side_drop_triggers(tbl, kind, stem);
    PERFORM gridsql._side_ask_to_leave(kind, schema, stem);
    PERFORM gridsql._side_drop_objects(schema, stem, gridsql._side_suffixes(kind, own));
END $$;

-- Clears the way for a new set. DROP TABLE ... CASCADE leaves side tables behind, and those go now. The caller may know
-- of a `holder` of the stem that has other triggers than ours.
CREATE OR REPLACE FUNCTION gridsql._side_claim_stem(kind text, schema name, stem text, own text[], holder regclass DEFAULT NULL)
RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    suffixes CONSTANT text[] := gridsql._side_suffixes(kind, own);
    taken text;
BEGIN
    holder := coalesce(holder, (
        SELECT t.tgrelid FROM pg_trigger AS t JOIN gridsql._side_objects(schema, stem, suffixes) AS o ON o.id = t.tgfoid
        WHERE o.sort = 'FUNCTION' AND gridsql._side_tagged(t.tgargs, kind, stem) LIMIT 1));
    IF holder IS NOT NULL THEN
        RAISE duplicate_object USING MESSAGE = format('the name %I is taken by the %s of %s', stem, kind, holder),
            HINT = format('%s keep their names when a table is renamed. Drop those, and make them again.', initcap(kind));
    ELSIF EXISTS (SELECT FROM gridsql._side_objects(schema, stem, suffixes) AS o  -- A restore may have left out comments.
                  WHERE o.suffix IN ('_keep', '_' || kind || '_keep') AND o.sort = 'FUNCTION') THEN
        PERFORM gridsql._side_drop(NULL, kind, schema, stem, own);
    END IF;
    SELECT identity INTO taken FROM gridsql._side_objects(schema, stem, suffixes) WHERE sort <> 'FUNCTION';
    IF FOUND THEN
        RAISE duplicate_table USING MESSAGE = format('relation %s already exists, and the %s need its name', taken, kind);
    END IF;
END $$;

-- Shuts out the readers of a table, and of those of its side tables that this role owns. They lock them in any order. So
-- this waits for one lock while it holds no other, and lets go again if the rest are not free.
CREATE OR REPLACE FUNCTION gridsql._side_lock_all(tbl regclass, tables regclass[]) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    tables := tbl || ARRAY(SELECT oid::regclass FROM pg_class WHERE oid = ANY (tables) AND pg_has_role(relowner, 'USAGE'));
    FOR try IN 0..1000 LOOP
        BEGIN
            EXECUTE format('LOCK TABLE %s', tables[1 + try % cardinality(tables)]);
            EXECUTE format('LOCK TABLE %s NOWAIT', array_to_string(tables, ', '));
            RETURN;
        EXCEPTION WHEN lock_not_available THEN
            IF try = 1000 OR current_setting('lock_timeout') <> '0' AND try >= 3 THEN
                RAISE;
            END IF;
        END;
    END LOOP;
END $$;

-- Readies a set to be made again: its triggers go, and its tables are emptied. It returns the OIDs of the objects that
-- stay, with their grants and the views on them. Where `in_place` is false, or another role owns them, none do.
CREATE OR REPLACE FUNCTION gridsql._side_reopen(tbl regclass, kind text, schema name, stem text, own text[], in_place boolean)
RETURNS oid[] LANGUAGE plpgsql AS $$
DECLARE
    suffixes CONSTANT text[] := gridsql._side_suffixes(kind, own);
    tables CONSTANT regclass[] := gridsql._side_tables(schema, stem, suffixes);
    stranger regrole;
    persistence CONSTANT "char" := relpersistence FROM pg_class WHERE oid = tbl;
    side regclass;
    detail text;
BEGIN
    PERFORM gridsql._side_ask_to_leave(kind, schema, stem);
    stranger := min(owner) FROM gridsql._side_objects(schema, stem, suffixes) WHERE NOT pg_has_role(owner, 'USAGE');
    PERFORM gridsql._side_lock_all(tbl, tables);
    IF stranger IS NOT NULL OR NOT in_place THEN
        BEGIN
            PERFORM gridsql._side_drop(tbl, kind, schema, stem, own);
        EXCEPTION WHEN dependent_objects_still_exist OR insufficient_privilege THEN
            GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL;
            RAISE USING ERRCODE = SQLSTATE, DETAIL = concat_ws(': ', SQLERRM, nullif(detail, '')), MESSAGE = format(
                'cannot refresh the %s of %s: %s', kind, tbl, CASE WHEN in_place THEN format(
                    'they belong to %s, so do it as a member of both owners, or as a superuser', stranger)
                ELSE 'their functions must change, so first drop what uses those' END);
        END;
        RETURN '{}';
    END IF;
    PERFORM gridsql._side_drop_triggers(tbl, kind, stem);
    FOREACH side IN ARRAY tables LOOP
        EXECUTE format('TRUNCATE %s', side);
        IF (SELECT relpersistence <> persistence FROM pg_class WHERE oid = side) THEN
            EXECUTE format('ALTER TABLE %s SET %s', side, CASE persistence WHEN 'u' THEN 'UNLOGGED' ELSE 'LOGGED' END);
        END IF;
    END LOOP;
    RETURN ARRAY(SELECT id FROM gridsql._side_objects(schema, stem, suffixes));
END $$;

-- Makes the objects of templates/set.sql. The kind will put `triggers` of its own on the table, each with {tag}.
-- `keys` is the number of the primary key's columns, if the set names rows by it: see _side_faults.
CREATE OR REPLACE FUNCTION gridsql._side_begin(marks jsonb, triggers integer, keys integer) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    tbl CONSTANT regclass := (marks #>> '{set,tbl}')::oid;
BEGIN
    IF current_setting('transaction_isolation') IN ('repeatable read', 'serializable')
        AND (SELECT sum(pg_relation_size(part)) > 0 FROM unnest(tbl || ARRAY(SELECT relid FROM pg_partition_tree(tbl))) AS part) THEN
        RAISE invalid_transaction_state
            USING MESSAGE = format('the %s of %s must be made in READ COMMITTED', marks #>> '{set,kind}', tbl),
                  DETAIL = 'An older snapshot would miss rows that others have just written.';
    END IF;
    EXECUTE gridsql._side_fill(@file:side_tables/templates/set.sql@, marks || jsonb_build_object(
        'triggers', triggers + 2, 'key_count', keys, 'has_storage', (SELECT relkind = 'r' FROM pg_class WHERE oid = tbl)));
END $$;

-- Gives a set's objects to the table's owner. Those that are not among `kept` get the grants that they need, and none
-- from default privileges. Everyone may use a view or a function, and so each must see to its own access.
CREATE OR REPLACE FUNCTION gridsql._side_hand_over(tbl regclass, schema name, stem text, suffixes text[], kept oid[]) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    heir CONSTANT regrole := relowner FROM pg_class WHERE oid = tbl;
    object record;
    target text;
    grantee oid;
BEGIN
    FOR object IN SELECT * FROM gridsql._side_objects(schema, stem, suffixes) LOOP
        target := replace(object.sort, 'VIEW', 'TABLE') || ' ' || object.identity;
        IF object.owner <> heir THEN
            EXECUTE format('ALTER %s %s OWNER TO %s', object.sort, object.identity, heir);
        END IF;
        CONTINUE WHEN object.id = ANY (kept) AND NOT gridsql._side_is_shared(object.sort, object.suffix);
        IF object.id = ANY (kept) THEN
            EXECUTE format('GRANT %s ON %s TO PUBLIC', CASE object.sort WHEN 'VIEW' THEN 'SELECT' ELSE 'ALL' END, target);
            CONTINUE;
        END IF;
        FOR grantee IN SELECT DISTINCT a.grantee FROM aclexplode(object.acl) AS a WHERE a.grantee NOT IN (0, heir) LOOP
            EXECUTE format('REVOKE ALL ON %s FROM %s', target, grantee::regrole);
        END LOOP;
        EXECUTE format('REVOKE ALL ON %s FROM PUBLIC', target);
        CONTINUE WHEN object.sort = 'TABLE' OR object.suffix LIKE '%_keep';
        EXECUTE format('GRANT %s ON %s TO PUBLIC', CASE object.sort WHEN 'VIEW' THEN 'SELECT' ELSE 'ALL' END, target);
    END LOOP;
END $$;

-- Adds the shared triggers and the mark, once the kind's own objects are made and filled. All the set's triggers fire on
-- a replica too. A kind that calls _side_tend itself before an INSERT says that it `tends`, and saves a trigger's time.
CREATE OR REPLACE FUNCTION gridsql._side_finish(marks jsonb, kept oid[], tends boolean DEFAULT false) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    tbl CONSTANT regclass := (marks #>> '{set,tbl}')::oid;
    kind CONSTANT text := marks #>> '{set,kind}';
    schema CONSTANT name := marks #>> '{set,schema}';
    stem CONSTANT text := marks #>> '{set,stem}';
    suffixes CONSTANT text[] := ARRAY(SELECT jsonb_array_elements_text(marks #> '{set,suffixes}'));
    side regclass;
    trigger name;
BEGIN
    marks := marks || jsonb_build_object(
        'start_trigger', quote_ident(gridsql._side_name(stem, '_' || kind || '_start')),
        'start_events', CASE WHEN tends THEN 'TRUNCATE' ELSE 'INSERT OR TRUNCATE' END,
        'truncate_trigger', quote_ident(gridsql._side_name(stem, '_' || kind || '_truncate')),
        'tag_kind', quote_literal('gridsql ' || kind), 'guard_kind', quote_literal('guard ' || kind),
        'row_security', (SELECT CASE WHEN relrowsecurity THEN 'ENABLE' ELSE 'DISABLE' END FROM pg_class WHERE oid = tbl),
        'comment', quote_literal(format('gridsql %1$s, kept by triggers. Remove them with gridsql.drop_%1$s.', kind)));
    EXECUTE gridsql._side_fill(@file:side_tables/templates/triggers.sql@, marks);
    FOR trigger IN SELECT tgname FROM pg_trigger WHERE tgrelid = tbl AND gridsql._side_tagged(tgargs, kind, stem) LOOP
        EXECUTE format('ALTER TABLE %s ENABLE ALWAYS TRIGGER %I', tbl, trigger);
    END LOOP;
    EXECUTE format('INSERT INTO %s VALUES ($1)', marks ->> 'mark') USING gridsql._side_recipe(tbl, kind, stem);
    FOREACH side IN ARRAY gridsql._side_tables(schema, stem, suffixes) LOOP
        EXECUTE gridsql._side_fill(@file:side_tables/templates/guards.sql@, marks || jsonb_build_object('side', side::text));
    END LOOP;
    PERFORM gridsql._side_hand_over(tbl, schema, stem, suffixes, kept);
END $$;

-- The sets that DROP TABLE ... CASCADE has left behind, and the call that removes each.
CREATE OR REPLACE FUNCTION gridsql._side_leftovers(kind text) RETURNS TABLE (problem text, cure text)
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT format('the %s of a table that was dropped are still there', kind), format('run SELECT %s', p.oid::regprocedure)
    FROM pg_proc AS p JOIN pg_depend AS d ON (d.classid, d.objid, d.refclassid) = ('pg_proc'::regclass, p.oid, 'pg_class'::regclass)
    JOIN pg_trigger AS guard ON guard.tgrelid = d.refobjid AND guard.tgname = 'unmark'
    WHERE right(p.proname, length(kind) + 7) = '_' || kind || '_leave'
      AND NOT EXISTS (SELECT FROM pg_trigger AS t WHERE t.tgfoid = guard.tgfoid AND t.tgname <> 'unmark')
$$;
