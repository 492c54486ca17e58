-- The triggers of any table with totals.
CREATE OR REPLACE FUNCTION {sums_keep}() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET extra_float_digits = 1 AS {keeper};

CREATE OR REPLACE FUNCTION {start_keep}() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET extra_float_digits = 1 AS
'BEGIN PERFORM gridsql._totals_start(TG_RELID, TG_ARGV[1]); RETURN NULL; END';

CREATE TRIGGER {set_trigger} AFTER UPDATE OF {column_list} ON {table} FOR EACH STATEMENT WHEN (false)
EXECUTE FUNCTION {sums_keep}('gridsql totals', {jobs}, {stem});
CREATE TRIGGER {row_trigger} AFTER INSERT OR UPDATE OR DELETE ON {table} FOR EACH ROW WHEN ({by_rows})
EXECUTE FUNCTION {sums_keep}({tag});

-- Only a table that may be empty can be given its mark, and a partitioned one has no size.
CREATE TRIGGER {tend_trigger} BEFORE INSERT ON {table} FOR EACH STATEMENT WHEN (pg_relation_size({table_id}) <= 8192::bigint)
EXECUTE FUNCTION {start_keep}({tag});
