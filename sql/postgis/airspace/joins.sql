-- What a join of a 3D column with a geometry column adds to its flat test. Used by gridsql/_pg/predicates/routes.py.
-- needs: postgis/airspace/routes.sql orm/routes.sql

-- Whether a geometry has a line with heights. A polygon is known by its header, without reading the rest.
CREATE OR REPLACE FUNCTION gridsql._is_route(geom @postgis@.geometry) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5 AS $$
BEGIN
    RETURN CASE @postgis@.ST_GeometryType(geom)
        WHEN 'ST_LineString' THEN @postgis@.ST_Zmflag(geom) >= 2
        WHEN 'ST_MultiLineString' THEN @postgis@.ST_Zmflag(geom) >= 2
        WHEN 'ST_GeometryCollection'
        THEN @postgis@.ST_Zmflag(geom) >= 2 AND NOT @postgis@.ST_IsEmpty(@postgis@.ST_CollectionExtract(geom, 2))
        ELSE false END;
END $$;

-- For a point within `meters` of a geometry: whether it is so of a stretch that is within `vertical` of its height. What
-- is no route passes, unless one is `needed`.
CREATE OR REPLACE FUNCTION gridsql._near_height(geom @postgis@.geometry, lng float8, lat float8, height float8,
    meters float8, vertical float8, needed boolean) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1000 AS $$
DECLARE
    low float8;
    high float8;
BEGIN
    IF NOT (needed OR gridsql._is_route(geom)) THEN
        RETURN true;
    ELSIF gridsql._check_has_heights(geom) AND gridsql._route_check_margin('vertical', vertical) THEN
        low := @postgis@.ST_ZMin(geom);
        high := @postgis@.ST_ZMax(geom);
    END IF;
    IF low IS NULL OR height NOT BETWEEN low - vertical AND high + vertical THEN
        RETURN false;
    ELSIF height BETWEEN high - vertical AND low + vertical THEN
        RETURN true;
    END IF;
    RETURN EXISTS (
        SELECT FROM gridsql._edges(@postgis@.ST_LocateBetweenElevations(
            geom, least(height - vertical, high), greatest(height + vertical, low)))
        WHERE gridsql._near_segment(
            lng, lat, x1, y1, x2, y2, greatest(meters, @gridsql.beidou3d.routes.legs.LEAST_METERS@)));
END $$;

-- For a cell that a geometry meets when seen from above: whether a route is at its height there. What is no route passes.
CREATE OR REPLACE FUNCTION gridsql._passes_height(geom @postgis@.geometry, code text, heights text) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1000 AS $$
BEGIN
    RETURN CASE WHEN gridsql._is_route(geom) THEN gridsql._route_passes(gridsql._route_legs(geom, false), code, heights)
                ELSE true END;
END $$;
