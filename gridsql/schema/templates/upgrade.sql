-- Does what `install` does. It finds out what is due where it runs, so that one script serves every database.
DECLARE
    was pg_catalog.text COLLATE pg_catalog."C";
BEGIN
    @lock@
    IF @overtaken@ THEN
        IF gridsql._installed() ->> 'revision' <= @head@ AND (gridsql._installed() ->> 'sql' <> @checksum@
            OR gridsql._installed() ->> 'postgis' IS NULL AND @postgis_schema@ IS NOT NULL)
        THEN
            RAISE serialization_failure USING MESSAGE =
                'cannot install gridsql: a different install committed after this transaction began, so run it again';
        END IF;
    ELSE
        IF 'gridsql_version' IN (@present_tables@) THEN
            -- The table's row may have come by replication, or have been left out of a dump.
            was := coalesce(@record@ ->> 'revision', nullif(@version@, ''), '0001');
        ELSE
            -- IF NOT EXISTS would need the privilege to create.
            IF to_regnamespace('gridsql') IS NULL THEN
                CREATE SCHEMA gridsql;
            END IF;
            -- Not alembic_version: for a role named gridsql this schema leads the search path.
            CREATE TABLE gridsql.gridsql_version (version_num varchar(32) PRIMARY KEY);
            GRANT USAGE ON SCHEMA gridsql TO PUBLIC;
            GRANT SELECT ON gridsql.gridsql_version TO PUBLIC;
        END IF;
        IF greatest(was, @version@) <= @head@ AND (@version@ < @head@ OR @differences@ <> '{}') THEN
            @steps@
            DELETE FROM gridsql.gridsql_version;
            INSERT INTO gridsql.gridsql_version VALUES (@head@);
        END IF;
    END IF;
END;
