-- The tiles of all the table's rows, at the levels $1.
SELECT c.tile, {row_key}, {row_limits} c.raster, c.frame, c.piece,
       gridsql._tile_stored_edges(c.piece, c.edges), gridsql._tile_run(c.piece, c.edges)
FROM ONLY {table} AS z,
     gridsql._tile_cut(gridsql._as_geometry(z.{column}), $1, {level} IS NOT NULL, {row_heights}{and_label}) AS c
