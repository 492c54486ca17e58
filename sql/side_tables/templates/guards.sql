-- The triggers on a side table. Each function of gridsql that writes to one sets this search path, and any other writer
-- is a restore, a subscription or a person.

-- The table's own triggers make the rows that a restore of data or a subscription would bring again.
CREATE OR REPLACE TRIGGER skip_copied BEFORE INSERT ON {side} FOR EACH ROW EXECUTE FUNCTION gridsql._side_skip();
CREATE OR REPLACE TRIGGER skip_replicated BEFORE UPDATE OR DELETE ON {side} FOR EACH ROW EXECUTE FUNCTION gridsql._side_skip();

-- Any other change takes the mark away, unless the table is empty too.
CREATE OR REPLACE TRIGGER unmark AFTER UPDATE OR DELETE OR TRUNCATE ON {side} FOR EACH STATEMENT
WHEN (current_setting('search_path') <> 'pg_catalog, pg_temp') EXECUTE FUNCTION {keep}({guard_kind}, {stem});

ALTER TABLE {side} ENABLE ALWAYS TRIGGER skip_copied, ENABLE REPLICA TRIGGER skip_replicated, ENABLE ALWAYS TRIGGER unmark,
    {row_security} ROW LEVEL SECURITY;
COMMENT ON TABLE {side} IS {comment};
