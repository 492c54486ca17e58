-- The triggers of any table with totals.
CREATE OR REPLACE FUNCTION {sums_keep}() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET extra_float_digits = 1 AS {keeper};

CREATE TRIGGER {set_trigger} AFTER UPDATE OF {column_list} ON {table} FOR EACH STATEMENT WHEN (false)
EXECUTE FUNCTION {sums_keep}('gridsql totals', {jobs}, {stem});
CREATE TRIGGER {tend_trigger} BEFORE INSERT ON {table} FOR EACH STATEMENT EXECUTE FUNCTION {sums_keep}({tag});
CREATE TRIGGER {row_trigger} AFTER INSERT OR UPDATE OR DELETE ON {table} FOR EACH ROW
WHEN ({columns_id} IS NOT NULL AND {by_rows}) EXECUTE FUNCTION {sums_keep}({tag});
