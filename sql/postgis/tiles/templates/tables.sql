-- A hash join carries whole rows, so a large piece goes out of line. Coordinates do not compress. A tile has about two
-- shapes, and saying so keeps a join's plan from turning on what ANALYZE happened to see.
CREATE {unlogged} TABLE IF NOT EXISTS {tiles} (
    tile bigint NOT NULL, {key_columns}, {height_columns} raster varbit, frame bigint, piece {geometry}, edges {geometry}
) WITH (toast_tuple_target = 512);
ALTER TABLE {tiles} ADD IF NOT EXISTS run integer;  -- which format 1 lacks
ALTER TABLE {tiles}
    ALTER raster SET STORAGE PLAIN, ALTER piece SET STORAGE EXTERNAL, ALTER edges SET STORAGE EXTERNAL,
    ALTER raster SET STATISTICS 0, ALTER frame SET STATISTICS 0, ALTER piece SET STATISTICS 0, ALTER edges SET STATISTICS 0,
    ALTER run SET STATISTICS 0, ALTER tile SET STATISTICS 10, ALTER tile SET (n_distinct = -0.5), {key_statistics};

-- The levels that a new shape keeps to if it can. Readers do not rely on it.
CREATE {unlogged} TABLE IF NOT EXISTS {levels} (level integer);
ALTER TABLE {levels} REPLICA IDENTITY FULL;
