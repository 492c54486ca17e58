-- A cell as a PostGIS geometry. Mirrors gridsql/f9/shapes.py.
-- needs: postgis/outlines.sql

CREATE OR REPLACE FUNCTION gridsql.f9_polygon(cell bigint) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    band integer := gridsql._f9_band_of(cell);
    k integer := gridsql._f9_band_width(band);
    place bigint := gridsql._f9_place(cell, band, k);
    west float8 := gridsql._f9_west(place);
    east float8 := gridsql._f9_east(place, k);
    b record;
BEGIN
    IF west < east THEN  -- the fast path, with no record
        RETURN @postgis@.ST_MakeEnvelope(west, gridsql._f9_south(place), east, gridsql._f9_south(place - 2880000), 4326);
    END IF;
    b := gridsql.f9_bounds(cell);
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
