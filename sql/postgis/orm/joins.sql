-- The ends of the index ranges that a join asks for around each geometry. Used by gridsql/_pg/predicates/joins.py.
-- needs: postgis/regions.sql

-- Whether a row's point is in a geometry's box, in a form that a GiST index on the geometries can serve. && ignores
-- SRIDs. A geometry may be written a turn away, and Greenwich stands for its whole parallel, since it has two such twins.
CREATE OR REPLACE FUNCTION gridsql._in_box_of(region @postgis@.geometry, lng float8, lat float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN region OPERATOR(@postgis@.&&) @postgis@.ST_MakePoint(lng, lat)
    OR region OPERATOR(@postgis@.&&) CASE WHEN lng = '0' OR abs(lng) = '360'
       THEN @postgis@.ST_MakeEnvelope(-360, lat, 360, lat) ELSE @postgis@.ST_MakePoint(lng - '360' * sign(lng), lat) END;

-- One edge of a box around a geometry, or NULL if it is empty. A geometry that reaches 180 gets all longitudes, since
-- a row there is indexed at -180, and so does one past -180. The box is the one in the geometry's header, so that no
-- vertex is read.
CREATE OR REPLACE FUNCTION gridsql._geometry_edge(geom @postgis@.geometry, edge text) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
DECLARE
    box @postgis@.box3d := CASE WHEN gridsql._check_srid(@postgis@.ST_SRID(geom)) THEN @postgis@.postgis_getbbox(geom) END;
BEGIN
    RETURN CASE edge
        WHEN 'west' THEN CASE WHEN @postgis@.ST_XMax(box) >= 180 THEN -180 ELSE @postgis@.ST_XMin(box) END
        WHEN 'south' THEN @postgis@.ST_YMin(box)
        WHEN 'east' THEN CASE WHEN @postgis@.ST_XMin(box) < -180 THEN 180 ELSE @postgis@.ST_XMax(box) END
        ELSE @postgis@.ST_YMax(box) END;
END $$;

-- An end of one of four ranges around a geometry (see beidou/ranges.sql).
CREATE OR REPLACE FUNCTION gridsql._beidou_geometry_bound(geom @postgis@.geometry, level integer, slot integer)
RETURNS bigint LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 20 AS $$
DECLARE
    box @postgis@.box3d := CASE WHEN gridsql._check_srid(@postgis@.ST_SRID(geom)) THEN @postgis@.postgis_getbbox(geom) END;
    west float8 := @postgis@.ST_XMin(box);
    east float8 := @postgis@.ST_XMax(box);
BEGIN
    IF east - west >= 360 OR west < -360 OR east > 360 THEN
        west := -180;
        east := 180;
    ELSIF west < -180 OR east > 180 THEN
        west := gridsql.wrap_longitude(west);
        east := gridsql.wrap_longitude(east);
    END IF;
    RETURN CASE WHEN box IS NOT NULL THEN gridsql._beidou_bound(
        west, least(greatest(@postgis@.ST_YMin(box), -90), 90), east, least(greatest(@postgis@.ST_YMax(box), -90), 90),
        level, slot) END;
END $$;
