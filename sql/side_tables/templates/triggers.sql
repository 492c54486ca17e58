-- The triggers that every set has on its table.
CREATE TRIGGER {start_trigger} BEFORE {start_events} ON {table} FOR EACH STATEMENT EXECUTE FUNCTION {keep}({tag});
CREATE TRIGGER {truncate_trigger} AFTER TRUNCATE ON {table} FOR EACH STATEMENT
EXECUTE FUNCTION {keep}({tag_kind}, {column_name}, {suffixes}, {stem});
