-- The ends of the index ranges that a join asks for around each geometry. Used by gridsql/orm/joins.py.
-- needs: postgis/coordinates.sql

CREATE OR REPLACE FUNCTION gridsql._as_geometry(geom @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN geom;

CREATE OR REPLACE FUNCTION gridsql._as_geometry(geom @postgis@.geography) RETURNS @postgis@.geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN geom::@postgis@.geometry;

-- Whether a row's point is in a geometry's box, in a form that a GiST index on the geometries can serve. && ignores
-- SRIDs. On the antimeridian the point stands for its whole parallel, so that it meets either edge.
CREATE OR REPLACE FUNCTION gridsql._in_box_of(region @postgis@.geometry, lng float8, lat float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN region OPERATOR(@postgis@.&&) CASE WHEN abs(lng) = '180'
    THEN @postgis@.ST_MakeEnvelope(-180, lat, 180, lat) ELSE @postgis@.ST_MakePoint(gridsql.wrap_longitude(lng), lat) END;

-- One edge of a box around a geometry, or NULL if it is empty. A geometry that reaches 180 gets all longitudes, since
-- a row there is indexed at -180. The box is the one in the geometry's header, so that no vertex is read.
CREATE OR REPLACE FUNCTION gridsql._geometry_edge(geom @postgis@.geometry, edge text) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
DECLARE
    box @postgis@.box3d := CASE WHEN gridsql._check_srid(@postgis@.ST_SRID(geom)) THEN @postgis@.postgis_getbbox(geom) END;
BEGIN
    RETURN CASE edge
        WHEN 'west' THEN CASE WHEN @postgis@.ST_XMax(box) >= 180 THEN -180 ELSE @postgis@.ST_XMin(box) END
        WHEN 'south' THEN @postgis@.ST_YMin(box)
        WHEN 'east' THEN @postgis@.ST_XMax(box)
        ELSE @postgis@.ST_YMax(box) END;
END $$;

-- An end of one of four ranges around a geometry (see beidou/ranges.sql).
CREATE OR REPLACE FUNCTION gridsql._beidou_geometry_bound(geom @postgis@.geometry, level integer, slot integer)
RETURNS bigint LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 20 AS $$
DECLARE
    box @postgis@.box3d := CASE WHEN gridsql._check_srid(@postgis@.ST_SRID(geom)) THEN @postgis@.postgis_getbbox(geom) END;
BEGIN
    RETURN CASE WHEN box IS NOT NULL THEN gridsql._beidou_bound(
        least(greatest(@postgis@.ST_XMin(box), -180), 180), least(greatest(@postgis@.ST_YMin(box), -90), 90),
        least(greatest(@postgis@.ST_XMax(box), -180), 180), least(greatest(@postgis@.ST_YMax(box), -90), 90),
        level, slot) END;
END $$;
