-- Gives a database the functions of sql/, whichever it had. The old ones are first renamed out of the way, with a ~,
-- so that each new body binds to what it would on a fresh install. One that can take its new definition then gets its
-- name back, and with it stay its OID, its grants and all that users built on it. The rest are dropped at the end,
-- once none of ours calls them.
DECLARE
    postgis text := @postgis_schema@;
    old oid[] := ARRAY(@our_functions@);
    tables oid[] := ARRAY(SELECT oid FROM pg_class WHERE relnamespace = 'gridsql'::regnamespace);
    made oid[] := '{}';
    piece record;
    item record;
    rows tid[];
    twin regprocedure;
    latest oid;
    dependants text;
BEGIN
    DROP FUNCTION IF EXISTS gridsql._installed();
    FOR item IN SELECT oid::regprocedure AS function, proname FROM pg_proc WHERE oid = ANY (old) LOOP
        EXECUTE format('ALTER FUNCTION %s RENAME TO %I', item.function, '~' || item.proname);
    END LOOP;

    FOR piece IN
        SELECT name::name, replace(sql, '@postgis@', coalesce(postgis, '')) AS sql
        FROM (VALUES @pieces@) AS pieces (needs_postgis, name, sql) WHERE postgis IS NOT NULL OR NOT needs_postgis
    LOOP
        twin := NULL;
        IF EXISTS (SELECT FROM pg_proc WHERE proname = ('~' || piece.name)::name AND oid = ANY (old)) THEN
            -- A trial, which is undone, lets the server say what the signature is.
            BEGIN
                @create_piece@
                SELECT aside.oid INTO twin FROM pg_proc aside JOIN pg_proc new USING (proargtypes)
                WHERE new.oid = latest AND aside.proname = ('~' || piece.name)::name AND aside.oid = ANY (old);
                RAISE SQLSTATE 'GS001';
            EXCEPTION WHEN SQLSTATE 'GS001' THEN
            END;
        END IF;
        IF twin IS NOT NULL THEN
            BEGIN
                EXECUTE format('ALTER FUNCTION %s RENAME TO %I', twin, piece.name);
                EXECUTE piece.sql;
                latest := twin;
            EXCEPTION WHEN invalid_function_definition THEN  -- Its result or its arguments' names have changed.
                twin := NULL;
            END;
        END IF;
        IF twin IS NULL THEN
            @create_piece@
        END IF;
        -- A restore reads the body as printed, which can regroup its ANDs. Doing so now keeps the fingerprint.
        IF (SELECT prosqlbody IS NOT NULL FROM pg_proc WHERE oid = latest) THEN
            EXECUTE pg_get_functiondef(latest);
        END IF;
        made := made || array_remove(ARRAY[latest], NULL);
    END LOOP;

    -- What is new is for every role, whatever the default privileges say. A successor has its forerunner's grants.
    FOR item IN
        SELECT new.oid::regprocedure AS function, forerunner.acl FROM pg_proc new
        LEFT JOIN LATERAL (SELECT coalesce(proacl, acldefault('f', proowner)) AS acl FROM pg_proc
                           WHERE proname = ('~' || new.proname)::name AND oid = ANY (old)
                           ORDER BY proargtypes = new.proargtypes DESC LIMIT 1) AS forerunner ON true
        WHERE new.oid = ANY (made) AND new.oid <> ALL (old)
    LOOP
        IF item.acl IS NULL OR 0 IN (SELECT grantee FROM aclexplode(item.acl)) THEN
            EXECUTE format('GRANT EXECUTE ON FUNCTION %s TO PUBLIC', item.function);
        ELSE
            EXECUTE format('REVOKE ALL ON FUNCTION %s FROM PUBLIC', item.function);
        END IF;
        EXECUTE array_to_string(ARRAY(
            SELECT format('GRANT EXECUTE ON FUNCTION %s TO %s%s;', item.function, grantee::regrole,
                          CASE WHEN is_grantable THEN ' WITH GRANT OPTION' END)
            FROM aclexplode(item.acl) WHERE grantee NOT IN (0, grantor)), '');
    END LOOP;
    FOR item IN SELECT oid::regclass AS name FROM pg_class
                WHERE relnamespace = 'gridsql'::regnamespace AND relkind = 'r' AND oid <> ALL (tables) LOOP
        EXECUTE format('GRANT SELECT ON %s TO PUBLIC', item.name);
    END LOOP;

    old := ARRAY(SELECT oid FROM pg_proc WHERE oid = ANY (old) AND oid <> ALL (made));
    SELECT string_agg(DISTINCT format('%s needs %s', pg_describe_object(classid, objid, objsubid),
                                      replace(refobjid::regprocedure::text, '~', '')), '; ')
    INTO dependants FROM pg_depend
    WHERE refclassid = 'pg_proc'::regclass AND refobjid = ANY (old)
      AND deptype IN ('n', 'a')  -- A generated column's is automatic on PostgreSQL 14.
      AND NOT (classid = 'pg_proc'::regclass AND objid = ANY (old));
    IF dependants IS NOT NULL THEN
        RAISE dependent_objects_still_exist USING MESSAGE =
            'cannot install gridsql, as it would drop a function that is in use: ' || replace(dependants, '"', '');
    END IF;
    IF old <> '{}' THEN
        EXECUTE 'DROP FUNCTION ' || array_to_string(old::regprocedure[], ', ');
    END IF;

    EXECUTE format('CREATE OR REPLACE FUNCTION gridsql._installed() RETURNS jsonb LANGUAGE sql AS %L', format(
        'SELECT $record$%s$record$::pg_catalog.jsonb', jsonb_build_object(
            'revision', @head@, 'sql', @checksum@, 'postgis', postgis, 'functions',
            (SELECT jsonb_object_agg(@signature@, @fingerprint@) FROM pg_proc p WHERE oid = ANY (made)))));

    -- After an administrator's upgrade, the role that installed gridsql must still be able to run the next.
    FOR item IN
        SELECT p.oid::regprocedure AS function, relowner::regrole AS owner FROM pg_proc p, pg_class c
        WHERE c.oid = 'gridsql.f9_band'::regclass AND proowner <> relowner
          AND (p.oid = ANY (made) OR p.oid = 'gridsql._installed()'::regprocedure)
    LOOP
        EXECUTE format('ALTER FUNCTION %s OWNER TO %s', item.function, item.owner);
    END LOOP;
END;
