-- Drops our functions and tables, or refuses and names all that needs them. It never says CASCADE, so it cannot take
-- a user's object with it.
DECLARE
    functions oid[] := ARRAY(@our_functions@);
    tables oid[] := ARRAY(SELECT oid FROM pg_class
                          WHERE relnamespace = 'gridsql'::regnamespace AND relname = ANY (@tables@::name[] || 'gridsql_version'::name));
    dependants text[];
    places bigint;
    pending text[];
    blocked text[];
    target text;
BEGIN
    WITH ours (classid, objid) AS (
        SELECT 'pg_proc'::regclass, unnest(functions)
        UNION SELECT 'pg_class'::regclass, unnest(tables)
        UNION SELECT 'pg_type'::regclass, unnest(ARRAY[oid, typarray]) FROM pg_type WHERE typrelid = ANY (tables)
        -- The indexes, checks and defaults of our own tables.
        UNION SELECT classid, objid FROM pg_depend
        WHERE refclassid = 'pg_class'::regclass AND refobjid = ANY (tables) AND deptype IN ('a', 'i')
    ), theirs (classid, objid, objsubid) AS (
        -- On PostgreSQL 14 a generated column's dependency is automatic, so it would be dropped in silence.
        SELECT classid, objid, objsubid FROM pg_depend
        WHERE (deptype = 'n' OR refclassid = 'pg_proc'::regclass) AND (refclassid, refobjid) IN (TABLE ours)
          AND (classid, objid) NOT IN (TABLE ours)
        -- PostgreSQL records no dependency for a function whose body is a string.
        UNION SELECT 'pg_proc'::regclass, oid, 0 FROM pg_proc
        WHERE oid <> ALL (functions) AND prosrc ~* ('[[:<:]]gridsql"?[.]"?(' || @names@ || ')[[:>:]]')
    )
    SELECT array_agg(DISTINCT regexp_replace(pg_describe_object(classid, objid, objsubid),
                                             '^(rule _RETURN on|default value for) ', ''))
    INTO dependants FROM theirs;
    IF to_regclass('gridsql.beidou_place') IS NOT NULL THEN
        LOCK TABLE gridsql.beidou_place;
        SELECT count(*) INTO places FROM gridsql.beidou_place;
        IF places > 0 THEN
            dependants := dependants || format('%s row(s) in table gridsql.beidou_place', places);
        END IF;
    END IF;
    IF dependants IS NOT NULL THEN
        RAISE dependent_objects_still_exist
            USING MESSAGE = 'cannot uninstall gridsql, which is needed by: ' || array_to_string(dependants, '; ');
    END IF;

    -- Our tables and functions need one another, so each pass drops those that the last one freed.
    pending := ARRAY(SELECT 'FUNCTION ' || f::regprocedure FROM unnest(functions) f ORDER BY f DESC)
            || ARRAY(SELECT 'TABLE ' || t::regclass FROM unnest(tables) t);
    WHILE pending <> '{}' LOOP
        blocked := '{}';
        FOREACH target IN ARRAY pending LOOP
            BEGIN
                EXECUTE 'DROP ' || target;
            EXCEPTION WHEN dependent_objects_still_exist THEN
                blocked := blocked || target;
            END;
        END LOOP;
        IF blocked = pending THEN
            EXECUTE 'DROP ' || blocked[1];  -- Raises, and names what still needs it.
        END IF;
        pending := blocked;
    END LOOP;
END;
