-- A cell as a PostGIS geometry. Mirrors gridsql/beidou/shapes.py.
-- needs: postgis/outlines.sql

CREATE OR REPLACE FUNCTION gridsql.beidou_polygon(code text) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    cell box := gridsql._beidou_box(code);
BEGIN
    RETURN gridsql._outline((cell[1])[0] / '@gridsql.beidou.grid.UNITS@', (cell[1])[1] / '@gridsql.beidou.grid.UNITS@',
                            gridsql._beidou_east(cell), (cell[0])[1] / '@gridsql.beidou.grid.UNITS@');
END $$;
COMMENT ON FUNCTION gridsql.beidou_polygon(text) IS
'A cell as a polygon with SRID 4326. One across ±180 has two parts, and one that holds a pole spans all longitudes.';

CREATE OR REPLACE FUNCTION gridsql.beidou_center_point(code text) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    cell box := gridsql._beidou_box(code);
BEGIN
    RETURN @postgis@.ST_SetSRID(
        @postgis@.ST_MakePoint(gridsql._beidou_middle_lng(cell), gridsql._beidou_middle_lat(cell)), 4326);
END $$;
COMMENT ON FUNCTION gridsql.beidou_center_point(text) IS 'A cell''s centre as a point with SRID 4326.';

CREATE OR REPLACE FUNCTION gridsql.beidou_polygon(key bigint) RETURNS @postgis@.geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.beidou_polygon(gridsql.beidou_from_key(key));
COMMENT ON FUNCTION gridsql.beidou_polygon(bigint) IS 'The same for a key.';

CREATE OR REPLACE FUNCTION gridsql.beidou_center_point(key bigint) RETURNS @postgis@.geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.beidou_center_point(gridsql.beidou_from_key(key));
COMMENT ON FUNCTION gridsql.beidou_center_point(bigint) IS 'The same for a key.';
