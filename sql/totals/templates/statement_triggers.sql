-- A table that is neither partitioned nor a partition is kept a statement at a time, but for what a subscription writes.
CREATE TRIGGER {insert_trigger} AFTER INSERT ON {table} REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT
EXECUTE FUNCTION {sums_keep}({tag});
CREATE TRIGGER {update_trigger} AFTER UPDATE ON {table} REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT
EXECUTE FUNCTION {sums_keep}({tag});
CREATE TRIGGER {delete_trigger} AFTER DELETE ON {table} REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT
EXECUTE FUNCTION {sums_keep}({tag});

-- None of those would fire for a statement on a parent. PostgreSQL gives no parent to a table with this kind of trigger.
CREATE TRIGGER {alone_trigger} AFTER DELETE ON {table} REFERENCING OLD TABLE AS old_rows FOR EACH ROW
WHEN (false) EXECUTE FUNCTION {sums_keep}({tag});
