-- The footprints of a table that has no row security. The reader may have been granted a view, and not the table.
CREATE OR REPLACE VIEW {shapes} AS
SELECT {row_key_named}, gridsql._as_geometry(z.{column}) AS shape FROM ONLY {table} AS z
WHERE (SELECT gridsql._side_readable({table_id}, {kind}, {stem}, true));
