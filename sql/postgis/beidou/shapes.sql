-- A cell as a PostGIS geometry. Mirrors gridsql/beidou/shapes.py.
-- needs: postgis/outlines.sql

CREATE OR REPLACE FUNCTION gridsql.beidou_polygon(code text) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    b record := gridsql.beidou_bounds(code);
BEGIN
    RETURN gridsql._outline(b.west, b.south, b.east, b.north);
END $$;
COMMENT ON FUNCTION gridsql.beidou_polygon(text) IS
'A cell as a polygon with SRID 4326. One across ±180 has two parts, and one that holds a pole spans all longitudes.';

CREATE OR REPLACE FUNCTION gridsql.beidou_center_point(code text) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    c record := gridsql.beidou_center(code);
BEGIN
    RETURN @postgis@.ST_SetSRID(@postgis@.ST_MakePoint(c.lng, c.lat), 4326);
END $$;
COMMENT ON FUNCTION gridsql.beidou_center_point(text) IS 'A cell''s centre as a point with SRID 4326.';
