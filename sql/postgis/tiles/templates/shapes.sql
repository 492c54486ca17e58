-- The footprints, for a role that the open view admits. It may be reading through a view, with no grant on the table.
CREATE OR REPLACE VIEW {shapes} AS
SELECT {row_key_named}, gridsql._as_geometry(z.{column}) AS shape FROM ONLY {table} AS z
WHERE (SELECT gridsql._side_readable({table_id}, {kind}, {stem}, true));
