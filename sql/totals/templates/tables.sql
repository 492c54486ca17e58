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

-- Whether the table still has the owner, and its columns the names, that the triggers' function was written for. The
-- planner works it out, and does so again when the table is altered, because the CASE keeps the table in the plan.
CREATE OR REPLACE FUNCTION {unchanged}(fired regclass) RETURNS boolean LANGUAGE sql IMMUTABLE
RETURN CASE WHEN fired = {table_id} THEN 1 ELSE 2 END * gridsql._totals_unchanged({table_id}, {stem}, {names})::integer > 0;
