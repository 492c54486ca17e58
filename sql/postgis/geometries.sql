-- Checks the geometries that serve as regions, and tests points against them. Mirrors gridsql/geometries.py.
-- needs: coordinates.sql postgis/coordinates.sql

-- The geometry in two dimensions with SRID 4326, or an error that says why it is not a region.
CREATE OR REPLACE FUNCTION gridsql._region(geom @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1000 SET extra_float_digits = 1 AS $$
DECLARE
    reason text;
    only_polygons boolean;
BEGIN
    PERFORM gridsql._check_srid(@postgis@.ST_SRID(geom));
    IF @postgis@.ST_NPoints(geom) > @gridsql.geometries.MAX_VERTICES@ THEN
        RAISE numeric_value_out_of_range USING MESSAGE = format('the geometry has %s vertices, over the limit of %s',
            @postgis@.ST_NPoints(geom), @gridsql.geometries.MAX_VERTICES@);
    END IF;
    geom := @postgis@.ST_SetSRID(@postgis@.ST_Force2D(geom), 4326);
    IF @postgis@.ST_IsEmpty(geom) THEN
        RETURN geom;
    END IF;
    IF @postgis@.GeometryType(geom) !~ '^(MULTI)?(POINT|LINESTRING|POLYGON)$' THEN
        SELECT min(kind) FILTER (WHERE kind NOT IN ('Point', 'LineString', 'Polygon')), bool_and(kind = 'Polygon')
        INTO reason, only_polygons
        FROM @postgis@.ST_Dump(geom) AS part, substr(@postgis@.ST_GeometryType(part.geom), 4) AS kind;
        IF reason IS NOT NULL OR @postgis@.GeometryType(geom) <> 'GEOMETRYCOLLECTION' THEN
            RAISE invalid_parameter_value USING MESSAGE = format(
                'a %s is not made of points, straight lines and polygons; convert it with ST_CurveToLine or ST_Dump',
                coalesce(reason, substr(@postgis@.ST_GeometryType(geom), 4)));
        END IF;
    END IF;
    IF @postgis@.ST_XMin(geom) < -180 OR @postgis@.ST_XMax(geom) > 180
        OR @postgis@.ST_YMin(geom) < -90 OR @postgis@.ST_YMax(geom) > 90 THEN
        PERFORM gridsql._check_range('the geometry''s longitude', @postgis@.ST_XMin(geom)::text, 180),
                gridsql._check_range('the geometry''s longitude', @postgis@.ST_XMax(geom)::text, 180),
                gridsql._check_range('the geometry''s latitude', @postgis@.ST_YMin(geom)::text, 90),
                gridsql._check_range('the geometry''s latitude', @postgis@.ST_YMax(geom)::text, 90);
    END IF;
    reason := @postgis@.ST_IsValidReason(geom);
    IF reason <> 'Valid Geometry' THEN
        RAISE invalid_parameter_value USING MESSAGE = 'the geometry is not valid: ' || reason;
    END IF;
    -- PostGIS indexes a MultiPolygon's edges once per query, and a collection's never. It tests a point against each
    -- polygon in turn, so they may overlap. A union would do too, but would move the edges by rounding.
    RETURN CASE WHEN only_polygons THEN @postgis@.ST_CollectionExtract(geom, 3) ELSE geom END;
END $$;

-- A geography is read as the geometry of the same vertices: its edges are straight in degrees.
CREATE OR REPLACE FUNCTION gridsql._region(geom @postgis@.geography) RETURNS @postgis@.geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN gridsql._region(geom::@postgis@.geometry);

-- A row's point with its longitude wrapped. On the antimeridian it is two points, so that it matches either edge.
CREATE OR REPLACE FUNCTION gridsql._row_point(lng float8, lat float8) RETURNS @postgis@.geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN abs(lng) = 180::float8
    THEN @postgis@.ST_Collect(@postgis@.ST_MakePoint(-180, lat), @postgis@.ST_MakePoint(180, lat))
    ELSE @postgis@.ST_MakePoint(gridsql.wrap_longitude(lng), lat) END;

-- Whether a geometry holds a row's point, edge included. GEOS fails on a collection whose polygons overlap, so a
-- collection is tested one dimension at a time. PL/pgSQL keeps PostGIS's index of the edges from call to call, whatever
-- the arguments are, and hides ST_Intersects's declared cost, which would switch JIT on for a small query.
CREATE OR REPLACE FUNCTION gridsql._holds(region @postgis@.geometry, lng float8, lat float8) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 25 AS $$
DECLARE
    spot @postgis@.geometry := @postgis@.ST_SetSRID(gridsql._row_point(lng, lat), @postgis@.ST_SRID(region));
BEGIN
    IF @postgis@.ST_GeometryType(region) <> 'ST_GeometryCollection' THEN
        RETURN @postgis@.ST_Intersects(region, spot);
    END IF;
    RETURN @postgis@.ST_Intersects(@postgis@.ST_CollectionExtract(region, 3), spot)
        OR @postgis@.ST_Intersects(@postgis@.ST_CollectionExtract(region, 2), spot)
        OR @postgis@.ST_Intersects(@postgis@.ST_CollectionExtract(region, 1), spot);
END $$;

-- The same for a column of geometries, in a form that a GiST index on the column can serve. && ignores SRIDs.
CREATE OR REPLACE FUNCTION gridsql._covers(region @postgis@.geometry, lng float8, lat float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN region OPERATOR(@postgis@.&&) gridsql._row_point(lng, lat) AND gridsql._holds(region, lng, lat);
