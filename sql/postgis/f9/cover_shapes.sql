-- The cells of a geometry. Mirrors gridsql/f9/cover_shapes.py.
-- needs: f9/cover_shapes.sql postgis/scan/edges.sql

CREATE OR REPLACE FUNCTION gridsql.f9_cover(geometry @postgis@.geometry)
RETURNS TABLE (lo bigint, hi bigint, interior boolean)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 100 SET jit = off AS $$
DECLARE
    geom @postgis@.geometry := gridsql._region($1);
    scan record;
BEGIN
    IF gridsql._is_rectangle(geom) THEN
        RETURN QUERY SELECT * FROM gridsql.f9_cover_box(
            @postgis@.ST_XMin(geom), @postgis@.ST_YMin(geom), @postgis@.ST_XMax(geom), @postgis@.ST_YMax(geom));
    ELSE
        scan := gridsql._scan_edges(geom, @gridsql.f9.cover_shapes.MEASURES@,
            @gridsql.f9.cover_shapes.ZONE_STARTS@, @gridsql.f9.cover_shapes.ZONE_WIDTHS@);
        RETURN QUERY SELECT * FROM gridsql._f9_scan_ranges(scan.touched, scan.interior);
    END IF;
END $$;
COMMENT ON FUNCTION gridsql.f9_cover(@postgis@.geometry) IS
'The cells that some point of a geometry encodes to, as sorted, disjoint, inclusive ranges.';

CREATE OR REPLACE FUNCTION gridsql.f9_cover(geometry @postgis@.geography)
RETURNS TABLE (lo bigint, hi bigint, interior boolean) LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC SELECT * FROM gridsql.f9_cover(gridsql._region($1)); END;
COMMENT ON FUNCTION gridsql.f9_cover(@postgis@.geography) IS
'The same for a geography, whose edges are straight in degrees and go the short way round.';

CREATE OR REPLACE FUNCTION gridsql.f9_cover(geometry text)
RETURNS TABLE (lo bigint, hi bigint, interior boolean) LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC SELECT * FROM gridsql.f9_cover($1::@postgis@.geometry); END;
COMMENT ON FUNCTION gridsql.f9_cover(text) IS 'The same for a geometry written as WKT or hexadecimal WKB.';
