-- The stored cover of a geometry, for a join to an F9Grid column.
-- needs: postgis/stored_covers.sql

-- One probe: [71:72] the strip of whole rows, and [73:74] the window of wrapped longitudes, in 2^-22 of a degree.
CREATE OR REPLACE FUNCTION gridsql.f9_stored_cover(geom @postgis@.geometry) RETURNS bigint[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1000 AS $$
DECLARE
    cover bigint[];
    srid integer := CASE WHEN gridsql._is_plain(geom) THEN @postgis@.ST_SRID(geom) ELSE -1 END;
BEGIN
    IF srid < 0 AND NOT @postgis@.ST_IsEmpty(geom) THEN
        geom := gridsql._region(geom);
    END IF;
    IF @postgis@.ST_IsEmpty(geom) THEN
        RETURN '{}';
    END IF;
    cover := gridsql._stored_raster(geom, srid);
    RETURN cover || ARRAY[
        gridsql._f9_cell_at(gridsql._f9_step_of(gridsql._floor_scaled(@postgis@.ST_YMax(geom), 8000)), 0),
        gridsql._f9_cell_at(gridsql._f9_step_of(gridsql._floor_scaled(@postgis@.ST_YMin(geom), 8000)), -1),
        -- A row at 180 is indexed at -180, so the window of a geometry that reaches 180 starts there.
        CASE WHEN @postgis@.ST_XMax(geom) = 180 THEN -180 * 4194304 ELSE cover[3] END, cover[5]];
END $$;
COMMENT ON FUNCTION gridsql.f9_stored_cover(@postgis@.geometry) IS
'A summary of a geometry, of fixed size, that speeds up its join to an F9Grid column. Keep it in a generated column.';

CREATE OR REPLACE FUNCTION gridsql.f9_stored_cover(geom @postgis@.geography) RETURNS bigint[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.f9_stored_cover(gridsql._as_geometry(geom));
COMMENT ON FUNCTION gridsql.f9_stored_cover(@postgis@.geography) IS
'The same for a geography, whose edges are straight in degrees and go the short way round.';

CREATE OR REPLACE FUNCTION gridsql.f9_stored_cover(geom text) RETURNS bigint[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.f9_stored_cover(geom::@postgis@.geometry);
COMMENT ON FUNCTION gridsql.f9_stored_cover(text) IS 'The same for a geometry written as WKT or hexadecimal WKB.';
