-- The side tables of a column's totals. upkeep.sql explains them.

-- A group's number is random, so that any writer can make one. A spare group stands beside another of the same values.
CREATE {unlogged} TABLE IF NOT EXISTS {groups} (grp bigint PRIMARY KEY, spare boolean NOT NULL{by_columns});
CREATE {unlogged} TABLE IF NOT EXISTS {sums} (
    grp bigint, n bigint NOT NULL, sum_x bigint NOT NULL, sum_y bigint NOT NULL, step smallint, y smallint, x smallint{sum_columns},
    PRIMARY KEY (grp, step, y, x)) WITH (fillfactor = 85);

-- A row that came (n = 1) or went (n = -1), at the unit (x, y). A vacuum that cut it short would lock the writers out.
CREATE {unlogged} TABLE IF NOT EXISTS {log} (
    leaf oid NOT NULL, n integer NOT NULL, x integer NOT NULL, y integer NOT NULL{value_columns}{by_columns})
WITH (vacuum_truncate = false);
CREATE INDEX IF NOT EXISTS {log_index} ON {log} (y);
ALTER TABLE {log} REPLICA IDENTITY FULL;
CREATE SEQUENCE IF NOT EXISTS {folder} OWNED BY {log}.n;

CREATE {unlogged} TABLE IF NOT EXISTS {parts} (leaf oid PRIMARY KEY, stamp text NOT NULL);

-- A table's row as the log has it. It is bound to the columns, so the triggers outlast a rename of one.
CREATE OR REPLACE FUNCTION {row}(r {table}) RETURNS TABLE (x integer, y integer{value_columns}{by_results})
LANGUAGE sql IMMUTABLE PARALLEL SAFE ROWS 1
BEGIN ATOMIC
    SELECT gridsql._unit_x(($1).{lng}), gridsql._unit_y(($1).{lat}){row_values}{row_by} WHERE ($1).{cell} IS NOT NULL;
END;
