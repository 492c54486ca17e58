-- A row of the _ranges function: see gridsql._tile_ranges.
CREATE TYPE {range} AS (grid text, lo bigint, hi bigint, west float8, east float8, own boolean, first bigint, last bigint,
                        across float8, up float8, columns bigint, raster varbit, pieces {geometry}[]);
