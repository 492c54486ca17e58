-- The cells of a geometry. Mirrors gridsql/beidou/cover_shapes.py.
-- needs: beidou/cover_shapes.sql postgis/scan/edges.sql

CREATE OR REPLACE FUNCTION gridsql.beidou_cover(geometry @postgis@.geometry, level integer)
RETURNS TABLE (code text, interior boolean)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 100 SET jit = off AS $$
DECLARE
    geom @postgis@.geometry := gridsql._region($1);
    insides int8multirange[];
    touched int8multirange;
    scan record;
BEGIN
    IF gridsql._is_rectangle(geom) THEN
        RETURN QUERY SELECT * FROM gridsql.beidou_cover_box(
            @postgis@.ST_XMin(geom), @postgis@.ST_YMin(geom), @postgis@.ST_XMax(geom), @postgis@.ST_YMax(geom), level);
        RETURN;
    END IF;
    FOR depth IN REVERSE gridsql._beidou_check_level(level)..1 LOOP  -- The finest is the one that may be refused.
        SELECT s.* INTO scan
        FROM gridsql._beidou_lattice(depth) AS l, gridsql._scan_edges(geom, l.measures, l.starts, l.widths) AS s;
        insides := scan.interior || insides;
        touched := coalesce(touched, scan.touched);
    END LOOP;
    RETURN QUERY SELECT * FROM gridsql._beidou_scan_cells(insides, touched);
END $$;
COMMENT ON FUNCTION gridsql.beidou_cover(@postgis@.geometry, integer) IS
'The cells that some point of a geometry encodes to, in order. Those on its edge are of the given level.';

CREATE OR REPLACE FUNCTION gridsql.beidou_cover(geometry @postgis@.geography, level integer)
RETURNS TABLE (code text, interior boolean) LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC SELECT * FROM gridsql.beidou_cover(gridsql._region($1), level); END;
COMMENT ON FUNCTION gridsql.beidou_cover(@postgis@.geography, integer) IS
'The same for a geography, whose edges are straight in degrees and go the short way round.';

CREATE OR REPLACE FUNCTION gridsql.beidou_cover(geometry text, level integer)
RETURNS TABLE (code text, interior boolean) LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC SELECT * FROM gridsql.beidou_cover($1::@postgis@.geometry, level); END;
COMMENT ON FUNCTION gridsql.beidou_cover(text, integer) IS 'The same for a geometry written as WKT or hexadecimal WKB.';
