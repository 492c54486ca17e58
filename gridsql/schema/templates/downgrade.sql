-- Does what `uninstall` does.
BEGIN
    @lock@
    IF @overtaken@ THEN
        RAISE serialization_failure
            USING MESSAGE = 'cannot uninstall gridsql: it was installed after this transaction began, so run it again';
    ELSIF 'gridsql_version' IN (@present_tables@) THEN
        IF @version@ > @head@ THEN
            RAISE dependent_objects_still_exist USING MESSAGE = format(
                'cannot uninstall gridsql: the database has revision %s, a newer revision than this release''s %s',
                @version@, @head@);
        END IF;
        @steps@
        BEGIN
            DROP SCHEMA gridsql;
        EXCEPTION WHEN dependent_objects_still_exist OR insufficient_privilege THEN
            RAISE NOTICE 'the schema gridsql stays: %', SQLERRM;
        END;
    END IF;
@if_unused@
END;
