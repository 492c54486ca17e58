-- The stored cover of a geometry, for a join to a BeiDou column.
-- needs: postgis/stored_covers.sql

-- [71:78] are four probes, each the first and the last key of a range of level-10 cells. An unused one is -1.
CREATE OR REPLACE FUNCTION gridsql.beidou_stored_cover(geom @postgis@.geometry) RETURNS bigint[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1000 AS $$
DECLARE
    srid integer := CASE WHEN gridsql._is_plain(geom) THEN @postgis@.ST_SRID(geom) ELSE -1 END;
BEGIN
    IF srid < 0 AND NOT @postgis@.ST_IsEmpty(geom) THEN
        geom := gridsql._region(geom);
    END IF;
    IF @postgis@.ST_IsEmpty(geom) THEN
        RETURN '{}';
    END IF;
    RETURN gridsql._stored_raster(geom, srid) || ARRAY(
        SELECT coalesce(gridsql._beidou_bound(@postgis@.ST_XMin(box), @postgis@.ST_YMin(box),
                                              @postgis@.ST_XMax(box), @postgis@.ST_YMax(box), 10, slot), -1)
        FROM @postgis@.Box3D(geom) AS box, generate_series(0, 7) AS slot ORDER BY slot);
END $$;
COMMENT ON FUNCTION gridsql.beidou_stored_cover(@postgis@.geometry) IS
'A summary of a geometry, of fixed size, that speeds up its join to a BeiDou column. Keep it in a generated column.';

CREATE OR REPLACE FUNCTION gridsql.beidou_stored_cover(geom @postgis@.geography) RETURNS bigint[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.beidou_stored_cover(gridsql._as_geometry(geom));
COMMENT ON FUNCTION gridsql.beidou_stored_cover(@postgis@.geography) IS
'The same for a geography, whose edges are straight in degrees and go the short way round.';

CREATE OR REPLACE FUNCTION gridsql.beidou_stored_cover(geom text) RETURNS bigint[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.beidou_stored_cover(geom::@postgis@.geometry);
COMMENT ON FUNCTION gridsql.beidou_stored_cover(text) IS 'The same for a geometry written as WKT or hexadecimal WKB.';

-- An end of one of those ranges, for a column of this level (see beidou/ranges.sql).
CREATE OR REPLACE FUNCTION gridsql._beidou_stored_bound(cover bigint[], level integer, slot integer) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
DECLARE
    key bigint := nullif(cover[71 + slot], -1);
BEGIN
    RETURN CASE WHEN level = 10 OR slot & 1 = 1 THEN key ELSE key - gridsql._beidou_past(key, level) END;
END $$;
