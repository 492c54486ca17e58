-- The cells of a circle. Mirrors gridsql/beidou/cover_shapes.py.
-- needs: beidou/cover_boxes.sql scan/circles.sql

-- A level's lattice.
CREATE OR REPLACE FUNCTION gridsql._beidou_lattice(level integer, OUT measures bigint[], OUT starts bigint[], OUT widths bigint[])
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    level := gridsql._beidou_check_level(level);
    measures := ARRAY(SELECT unnest((@gridsql.beidou.cover_shapes.MEASURES@::bigint[])[level:level]));
    starts := @gridsql.beidou.grid.ZONE_STARTS@;
    widths := ARRAY(SELECT unnest((@gridsql.beidou.cover_shapes.LEVEL_WIDTHS@::bigint[])[level:level]));
END $$;

-- The children, at `level`, of the cells of some runs.
CREATE OR REPLACE FUNCTION gridsql._beidou_refine(runs int8multirange, level integer) RETURNS int8multirange
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    coarse record := gridsql._beidou_lattice(level - 1);
    fine record := gridsql._beidou_lattice(level);
BEGIN
    RETURN (
        SELECT coalesce(range_agg(int8range((child << 33) + start * columns, (child << 33) + stop * columns)), '{}')
        FROM (
            SELECT child, start, stop, gridsql._lattice_width(coarse.measures, coarse.starts, coarse.widths, r)
                                     / gridsql._lattice_width(fine.measures, fine.starts, fine.widths, child) AS columns
            FROM gridsql._lattice_split(runs), generate_series(
                gridsql._lattice_row(fine.measures, gridsql._lattice_south(coarse.measures, r)),
                gridsql._lattice_row(fine.measures, gridsql._lattice_south(coarse.measures, r + 1)) - 1) AS child
            ORDER BY child, start) AS children);
END $$;

-- The cover, from the interior runs of each level and the touched runs of the last.
CREATE OR REPLACE FUNCTION gridsql._beidou_scan_cells(insides int8multirange[], touched int8multirange)
RETURNS TABLE (code text, interior boolean) LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    level CONSTANT integer := cardinality(insides);
    done int8multirange := insides[1];
BEGIN
    FOR depth IN 2..level LOOP
        done := gridsql._beidou_refine(done, depth);
        insides[depth] := insides[depth] - done;
        done := done + insides[depth];
    END LOOP;
    insides[level + 1] := touched - done;
    PERFORM gridsql._beidou_check_count(sum(stop - start)) FROM unnest(insides) AS runs, gridsql._lattice_split(runs);
    RETURN QUERY
    SELECT gridsql._beidou_code_at(gridsql._beidou_wrap(x), y, depth) COLLATE "C", n <= level
    FROM (
        SELECT n, depth, y, generate_series(start * width, stop * width - 1, width) AS x
        FROM (
            SELECT n, least(n, level) AS depth, start, stop, gridsql._lattice_south(l.measures, r) AS y,
                   gridsql._lattice_width(l.measures, l.starts, l.widths, r) AS width
            FROM generate_series(1, level + 1) AS n, gridsql._beidou_lattice(least(n, level)) AS l,
                 gridsql._lattice_split(insides[n]) OFFSET 0) AS runs) AS cells
    ORDER BY 1;
END $$;

CREATE OR REPLACE FUNCTION gridsql.beidou_cover_circle(lng float8, lat float8, meters float8, level integer)
RETURNS TABLE (code text, interior boolean)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 100 SET jit = off AS $$
DECLARE
    insides int8multirange[];
    touched int8multirange;
    scan record;
BEGIN
    IF gridsql._check_circle(lng, lat, meters) AND meters = 0 THEN
        RETURN QUERY SELECT * FROM gridsql.beidou_cover_box(lng, lat, lng, lat, level);
        RETURN;
    END IF;
    FOR depth IN REVERSE gridsql._beidou_check_level(level)..1 LOOP  -- The finest is the one that may be refused.
        SELECT s.* INTO scan FROM gridsql._beidou_lattice(depth) AS l,
            gridsql._scan_circle(lng, lat, meters, l.measures, l.starts, l.widths) AS s;
        insides := scan.interior || insides;
        touched := coalesce(touched, scan.touched);
    END LOOP;
    RETURN QUERY SELECT * FROM gridsql._beidou_scan_cells(insides, touched);
END $$;
COMMENT ON FUNCTION gridsql.beidou_cover_circle(float8, float8, float8, integer) IS
'The cells that some point of a geodesic circle encodes to, in order. Those on its edge are of the given level.';
