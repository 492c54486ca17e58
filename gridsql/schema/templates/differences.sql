-- What keeps the database from having this package's functions and tables, in words. It needs no privilege.
(SELECT CASE
    WHEN record ->> 'sql' IS DISTINCT FROM @checksum@ THEN ARRAY['the functions are not those of this package']
    WHEN record ->> 'postgis' IS DISTINCT FROM @postgis_schema@ THEN ARRAY['PostGIS has been added, moved or removed']
    ELSE ARRAY(
        SELECT format('function %s %s', key, CASE WHEN found.oid IS NULL THEN 'is missing' ELSE 'has changed' END)
        FROM jsonb_each_text(record -> 'functions')
        LEFT JOIN (SELECT p.oid, @signature@, @fingerprint@ FROM pg_proc p
                   WHERE pronamespace = to_regnamespace('gridsql') AND prokind = 'f' OFFSET 0)
            AS found (oid, signature, fingerprint) ON signature = key
        WHERE fingerprint IS DISTINCT FROM value
        UNION ALL
        SELECT format('table %s is missing', name) FROM unnest(@tables@::name[]) AS name
        WHERE name NOT IN (@present_tables@)
        ORDER BY 1) END
FROM (SELECT @record@ OFFSET 0) AS r (record))
