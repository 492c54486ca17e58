-- The shapes near a point: their distance, their nearest point, and what finds them in an index.
-- needs: postgis/ranges.sql postgis/segments.sql

-- The point of a geometry that is nearest to another, as {longitude, latitude, distance}, or NULL if it is empty.
-- A flat map that is true at the point gives a first answer. Then the edges that could be nearer are searched.
CREATE OR REPLACE FUNCTION gridsql._closest(geom @postgis@.geometry, lng float8, lat float8) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 100 SET jit = off AS $$
DECLARE
    squash CONSTANT float8 := (1 - @gridsql.ellipsoid.FLATTENING@::float8) ^ 2;
    box CONSTANT @postgis@.box3d := @postgis@.postgis_getbbox(geom);
    west CONSTANT float8 := @postgis@.ST_XMin(box);
    east CONSTANT float8 := @postgis@.ST_XMax(box);
    outline @postgis@.geometry := geom;
    spot @postgis@.geometry;
    frame @postgis@.geometry;
    best float8[];
    scale float8; rise float8; reach float8;
    x float8; x1 float8; y1 float8; x2 float8; y2 float8; starts boolean;
BEGIN
    IF NOT (gridsql._check_point(lng, lat) AND gridsql._check_srid(@postgis@.ST_SRID(geom))) OR box IS NULL THEN
        RETURN NULL;
    ELSIF NOT gridsql._in_world(box) OR @postgis@.ST_HasArc(geom) THEN
        PERFORM gridsql._check_geometry(geom);
    END IF;
    lng := gridsql.wrap_longitude(lng);
    IF @postgis@.ST_Dimension(geom) = 2 THEN
        IF gridsql._covers(geom, lng, lat, true) THEN
            RETURN ARRAY[lng, lat, 0];
        -- A hole of an invalid polygon can reach outside its outer ring, where it bounds nothing.
        ELSIF @postgis@.ST_NRings(geom) > @postgis@.ST_NumGeometries(@postgis@.ST_CollectionExtract(geom, 3)) THEN
            outline := gridsql._region(geom);
        END IF;
    END IF;
    outline := @postgis@.ST_SetSRID(gridsql._outline(outline), 0);

    -- Adding and taking away 1 drops what is under 1e-16°, whose square PostgreSQL would refuse as an underflow.
    scale := greatest(cosd(lat) * (1 - (1 - squash) * sind(abs(lat) + 1 - 1) ^ 2) / squash, '1e-6');
    x := lng + 360 * round(((west + east) / 2 - lng) / 360);
    spot := @postgis@.ST_ClosestPoint(@postgis@.ST_Scale(outline, scale, 1), @postgis@.ST_MakePoint((x + 1 - 1) * scale, lat));
    x1 := greatest(-360, least(360, @postgis@.ST_X(spot) / scale));
    y1 := greatest(-90, least(90, @postgis@.ST_Y(spot)));
    best := ARRAY[x1, y1, gridsql.distance(lng, lat, x1, y1)];
    -- At a distance d the map is out by d² (tan(lat) + 0.02) / R. That saves the search up to 0.5 mm, or some 50 m.
    IF best[3] * best[3] * (1 + abs(lat) / 45) < 3000 * scale AND abs(x) < 179 AND west > -181 AND east < 181
        AND abs(lat) < 89 THEN
        RETURN best;
    END IF;

    rise := 1.005 * best[3] / @gridsql.geodesy.SHORTEST_DEGREE@ + @gridsql.extents.MARGIN@;
    -- On this map no distance up to the best is too long.
    scale := CASE WHEN abs(lat) + rise < 90 THEN cosd(abs(lat) + rise) ELSE 0 END;
    reach := least(rise / greatest(scale, '1e-9'), 181);
    FOREACH x IN ARRAY ARRAY[lng, lng - 360, lng + 360] LOOP
        CONTINUE WHEN x + reach < west OR x - reach > east;
        frame := @postgis@.ST_MakeEnvelope(x - reach, lat - rise, x + reach, lat + rise);
        FOR x2, y2, starts IN
            SELECT @postgis@.ST_X(vertex.geom), greatest(-90, least(90, @postgis@.ST_Y(vertex.geom))),
                   coalesce(vertex.path[1], 1) = 1
            FROM @postgis@.ST_Dump(CASE WHEN @postgis@.ST_NPoints(outline) <= 16 THEN outline
                                        ELSE @postgis@.ST_ClipByBox2D(outline, frame::@postgis@.box2d) END) AS part,
                 @postgis@.ST_DumpPoints(part.geom) AS vertex
        LOOP
            IF starts THEN
                x1 := x2;
                y1 := y2;
            END IF;
            IF @postgis@.ST_Distance(@postgis@.ST_MakePoint(0, lat), @postgis@.ST_MakeLine(
                @postgis@.ST_MakePoint((x1 - x + 1 - 1) * scale, y1), @postgis@.ST_MakePoint((x2 - x + 1 - 1) * scale, y2)))
                * @gridsql.geodesy.SHORTEST_DEGREE@ <= best[3] THEN
                best := coalesce(gridsql._search_segment(lng, lat, x1, y1, x2, y2, best[3], false), best);
            END IF;
            x1 := x2;
            y1 := y2;
        END LOOP;
    END LOOP;
    RETURN best;
