DECLARE
    found_row record;
BEGIN
    IF $1 = pg_catalog.to_regclass({name}) THEN
        RETURN (SELECT {expression} FROM {view} AS v);
    END IF;
    EXECUTE {query} || $1::text || ' AS v' INTO found_row;  -- Its schema has been renamed.
    RETURN found_row.answer;
END
