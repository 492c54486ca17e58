DECLARE
    found_row record;
BEGIN
    IF $1 = to_regclass({literal}) THEN
        {shortcut}
        answer := (SELECT {expression} FROM {view} AS v);
        RETURN;
    ELSIF NOT EXISTS (SELECT FROM pg_class WHERE oid = $1 AND relname = (parse_ident({literal}))[2]::name
                                             AND relkind = 'v' AND pg_get_userbyid(relowner) = current_user) THEN
        RAISE insufficient_privilege USING MESSAGE = $1::text || ' is not the view of this function';
    END IF;
    EXECUTE {query} || $1::text || ' AS v' INTO found_row;  -- Its schema has been renamed.
    answer := found_row.answer;
END
