-- What a join of a 3D column with a geometry column adds to its flat test. Used by gridsql/_pg/predicates/routes.py.
-- needs: postgis/airspace/routes.sql orm/routes.sql postgis/ranges.sql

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

-- True, or an error for a route with a NaN. Its box would meet no row, so nothing else in a join need look at it.
CREATE OR REPLACE FUNCTION gridsql._route_is_finite(geom @postgis@.geometry) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
BEGIN
    IF gridsql._is_route(geom) AND NOT @postgis@.ST_3DLength(geom) < 'Infinity' THEN
        RAISE numeric_value_out_of_range USING MESSAGE = 'the route has a coordinate that is not a finite number';
    END IF;
    RETURN true;
END $$;

-- False for most points that are not in a route's corridor, at a tenth of the cost of the exact tests. COST puts it first.
-- Within these limits, no corridor reaches ±180, nor a latitude that is 0.1° further from the equator than the point's.
CREATE OR REPLACE FUNCTION gridsql._may_be_in_corridor(geom @postgis@.geometry, lng float8, lat float8, height float8,
    meters float8, vertical float8) RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1 AS $$
BEGIN
    RETURN NOT (abs(lng) < '179' AND abs(lat) < '80' AND meters BETWEEN '0' AND '10000' AND vertical >= '0')
        OR @postgis@.ST_GeometryType(geom) <> 'ST_LineString' OR @postgis@.ST_Zmflag(geom) < 2
        OR height BETWEEN @postgis@.ST_ZMin(geom) - vertical AND @postgis@.ST_ZMax(geom) + vertical
       AND (@postgis@.ST_DWithin(geom, @postgis@.ST_SetSRID(@postgis@.ST_MakePoint(lng, lat), @postgis@.ST_SRID(geom)),
                (meters + '0.001') / '@gridsql.geodesy.SHORTEST_DEGREE@' / cos(radians(abs(lat) + '0.1')))
            OR @postgis@.ST_XMin(geom) < '-180' OR @postgis@.ST_XMax(geom) > '180');
END $$;

-- Whether a point is in a route's corridor. Within the limits above, a flat map around the point is true to 2%, which
-- saves the exact tests for all but the corridor's rim.
CREATE OR REPLACE FUNCTION gridsql._in_corridor_of(geom @postgis@.geometry, lng float8, lat float8, height float8,
    meters float8, vertical float8) RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1000 AS $$
DECLARE
    degree CONSTANT float8 := 111200;
    apart float8;
BEGIN
    IF abs(lng) < 179 AND abs(lat) < 80 AND meters BETWEEN 0.1 AND 10000 AND vertical BETWEEN 0.1 AND 10000
        AND @postgis@.ST_GeometryType(geom) = 'ST_LineString' AND @postgis@.ST_Zmflag(geom) >= 2
        AND @postgis@.ST_XMin(geom) >= -180 AND @postgis@.ST_XMax(geom) <= 180 THEN
        apart := degree * @postgis@.ST_Distance(
            @postgis@.ST_Scale(@postgis@.ST_LocateBetweenElevations(geom, height - vertical, height + vertical), cosd(lat), 1),
            @postgis@.ST_SetSRID(@postgis@.ST_MakePoint(lng * cosd(lat), lat), @postgis@.ST_SRID(geom)));
    END IF;
    RETURN CASE WHEN apart < 0.98::float8 * meters THEN true WHEN apart > 1.02::float8 * meters THEN false
                ELSE gridsql._dwithin_geometry(geom, lng, lat, meters)
                 AND gridsql._near_height(geom, lng, lat, height, meters, vertical, true) END;
END $$;

-- An end of one of the 40 ranges of 3D codes that hold a corridor: four for each of ten slabs of layers. A slab's
-- `layer` and `depth` are those that hold all heights (see gridsql/beidou3d/ranges.py), over the geometry's whole box.
-- But most routes keep to one tier of level 4, which is `thickness` layers, and at most dip into a second. Then nine of
-- the slabs are that tier over a ninth of the route each, and the index reads a strip along it.
CREATE OR REPLACE FUNCTION gridsql._corridor_bound(geom @postgis@.geometry, meters float8, vertical float8,
    heights text, thickness integer, layer integer, depth integer, slot integer) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5 AS $$
DECLARE
    radius CONSTANT float8 := @gridsql.beidou3d.layers.RADIUS@;
    growth CONSTANT float8 := @gridsql.beidou3d.layers.GROWTH@ * thickness;
    piece integer := slot / 8;
    -- A metre each way covers every rounding of a height.
    low float8 := @postgis@.ST_ZMin(geom) - vertical - 1;
    high float8 := @postgis@.ST_ZMax(geom) + vertical + 1;
    tier integer;
BEGIN
    IF @postgis@.ST_GeometryType(geom) = 'ST_LineString' AND @postgis@.ST_Zmflag(geom) >= 2 AND vertical >= 0
        AND low > -1e5 AND high < 1e5 AND @postgis@.ST_Length(geom) > 1e-9 THEN
        tier := floor(ln(1 + (low + high) / 2 / radius) / growth);
        low := floor(ln(1 + low / radius) / growth);
        high := floor(ln(1 + high / radius) / growth);
    END IF;
    IF tier IS NOT NULL AND high - low <= 1 THEN
        IF piece > 0 THEN
            geom := @postgis@.ST_LineSubstring(geom, (piece - 1) / 9::float8, piece / 9::float8);
        ELSIF low = high THEN
            RETURN NULL;
        ELSE
            tier := low + high - tier;
        END IF;
        -- The tier's layer that is nearest to the surface, or for an upper end the farthest.
        layer := CASE WHEN tier < 0 THEN -greatest((-tier - 1) * thickness + slot % 2 * (thickness - 1), 1)
                      ELSE tier * thickness + slot % 2 * (thickness - 1) END;
        depth := 5;
    END IF;
    RETURN gridsql._beidou3d_bound(
        gridsql._beidou_box_bound(gridsql._box_of(geom, meters + '0.001'), depth, slot % 8), depth, layer, heights, slot);
END $$;
