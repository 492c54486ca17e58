-- needs: beidou/cells.sql beidou/encoding.sql scan/disks.sql
-- The cells within some steps of a cell. Mirrors gridsql/beidou/adjacency.py.

CREATE OR REPLACE FUNCTION gridsql._beidou_disk(origin text, k integer) RETURNS TABLE (code text, distance integer)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    pole CONSTANT bigint := @gridsql.beidou.grid.POLE@;
    level integer := gridsql._beidou_level_of(length(origin));
    cell record := gridsql._beidou_extent(origin);
    north bigint := cell.north;
    south bigint := cell.south;
    -- A row of units in each row of cells, and the width of its cells.
    units bigint[] := array_fill(south, ARRAY[2 * k + 1], ARRAY[-k]);
    widths bigint[] := array_fill(cell.east - cell.west, ARRAY[2 * k + 1], ARRAY[-k]);
BEGIN
    FOR n IN 1..k LOOP
        units[n] := north;
        units[-n] := south - 1;
        widths[n] := CASE WHEN north < pole THEN gridsql._beidou_width(north, level) END;
        widths[-n] := CASE WHEN south > -pole THEN gridsql._beidou_width(south - 1, level) END;
        north := north + gridsql._beidou_height(north, level);
        south := south - gridsql._beidou_height(south - 1, level);
    END LOOP;
    RETURN QUERY
    SELECT gridsql._beidou_code_at(x, units[run.line], level) COLLATE "C", run.distance
    FROM gridsql._disk_runs(widths, gridsql._beidou_down(cell.west, widths[0]), @gridsql.beidou.grid.TURN@, k) AS run,
         generate_series(run.first, run.last, run.width) AS x
    ORDER BY 2, 1;
END $$;

-- PL/pgSQL cannot give an argument and a column one name.
CREATE OR REPLACE FUNCTION gridsql.beidou_disk(code text, k integer) RETURNS TABLE (code text, distance integer)
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE ROWS 25
BEGIN ATOMIC SELECT * FROM gridsql._beidou_disk(gridsql._beidou_check(code), gridsql._check_steps(k)); END;
COMMENT ON FUNCTION gridsql.beidou_disk(text, integer) IS
'The cells within k steps of beidou_neighbors, each with its fewest steps: nearest first, and then in order. k is at most 400.';
