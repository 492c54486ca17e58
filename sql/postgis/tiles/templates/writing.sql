-- Keeps the tiles in step with each row, from the WHEN clauses of the triggers: see side_tables/claims.sql. The clauses
-- get the row as it was written, so neither function reads the table, which a snapshot or a policy could hide.
CREATE OR REPLACE FUNCTION {add}({key_parameters}, shape {geometry}, bottom float8, top float8) RETURNS boolean
LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp
BEGIN ATOMIC
    INSERT INTO {tiles} SELECT c.tile, {key_arguments}, {given_heights} c.raster, c.frame, c.piece, c.edges, c.run
    FROM gridsql._tile_cut_written(
        shape, bottom, top, CASE WHEN {level} IS NULL THEN ARRAY(SELECT level FROM {levels}) ELSE ARRAY[{level}]::integer[] END,
        CASE WHEN {level} IS NULL THEN {levels_id} END, {tiles_id}, {label} || ROW({key_arguments})::text) AS c
    ON CONFLICT DO NOTHING;  -- An error would tell a caller by hand where another's shape is.
    SELECT gridsql._side_vouch({table_id}, {mark_id}, {kind}, {stem}, true);
END;

CREATE OR REPLACE FUNCTION {remove}({key_parameters}) RETURNS boolean
LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET jit = off SET enable_seqscan = off
BEGIN ATOMIC
    DELETE FROM {tiles} AS t WHERE {tile_has_key};
    SELECT gridsql._side_vouch({table_id}, {mark_id}, {kind}, {stem}, EXISTS (SELECT FROM {mark}));
END;

CREATE TRIGGER {write_trigger} AFTER INSERT ON {table} FOR EACH ROW
WHEN ({add}({new_key}, gridsql._as_geometry(new.{column}), {new_heights}))
EXECUTE FUNCTION gridsql._side_settle({tag});

-- It names the shape only to be dropped with that column.
CREATE TRIGGER {erase_trigger} AFTER DELETE ON {table} FOR EACH ROW
WHEN (CASE WHEN false THEN old.{column} IS NULL ELSE {remove}({old_key}) END)
EXECUTE FUNCTION gridsql._side_settle({tag});

-- Of these two, _tiles_watch picks the one that compares the rows. An array has both calls made, and in order.
CREATE TRIGGER {change_trigger} AFTER UPDATE ON {table} FOR EACH ROW
WHEN (CASE WHEN gridsql._tiles_watch({table_id}, pg_column_size(new.{column}))
                AND record_image_ne(ROW({old_watched}), ROW({new_watched}))
      THEN true = ALL (ARRAY[{remove}({old_key}), {add}({new_key}, gridsql._as_geometry(new.{column}), {new_heights})]) END)
EXECUTE FUNCTION gridsql._side_settle({tag});

CREATE TRIGGER {set_trigger} AFTER UPDATE OF {watched} ON {table} FOR EACH ROW
WHEN (CASE WHEN NOT gridsql._tiles_watch({table_id}, pg_column_size(new.{column}))
                AND record_image_ne(ROW({old_watched}), ROW({new_watched}))
      THEN true = ALL (ARRAY[{remove}({old_key}), {add}({new_key}, gridsql._as_geometry(new.{column}), {new_heights})]) END)
EXECUTE FUNCTION gridsql._side_settle({options}, {stem});

CREATE TRIGGER {grow_trigger} AFTER INSERT OR UPDATE ON {table} FOR EACH STATEMENT
WHEN (gridsql._side_outgrown({tiles_id})) EXECUTE FUNCTION {keep}({tag});
