-- The boxes of ranges.sql around a geometry, and the condition that a GiST index on geometries serves.
-- needs: postgis/regions.sql

-- A box that holds all within a distance of a geometry or a geography, or NULL if it is empty. It comes from the box in
-- the geometry's header, so that no vertex is read. With `checked`, a shape that can be no region is refused. Without,
-- what lies off the map is left out, so that one such row does not stop a join.
CREATE OR REPLACE FUNCTION gridsql._box_of(shape anyelement, meters float8, checked boolean DEFAULT false)
RETURNS float8[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1 AS $$
DECLARE
    geom @postgis@.geometry := gridsql._as_geometry(shape);
    box @postgis@.box3d := CASE WHEN gridsql._check_srid(@postgis@.ST_SRID(geom)) THEN @postgis@.postgis_getbbox(geom) END;
    west float8 := @postgis@.ST_XMin(box);
    south float8 := @postgis@.ST_YMin(box);
    east float8 := @postgis@.ST_XMax(box);
    north float8 := @postgis@.ST_YMax(box);
BEGIN
    IF greatest(-west, east) > 360 OR greatest(-south, north) > 90 OR checked AND @postgis@.ST_HasArc(geom) THEN
        IF checked THEN
            PERFORM gridsql._check_geometry(geom);
        END IF;
        RETURN gridsql._widened(greatest(-360, least(360, west)), greatest(-90, least(90, south)),
                                greatest(-360, least(360, east)), greatest(-90, least(90, north)), meters);
    END IF;
    RETURN gridsql._widened(west, south, east, north, meters);
END $$;

-- A rectangle around a circle. Turned by 360 degrees, it lies on the other side of Greenwich, where a geometry may
-- reach the circle from past ±180. Across ±180 or Greenwich it is a band of all longitudes.
CREATE OR REPLACE FUNCTION gridsql._frame_around(lng float8, lat float8, meters float8, turned boolean)
RETURNS @postgis@.geometry LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
DECLARE
    box float8[] := gridsql._box_around(lng, lat, meters);
    turn float8 := CASE WHEN turned THEN -360 * sign(box[1]) ELSE 0 END;
BEGIN
    RETURN CASE WHEN box[1] > box[3] OR box[1] <= 0 AND box[3] >= 0
        THEN @postgis@.ST_MakeEnvelope(-360, box[2], 360, box[4])
        ELSE @postgis@.ST_MakeEnvelope(box[1] + turn, box[2], box[3] + turn, box[4]) END;
END $$;

-- Whether a geometry's box comes within a distance of a row's point, give or take.
CREATE OR REPLACE FUNCTION gridsql._near_box_of(geom @postgis@.geometry, lng float8, lat float8, meters float8)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN geom OPERATOR(@postgis@.&&) gridsql._frame_around(lng, lat, meters, false)
    OR geom OPERATOR(@postgis@.&&) gridsql._frame_around(lng, lat, meters, true);
