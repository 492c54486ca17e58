-- Checks the geometries that serve as regions, and tests points against them. Mirrors gridsql/geometries.py.
-- needs: coordinates.sql postgis/coordinates.sql

-- True for a valid geometry of points, lines and polygons in degrees, and otherwise an error that says what is wrong.
CREATE OR REPLACE FUNCTION gridsql._check_geometry(geom @postgis@.geometry) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1000 SET extra_float_digits = 1 AS $$
DECLARE
    kind text := substr(@postgis@.ST_GeometryType(geom), 4);
    box @postgis@.box3d := @postgis@.Box3D(geom);
    reason text;
BEGIN
    PERFORM gridsql._check_srid(@postgis@.ST_SRID(geom));
    IF @postgis@.ST_IsEmpty(geom) THEN
        RETURN true;
    ELSIF kind = 'GeometryCollection' THEN
        SELECT min(member) INTO kind
        FROM @postgis@.ST_Dump(geom) AS part, substr(@postgis@.ST_GeometryType(part.geom), 4) AS member
        WHERE member NOT IN ('Point', 'LineString', 'Polygon');
    END IF;
    IF replace(kind, 'Multi', '') NOT IN ('Point', 'LineString', 'Polygon') THEN
        RAISE invalid_parameter_value USING MESSAGE = format(
            'a %s is not made of points, straight lines and polygons; convert it with ST_CurveToLine', kind);
    END IF;
    IF @postgis@.ST_XMin(box) < -180 OR @postgis@.ST_XMax(box) > 180
        OR @postgis@.ST_YMin(box) < -90 OR @postgis@.ST_YMax(box) > 90 THEN
        PERFORM gridsql._check_range('the geometry''s longitude', @postgis@.ST_XMin(box)::text, 180),
                gridsql._check_range('the geometry''s longitude', @postgis@.ST_XMax(box)::text, 180),
                gridsql._check_range('the geometry''s latitude', @postgis@.ST_YMin(box)::text, 90),
                gridsql._check_range('the geometry''s latitude', @postgis@.ST_YMax(box)::text, 90);
    END IF;
    reason := @postgis@.ST_IsValidReason(geom);
    IF reason <> 'Valid Geometry' THEN
        RAISE invalid_parameter_value USING MESSAGE = 'the geometry is not valid: ' || reason;
    END IF;
    RETURN true;
END $$;

-- The checked geometry, in two dimensions with SRID 4326.
CREATE OR REPLACE FUNCTION gridsql._region(geom @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1000 AS $$
DECLARE
    vertices integer := @postgis@.ST_NPoints(geom);
BEGIN
    IF vertices > @gridsql.geometries.MAX_VERTICES@ THEN
        RAISE numeric_value_out_of_range USING MESSAGE = format(
            'the geometry has %s vertices, over the limit of %s', vertices, @gridsql.geometries.MAX_VERTICES@);
    END IF;
    IF gridsql._check_geometry(geom) THEN
        geom := @postgis@.ST_SetSRID(@postgis@.ST_Force2D(geom), 4326);
    END IF;
    -- PostGIS indexes a MultiPolygon's edges once per query, and a collection's never. It tests a point against each
    -- polygon in turn, so they may overlap. A union would do too, but would move the edges by rounding.
    RETURN CASE WHEN @postgis@.ST_GeometryType(geom) = 'ST_GeometryCollection'
                    AND @postgis@.ST_NPoints(@postgis@.ST_CollectionExtract(geom, 3)) = vertices
                THEN @postgis@.ST_CollectionExtract(geom, 3) ELSE geom END;
END $$;

-- A geography is read as the geometry of the same vertices: its edges are straight in degrees.
CREATE OR REPLACE FUNCTION gridsql._region(geom @postgis@.geography) RETURNS @postgis@.geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN gridsql._region(geom::@postgis@.geometry);

-- Whether a geometry holds a row's point, edge included. A point on the antimeridian matches either edge. GEOS fails on
-- a collection whose polygons overlap, so a collection is tested one dimension at a time. PL/pgSQL keeps PostGIS's index
-- of the edges from call to call, whatever the arguments are, and hides ST_Covers's declared cost, which would switch
-- JIT on for a small query.
CREATE OR REPLACE FUNCTION gridsql._holds(region @postgis@.geometry, lng float8, lat float8) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 25 AS $$
DECLARE
    spot @postgis@.geometry := @postgis@.ST_SetSRID(
        @postgis@.ST_MakePoint(gridsql.wrap_longitude(lng), lat), @postgis@.ST_SRID(region));
BEGIN
    IF @postgis@.ST_GeometryType(region) = 'ST_GeometryCollection' THEN
        RETURN gridsql._holds(@postgis@.ST_CollectionExtract(region, 3), lng, lat)
            OR gridsql._holds(@postgis@.ST_CollectionExtract(region, 2), lng, lat)
            OR gridsql._holds(@postgis@.ST_CollectionExtract(region, 1), lng, lat);
    END IF;
    RETURN @postgis@.ST_Covers(region, spot) OR abs(lng) = 180::float8
       AND @postgis@.ST_Covers(region, @postgis@.ST_SetSRID(@postgis@.ST_MakePoint(180, lat), @postgis@.ST_SRID(region)));
END $$;

-- The edges of a geometry, by the number of their part. A polygon lies to the left of its edges; a point is an edge
-- of no length. Vertices are dumped in the select list, where they stream in order.
CREATE OR REPLACE FUNCTION gridsql._edges(geom @postgis@.geometry)
RETURNS TABLE (part bigint, encloses boolean, x1 float8, y1 float8, x2 float8, y2 float8)
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE ROWS 100 AS $$
    SELECT part, dimension = 2, x, y, next_x, next_y
    FROM (
        SELECT part, dimension, x, y, lead(x) OVER () AS next_x, lead(y) OVER () AS next_y,
               lead(part) OVER () = part AND lead(ring) OVER () = ring AS goes_on
        FROM (
            SELECT part, dimension, CASE dimension WHEN 2 THEN (vertex).path[1] ELSE 0 END AS ring,
                   @postgis@.ST_X((vertex).geom) AS x, @postgis@.ST_Y((vertex).geom) AS y
            FROM (
                SELECT d.part, @postgis@.ST_Dimension(d.geom) AS dimension,
                       @postgis@.ST_DumpPoints(@postgis@.ST_ForcePolygonCCW(d.geom)) AS vertex
                FROM @postgis@.ST_Dump($1) WITH ORDINALITY AS d (path, geom, part)
            ) AS dumped
        ) AS vertices
    ) AS pairs
    WHERE goes_on AND dimension > 0
    UNION ALL
    SELECT 0, false, x, y, x, y
    FROM @postgis@.ST_DumpPoints(@postgis@.ST_CollectionExtract($1, 1)) AS d,
         @postgis@.ST_X(d.geom) AS x, @postgis@.ST_Y(d.geom) AS y
$$;
