-- Cuts lines and rings at the seam of the rotated sphere. Mirrors gridsql/projections/seam.py.
-- Everything here is in the rotated sphere's degrees, where the map is a rectangle.
-- needs: postgis/projections/densify.sql

-- The latitude at which an edge meets the seam, to the same bit in both directions.
CREATE OR REPLACE FUNCTION gridsql._seam_crossing(east point, west point) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN west[0] = -180 THEN west[1]
            ELSE east[1] + (west[1] - east[1]) * (180 - east[0]) / ((180 - east[0]) + (west[0] + 180)) END;

-- Splits a densified line where it crosses the seam, and if asked, where it jumps along a pole's line.
CREATE OR REPLACE FUNCTION gridsql._seam_cut(vertices point[], at_poles boolean) RETURNS @postgis@.geometry[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    pieces @postgis@.geometry[];
    piece point[];
    height float8;
    a point;
    b point;
BEGIN
    FOREACH b IN ARRAY vertices LOOP
        IF at_poles AND abs(a[1]) = 90 AND abs(b[1]) = 90 THEN
            pieces := array_append(pieces, gridsql._line(piece));
            piece := '{}';
        ELSIF abs(b[0] - a[0]) > 180 THEN
            height := CASE WHEN a[0] > 0 THEN gridsql._seam_crossing(a, b) ELSE gridsql._seam_crossing(b, a) END;
            pieces := array_append(pieces, gridsql._line(piece || point(180 * sign(a[0]), height)));
            piece := ARRAY[point(-180 * sign(a[0]), height)];
        END IF;
        piece := array_append(piece, b);
        a := b;
    END LOOP;
    RETURN ARRAY(SELECT line FROM unnest(array_append(pieces, gridsql._line(piece))) line
                 WHERE @postgis@.ST_Length(line) > 0);
END $$;

-- The signed area between a densified line and the north pole, where the sphere's is 720.
CREATE OR REPLACE FUNCTION gridsql._area_above(vertices point[]) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    area float8 := 0;
    a point := vertices[1];
    b point;
BEGIN
    FOREACH b IN ARRAY vertices LOOP
        area := area + gridsql._wrap_degrees(gridsql._flush(b[0] - a[0])) * (1 - sind(gridsql._flush(a[1] + b[1]) / 2));
        a := b;
    END LOOP;
    RETURN area;
END $$;

-- The eastward edges of the lines that pass south of a point, less the westward ones.
CREATE OR REPLACE FUNCTION gridsql._winding(lines @postgis@.geometry[], x float8, y float8) RETURNS integer
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    winding integer := 0;
    direction integer;
    line @postgis@.geometry;
    a point;
    b point;
BEGIN
    FOREACH line IN ARRAY lines LOOP
        CONTINUE WHEN x < @postgis@.ST_XMin(line) OR x > @postgis@.ST_XMax(line) OR y < @postgis@.ST_YMin(line);
        a := NULL;
        FOREACH b IN ARRAY gridsql._vertices(line) LOOP
            direction := (a[0] <= x)::integer - (b[0] <= x)::integer;
            IF direction <> 0 AND direction * ((b[0] - a[0]) * (y - a[1]) - (b[1] - a[1]) * (x - a[0])) > 0 THEN
                winding := winding + direction;
            END IF;
            a := b;
        END LOOP;
    END LOOP;
    RETURN winding;
END $$;

-- The area inside a ring of the unrotated sphere, closed along the edges of the rectangle.
CREATE OR REPLACE FUNCTION gridsql._seam_fill(ring @postgis@.geometry, view float8[]) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    dense record := gridsql._densify(ring, NULL, view);
    -- A ring on a sphere has two sides. Rotation keeps area, so the areas under the ring before and after it differ by
    -- a whole number of spheres, and that number says which side is the inside.
    spheres integer := round((gridsql._area_above(dense.source) - gridsql._area_above(dense.image)) / 720);
    pieces @postgis@.geometry[] := gridsql._seam_cut(dense.image, false);
    border @postgis@.geometry := @postgis@.ST_ExteriorRing(@postgis@.ST_MakeEnvelope(-180, -90, 180, 90));
BEGIN
    -- Most rings are whole as they are, which saves building faces.
    IF spheres = 0 AND cardinality(pieces) = 1 AND @postgis@.ST_IsRing(pieces[1]) THEN
        RETURN @postgis@.ST_MakePolygon(pieces[1]);
    END IF;
    -- Divides the rectangle along the ring, and joins the faces that the ring winds around.
    RETURN (
        SELECT coalesce(@postgis@.ST_Union(face.geom), 'POLYGON EMPTY')
        FROM @postgis@.ST_Dump(@postgis@.ST_Polygonize(ARRAY[
                 @postgis@.ST_UnaryUnion(@postgis@.ST_Collect(array_append(pieces, border)))])) face,
             @postgis@.ST_PointOnSurface(face.geom) inner_point
        WHERE gridsql._winding(pieces, @postgis@.ST_X(inner_point), @postgis@.ST_Y(inner_point)) + spheres <> 0);
END $$;
