-- Projects points. Mirrors gridsql/projections/points.py.
-- needs: projections/catalog.sql

CREATE OR REPLACE FUNCTION gridsql._refuse_mercator_pole(lng float8, lat float8) RETURNS point
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET extra_float_digits = 1 AS $$
BEGIN
    RAISE numeric_value_out_of_range
        USING MESSAGE = format('mercator cannot show (%s, %s): a pole of the map is at infinity', lng, lat);
END $$;

CREATE OR REPLACE FUNCTION gridsql._project(lng float8, lat float8, shape text, view float8[]) RETURNS point
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    turned point := CASE WHEN gridsql._check_point(lng, lat) THEN gridsql._rotate(lng, lat, view[1:3]) END;
BEGIN
    IF shape = 'mercator' AND abs(turned[1]) = 90 THEN
        RETURN gridsql._refuse_mercator_pole(lng, lat);
    END IF;
    RETURN gridsql._projection_forward(turned, shape, view);
END $$;

CREATE OR REPLACE FUNCTION gridsql.project(
    lng float8, lat float8, projection text,
    rotate float8[] DEFAULT NULL, angle float8 DEFAULT NULL, radius float8 DEFAULT NULL, parallel float8 DEFAULT NULL,
    OUT x float8, OUT y float8
) LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    xy point;
BEGIN
    IF projection IS NOT NULL THEN
        xy := gridsql._project(lng, lat, gridsql._projection_shape(projection),
                               gridsql._projection_view(projection, rotate, angle, radius, parallel));
        x := xy[0];
        y := xy[1];
    END IF;
END $$;
COMMENT ON FUNCTION gridsql.project(float8, float8, text, float8[], float8, float8, float8) IS
'A point''s position on a world map, x to the right and y up. rotate turns the sphere and angle turns the map, in '
'degrees; radius is the sphere''s; parallel is where equirectangular is true to scale. A NULL option is the name''s own.';

CREATE OR REPLACE FUNCTION gridsql.unproject(
    x float8, y float8, projection text,
    rotate float8[] DEFAULT NULL, angle float8 DEFAULT NULL, radius float8 DEFAULT NULL, parallel float8 DEFAULT NULL,
    OUT lng float8, OUT lat float8
) LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    view float8[];
    place point;
BEGIN
    IF projection IS NOT NULL THEN
        view := gridsql._projection_view(projection, rotate, angle, radius, parallel);
        place := gridsql._unrotate(gridsql._projection_inverse(x, y, gridsql._projection_shape(projection), view), view);
        lng := place[0] + 0;
        lat := place[1] + 0;
    END IF;
END $$;
COMMENT ON FUNCTION gridsql.unproject(float8, float8, text, float8[], float8, float8, float8) IS
'The longitude and latitude at a position on a world map, or NULL where it is off the map. The options are project''s.';
