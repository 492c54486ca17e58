-- Makes again what set_aside.sql took away, or fails and names what does not fit the new columns.
DO $restore$
DECLARE
    stack pg_catalog.jsonb := pg_catalog.current_setting('gridsql.set_aside');
    step pg_catalog.jsonb;
BEGIN
    FOR step IN SELECT pg_catalog.jsonb_array_elements(stack -> 0) LOOP
        EXECUTE step ->> 'restore';
    END LOOP;
    PERFORM pg_catalog.set_config('gridsql.set_aside', (stack - 0)::pg_catalog.text, true);
EXCEPTION WHEN OTHERS THEN
    RAISE USING ERRCODE = SQLSTATE,
        MESSAGE = pg_catalog.format('the new column cannot keep %s: %s',
            pg_catalog.replace(step ->> 'what', 'rule _RETURN on ', ''), SQLERRM),
        DETAIL = step ->> 'restore',
        HINT = 'In the revision, drop what is named before keep_dependents, and create it again afterwards.';
END $restore$
