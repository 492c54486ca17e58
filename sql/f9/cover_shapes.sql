-- The cells of a circle. Mirrors gridsql/f9/cover_shapes.py.
-- needs: f9/cover_boxes.sql scan/circles.sql

-- Runs of positions as runs of cells.
CREATE OR REPLACE FUNCTION gridsql._f9_scan_cells(positions int8multirange) RETURNS int8multirange
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN (
        SELECT coalesce(range_agg(int8range(lo, lo + length)), '{}')
        FROM (SELECT gridsql._f9_cell_at(240000 - r::integer, 0) + start AS lo, stop - start AS length
              FROM gridsql._lattice_split(positions) ORDER BY 1) AS runs);
END $$;

CREATE OR REPLACE FUNCTION gridsql._f9_scan_ranges(touched int8multirange, inside int8multirange)
RETURNS TABLE (lo bigint, hi bigint, interior boolean) LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    inside := gridsql._f9_scan_cells(inside);
    touched := gridsql._f9_scan_cells(touched);
    RETURN QUERY
    SELECT lower(run), upper(run) - 1, whole
    FROM (SELECT unnest(inside), true UNION ALL SELECT unnest(touched - inside), false) AS runs (run, whole) ORDER BY 1;
END $$;

CREATE OR REPLACE FUNCTION gridsql.f9_cover_circle(lng float8, lat float8, meters float8)
RETURNS TABLE (lo bigint, hi bigint, interior boolean)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 100 SET jit = off AS $$
DECLARE
    scan record := gridsql._scan_circle(lng, lat, meters, @gridsql.f9.cover_shapes.MEASURES@,
        @gridsql.f9.cover_shapes.ZONE_STARTS@, @gridsql.f9.cover_shapes.ZONE_WIDTHS@);
BEGIN
    IF meters = 0 THEN
        RETURN QUERY SELECT * FROM gridsql.f9_cover_box(lng, lat, lng, lat);
    ELSE
        RETURN QUERY SELECT * FROM gridsql._f9_scan_ranges(scan.touched, scan.interior);
    END IF;
END $$;
COMMENT ON FUNCTION gridsql.f9_cover_circle(float8, float8, float8) IS
'The cells that some point of a geodesic circle encodes to, as sorted, disjoint, inclusive ranges.';
