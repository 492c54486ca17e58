-- The geodesic distance from a point to a geometry, whose edges are straight in degrees.
-- needs: postgis/regions.sql

-- A geometry's points and lines, with the rings of its polygons.
CREATE OR REPLACE FUNCTION gridsql._outline(geom @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 25 AS $$
DECLARE
    kind text := @postgis@.ST_GeometryType(geom);
    lines @postgis@.geometry;
BEGIN
    IF kind = 'ST_GeometryCollection' THEN
        RETURN @postgis@.ST_CollectionHomogenize(@postgis@.ST_Collect(ARRAY[
            gridsql._outline(@postgis@.ST_CollectionExtract(@postgis@.ST_Force2D(geom), 3)),
            gridsql._outline(@postgis@.ST_CollectionExtract(@postgis@.ST_Force2D(geom), 2)),
            @postgis@.ST_CollectionExtract(@postgis@.ST_Force2D(geom), 1)]));
    ELSIF kind IN ('ST_Point', 'ST_MultiPoint') OR @postgis@.ST_IsEmpty(geom) THEN
        RETURN geom;
    END IF;
    lines := CASE WHEN kind IN ('ST_LineString', 'ST_MultiLineString') THEN geom
                  WHEN @postgis@.ST_IsClosed(geom) THEN @postgis@.ST_Boundary(geom)
                  ELSE @postgis@.ST_Boundary(gridsql._shape(geom)) END;
    -- GEOS can overlook a line of no length, which _region makes a point.
    RETURN CASE WHEN @postgis@.ST_NumGeometries(lines) = 1 AND @postgis@.ST_Length(lines) > 0 THEN lines
                WHEN @postgis@.ST_IsValidReason(lines) = 'Valid Geometry' THEN lines ELSE gridsql._region(lines) END;
END $$;

-- A polygon of 32 sides with its corners on an ellipse. Made 0.5% larger, it holds the ellipse: 1 / cos(180° / 32).
CREATE OR REPLACE FUNCTION gridsql._oval(x float8, y float8, reach float8, rise float8, srid integer)
RETURNS @postgis@.geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN @postgis@.ST_SetSRID(@postgis@.ST_Affine(
    @postgis@.ST_Buffer(@postgis@.ST_MakePoint(0, 0), 1::float8, 'quad_segs=8'::text), reach, 0, 0, rise, x, y), srid);

-- Whether a point is at most `meters` from an outline, whose longitudes may lie past ±180. On the map of degrees, one
-- oval holds the circle around the point and another lies inside it, and PostGIS tests both from its index of the edges.
-- Only where the outline passes between them are the edges there measured.
CREATE OR REPLACE FUNCTION gridsql._near_outline(outline @postgis@.geometry, lng float8, lat float8, meters float8)
RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 50 AS $$
DECLARE
    srid integer := @postgis@.ST_SRID(outline);
    rise float8 := 1.005 * meters / @gridsql.geodesy.SHORTEST_DEGREE@ + @gridsql.extents.MARGIN@;
    -- Over a pole, the oval is so wide that it is a band of all longitudes.
    reach float8 := CASE WHEN abs(lat) + rise < 90 THEN least(rise / cosd(abs(lat) + rise), 1e6) ELSE 1e6 END;
    inner_rise float8 := degrees(meters / @gridsql.geodesy.GREATEST_RADIUS@) - @gridsql.extents.MARGIN@;
    x float8 := gridsql.wrap_longitude(lng);
    frame @postgis@.geometry;
BEGIN
    IF @postgis@.ST_GeometryType(outline) = 'ST_GeometryCollection' THEN
        RETURN gridsql._near_outline(@postgis@.ST_CollectionExtract(outline, 2), lng, lat, meters)
            OR gridsql._near_outline(@postgis@.ST_CollectionExtract(outline, 1), lng, lat, meters);
    END IF;
    FOREACH x IN ARRAY ARRAY[x, x - 360, x + 360] LOOP
        frame := @postgis@.ST_MakeEnvelope(x - reach, lat - rise, x + reach, lat + rise, srid);
        CONTINUE WHEN NOT outline OPERATOR(@postgis@.&&) frame
            OR NOT @postgis@.ST_Intersects(outline, gridsql._oval(x, lat, reach, rise, srid));
        IF inner_rise > 0 AND @postgis@.ST_Intersects(outline, gridsql._oval(
            x, lat, inner_rise / cosd(greatest(abs(lat) - inner_rise, 0)), inner_rise, srid)) THEN
            RETURN true;
        ELSIF EXISTS (
            SELECT FROM gridsql._edges(@postgis@.ST_ClipByBox2D(outline, frame::@postgis@.box2d))
            WHERE gridsql._near_segment(
                lng, lat, x1, greatest(-90, least(90, y1)), x2, greatest(-90, least(90, y2)), meters)) THEN
            RETURN true;
        END IF;
    END LOOP;
    RETURN false;
END $$;

-- Whether a point is in a geometry as it is stored, or at most `meters` from it. With a distance, a line's outline says
-- all, and _covers would read every vertex. A hole of an invalid polygon can reach outside its outer ring, where neither
-- ring need bound anything, so a polygon with holes is asked again once it is normalised.
CREATE OR REPLACE FUNCTION gridsql._dwithin_geometry(geom @postgis@.geometry, lng float8, lat float8, meters float8)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (meters = '0' OR @postgis@.ST_Dimension(geom) = 2) AND gridsql._covers(geom, lng, lat, true)
    OR meters > '0' AND gridsql._near_outline(gridsql._outline(geom), lng, lat, meters)
   AND (@postgis@.ST_NRings(geom) <= @postgis@.ST_NumGeometries(@postgis@.ST_CollectionExtract(geom, 3))
        OR gridsql._near_outline(gridsql._outline(gridsql._region(geom)), lng, lat, meters));
