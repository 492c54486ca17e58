-- Checks the geometries that serve as regions, and tests points against them. Mirrors gridsql/geometries.py.
-- needs: coordinates.sql postgis/coordinates.sql

-- True for a geometry of points, lines and polygons in degrees, and otherwise an error that says what is wrong.
CREATE OR REPLACE FUNCTION gridsql._check_geometry(geom @postgis@.geometry) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1000 SET extra_float_digits = 1 AS $$
DECLARE
    kind text := substr(@postgis@.ST_GeometryType(geom), 4);
    vertices integer := @postgis@.ST_NPoints(geom);
    box @postgis@.box3d;
BEGIN
    PERFORM gridsql._check_srid(@postgis@.ST_SRID(geom));
    IF vertices > @gridsql.geometries.MAX_VERTICES@ THEN
        RAISE numeric_value_out_of_range USING MESSAGE = format(
            'the geometry has %s vertices, over the limit of %s', vertices, @gridsql.geometries.MAX_VERTICES@);
    ELSIF @postgis@.ST_IsEmpty(geom) THEN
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
    -- A polygon's own box leaves out its holes, and any box can skip a NaN.
    geom := @postgis@.ST_Points(geom);
    box := @postgis@.Box3D(geom);
    IF @postgis@.ST_IsValidReason(geom) <> 'Valid Geometry' THEN
        RAISE invalid_parameter_value
            USING MESSAGE = 'the geometry has an Invalid Coordinate: one that is not a finite number';
    END IF;
    PERFORM gridsql._check_range('the geometry''s longitude', x::text, 360)
    FROM unnest(ARRAY[@postgis@.ST_XMin(box), @postgis@.ST_XMax(box)]) AS x WHERE abs(x) > 360;
    PERFORM gridsql._check_range('the geometry''s latitude', y::text, 90)
    FROM unnest(ARRAY[@postgis@.ST_YMin(box), @postgis@.ST_YMax(box)]) AS y
    WHERE abs(y) > 90 + @gridsql.geometries.POLE_SLACK@;
    RETURN true;
END $$;

-- A polygon's rings as lines, the outer one first, each closed and of four points or more.
CREATE OR REPLACE FUNCTION gridsql._rings(polygon @postgis@.geometry) RETURNS @postgis@.geometry[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 100 AS $$
DECLARE
    rings @postgis@.geometry[] := '{}';
    ring @postgis@.geometry;
BEGIN
    FOR ring IN SELECT @postgis@.ST_ExteriorRing(d.geom) FROM @postgis@.ST_DumpRings(polygon) AS d LOOP
        CONTINUE WHEN @postgis@.ST_IsEmpty(ring);
        WHILE @postgis@.ST_NPoints(ring) < 4 OR NOT @postgis@.ST_IsClosed(ring) LOOP
            ring := @postgis@.ST_AddPoint(ring, @postgis@.ST_StartPoint(ring));
        END LOOP;
        rings := array_append(rings, ring);
    END LOOP;
    RETURN rings;
END $$;

-- The checked geometry as it was written, in two dimensions with SRID 4326, and with its rings closed:
-- ST_GeomFromGeoJSON lets an open one in.
CREATE OR REPLACE FUNCTION gridsql._shape(geom @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1000 SET jit = off AS $$
BEGIN
    IF gridsql._check_geometry(geom) THEN
        geom := @postgis@.ST_SetSRID(@postgis@.ST_Force2D(geom), 4326);
    END IF;
    IF @postgis@.ST_Dimension(geom) < 2 OR @postgis@.ST_IsEmpty(geom)
        OR @postgis@.ST_GeometryType(geom) <> 'ST_GeometryCollection' AND @postgis@.ST_IsClosed(geom) THEN
        RETURN geom;
    END IF;
    -- This also makes a MultiPolygon of a collection of polygons. PostGIS indexes the edges of the one, once per query,
    -- and never those of the other.
    RETURN @postgis@.ST_Collect(ARRAY(
        SELECT CASE WHEN @postgis@.ST_Dimension(d.geom) < 2 OR @postgis@.ST_IsClosed(d.geom) THEN d.geom ELSE (
            SELECT @postgis@.ST_MakePolygon(rings[1], rings[2:]) FROM gridsql._rings(d.geom) AS rings) END
        FROM @postgis@.ST_Dump(geom) AS d WHERE NOT @postgis@.ST_IsEmpty(d.geom)));
END $$;

-- Whether a result of _region holds a row's point, edge included. A point on the antimeridian matches either edge. GEOS fails on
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

-- A box of a few rounding errors round a point. PostGIS answers for a point itself, and leaves a box to GEOS, which
-- follows the even-odd rule, and for a box never fails on an invalid polygon.
CREATE OR REPLACE FUNCTION gridsql._speck(spot @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN @postgis@.ST_Expand(spot, '1e-13'::float8);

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