END $$;

CREATE OR REPLACE FUNCTION gridsql.distance_to(shape @postgis@.geometry, lng float8, lat float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN (gridsql._closest(shape, lng, lat))[3];
COMMENT ON FUNCTION gridsql.distance_to(@postgis@.geometry, float8, float8) IS
'The geodesic distance in metres from a point to a shape, right to 1 mm. It is 0 inside, and NULL if the shape is empty.';

CREATE OR REPLACE FUNCTION gridsql.distance_to(shape @postgis@.geography, lng float8, lat float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.distance_to(gridsql._as_geometry(shape), lng, lat);
COMMENT ON FUNCTION gridsql.distance_to(@postgis@.geography, float8, float8) IS
'The same for a geography, whose edges are taken as straight in degrees.';

CREATE OR REPLACE FUNCTION gridsql.closest_point(shape @postgis@.geometry, lng float8, lat float8)
RETURNS @postgis@.geometry LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 100 AS $$
DECLARE
    best CONSTANT float8[] := gridsql._closest(shape, lng, lat);
BEGIN
    RETURN @postgis@.ST_SetSRID(
        @postgis@.ST_MakePoint(CASE WHEN abs(best[1]) > 180 THEN gridsql.wrap_longitude(best[1]) ELSE best[1] END, best[2]),
        coalesce(nullif(@postgis@.ST_SRID(shape), 0), 4326));
END $$;
COMMENT ON FUNCTION gridsql.closest_point(@postgis@.geometry, float8, float8) IS
'The point of a shape at which distance_to ends. A point inside a polygon is its own.';

CREATE OR REPLACE FUNCTION gridsql.closest_point(shape @postgis@.geography, lng float8, lat float8)
RETURNS @postgis@.geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN gridsql.closest_point(gridsql._as_geometry(shape), lng, lat);
COMMENT ON FUNCTION gridsql.closest_point(@postgis@.geography, float8, float8) IS
'The same for a geography, whose edges are taken as straight in degrees.';

-- _dwithin_geometry with its arguments checked. As one call it costs next to nothing to plan.
CREATE OR REPLACE FUNCTION gridsql._near_shape(geom @postgis@.geometry, lng float8, lat float8, meters float8)
RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 100 AS $$
BEGIN
    RETURN gridsql._check_point(lng, lat) AND (meters = 0 OR gridsql._check_radius(meters))
       AND gridsql._check_srid(@postgis@.ST_SRID(geom)) AND gridsql._dwithin_geometry(geom, lng, lat, meters);
END $$;

CREATE OR REPLACE FUNCTION gridsql.covers(shape @postgis@.geometry, lng float8, lat float8, meters float8 DEFAULT 0)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN gridsql._near_box_of(shape, lng, lat, meters) AND gridsql._near_shape(shape, lng, lat, meters);
COMMENT ON FUNCTION gridsql.covers(@postgis@.geometry, float8, float8, float8) IS
'Whether a shape holds a point, edge included, or is at most that many metres from it. It uses a GiST index on the shapes.';

-- A geography's index has the boxes of great circles, which an edge that is straight in degrees can leave.
CREATE OR REPLACE FUNCTION gridsql.covers(shape @postgis@.geography, lng float8, lat float8, meters float8 DEFAULT 0)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN gridsql.covers(gridsql._as_geometry(shape), lng, lat, meters);
COMMENT ON FUNCTION gridsql.covers(@postgis@.geography, float8, float8, float8) IS
'The same for a geography, whose edges are taken as straight in degrees. It uses no index.';

-- One or two rectangles within the world that hold a circle, for a tiled table's _meeting function.
CREATE OR REPLACE FUNCTION gridsql._frames(lng float8, lat float8, meters float8) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1 AS $$
DECLARE
    box CONSTANT float8[] := gridsql._box_around(lng, lat, CASE WHEN gridsql._check_radius(meters) THEN meters + '0.001' END);
BEGIN
    IF box[1] < box[3] AND (box[1] > -180 OR box[3] = 180) THEN
        RETURN @postgis@.ST_MakeEnvelope(box[1], box[2], box[3], box[4], 4326);
    END IF;
    RETURN @postgis@.ST_Collect(
        @postgis@.ST_MakeEnvelope(CASE box[1] WHEN -180 THEN 179.9999999 ELSE box[1] END, box[2], 180, box[4], 4326),
        @postgis@.ST_MakeEnvelope(-180, box[2], greatest(box[3], -179.9999999), box[4], 4326));
END $$;

-- Roughly how far a geometry is, in an order that its GiST index can give. `srid` is the column's own. Where that is
-- not known it is 0, and the geometry's box stands for it.
CREATE OR REPLACE FUNCTION gridsql._degrees_to(geom @postgis@.geometry, lng float8, lat float8, srid integer) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE srid WHEN 0 THEN geom OPERATOR(@postgis@.<#>) @postgis@.ST_MakePoint(gridsql.wrap_longitude(lng), lat)
    ELSE geom OPERATOR(@postgis@.<->) @postgis@.ST_SetSRID(@postgis@.ST_MakePoint(gridsql.wrap_longitude(lng), lat), srid) END;

CREATE OR REPLACE FUNCTION gridsql._is_empty(geom @postgis@.geometry) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN @postgis@.ST_IsEmpty(geom);

-- _near_box_of in two steps, so that a subquery can give the radius and be run once.
CREATE OR REPLACE FUNCTION gridsql._frames_around(lng float8, lat float8, meters float8) RETURNS @postgis@.geometry[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ARRAY[gridsql._frame_around(lng, lat, meters, false), gridsql._frame_around(lng, lat, meters, true)];

CREATE OR REPLACE FUNCTION gridsql._in_any_box(geom @postgis@.geometry, boxes @postgis@.geometry[]) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN geom OPERATOR(@postgis@.&&) ANY (boxes);

-- False for a line that passes all the boxes by. A long one often does, and this saves measuring it.
CREATE OR REPLACE FUNCTION gridsql._may_enter(geom @postgis@.geometry, boxes @postgis@.geometry[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
BEGIN
    RETURN @postgis@.ST_Dimension(geom) <> 1 OR geom OPERATOR(@postgis@.&&) boxes[2]
        OR @postgis@.ST_DWithin(@postgis@.ST_SetSRID(geom, 0), boxes[1], '1e-9');
END $$;
