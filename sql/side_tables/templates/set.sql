-- What every set has. The marks are those of gridsql._side_marks.
CREATE {unlogged} TABLE IF NOT EXISTS {mark} (recipe text NOT NULL);
ALTER TABLE {mark} REPLICA IDENTITY FULL;

-- Whether the table is known to have no rows. Forced row security could hide some.
CREATE OR REPLACE FUNCTION {empty}() RETURNS boolean LANGUAGE sql STABLE PARALLEL SAFE SECURITY DEFINER COST 1
RETURN CASE WHEN {has_storage} AND pg_relation_size({table_id}) = 0 THEN true
            WHEN row_security_active({table_id}) OR NOT has_table_privilege({table_id}, 'SELECT') THEN false
            ELSE NOT gridsql._side_has_rows({table_id}) END;

-- One row. `faults` is NULL if all is well, and otherwise gridsql._side_raise(faults -> 0) says what is not.
CREATE OR REPLACE VIEW {state} AS
SELECT gridsql._side_faults({table_id}, {mark_id}, {kind}, {stem}, {triggers}, {key_count},
                            coalesce((SELECT recipe FROM {mark} LIMIT 1), CASE WHEN {empty}() THEN '' END)) AS faults,
       {table_id} AS tbl, {stem}::text AS stem;

CREATE OR REPLACE FUNCTION {keep}() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS
'BEGIN PERFORM gridsql._side_keep(TG_RELID, TG_NAME, TG_WHEN || '' '' || TG_OP, TG_ARGV); RETURN NULL; END';

-- Lets a table's new owner take over or remove what the old one owns.
CREATE OR REPLACE FUNCTION {leave}() RETURNS void LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp
BEGIN ATOMIC SELECT gridsql._side_leave({mark_id}, {kind}, {stem}, {suffixes}); END;
