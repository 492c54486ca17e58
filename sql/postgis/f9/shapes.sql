-- A cell as a PostGIS geometry. Mirrors gridsql/f9/shapes.py.
-- needs: postgis/outlines.sql

CREATE OR REPLACE FUNCTION gridsql.f9_polygon(cell bigint) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    b record := gridsql.f9_bounds(cell);
BEGIN
    RETURN gridsql._outline(b.west, b.south, b.east, b.north);
END $$;
COMMENT ON FUNCTION gridsql.f9_polygon(bigint) IS
'A cell as a polygon with SRID 4326. One across ±180 has two parts, and one that holds a pole spans all longitudes.';

CREATE OR REPLACE FUNCTION gridsql.f9_center_point(cell bigint) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    c record := gridsql.f9_center(cell);
BEGIN
    RETURN @postgis@.ST_SetSRID(@postgis@.ST_MakePoint(c.lng, c.lat), 4326);
END $$;
COMMENT ON FUNCTION gridsql.f9_center_point(bigint) IS 'A cell''s centre as a point with SRID 4326.';
