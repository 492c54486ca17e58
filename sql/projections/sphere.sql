-- Sphere rotation and map rotation, as d3-geo's rotate and angle. Mirrors gridsql/projections/sphere.py.
-- A pair of coordinates travels as a point, which PL/pgSQL passes far more cheaply than a row.
-- Constants are cast where they are declared, or PL/pgSQL would parse them again at every call.

-- PostgreSQL raises an error when a product underflows, so a number too small to matter becomes zero.
CREATE OR REPLACE FUNCTION gridsql._flush(x float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN abs(x) < 1e-30::float8 THEN 0::float8 ELSE x END;

-- Brings degrees into [-180, 180]. Each end stays as it is, since they are the two edges of a map.
CREATE OR REPLACE FUNCTION gridsql._wrap_degrees(lng float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN lng - 360 * round(lng / 360);

-- Turns the plane anticlockwise. Right angles are exact.
CREATE OR REPLACE FUNCTION gridsql._turn(x float8, y float8, angle float8) RETURNS point
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN point(x * cosd(angle) - y * sind(angle), x * sind(angle) + y * cosd(angle));

-- Tilts the sphere and then rolls it, or undoes that.
CREATE OR REPLACE FUNCTION gridsql._tilt_and_roll(lng float8, lat float8, tilt float8, roll float8, undo boolean)
RETURNS point LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    noise CONSTANT float8 := @gridsql.projections.sphere.NOISE@::float8;
    across float8 := CASE WHEN abs(lat) = 90 THEN 0 ELSE cos(radians(lat)) END;
    x float8 := across * cos(radians(lng));
    y float8 := across * sin(radians(lng));
    z float8 := sin(radians(lat));
    zx point;
    yz point;
BEGIN
    IF undo THEN
        yz := gridsql._turn(y, z, -roll);
        zx := gridsql._turn(yz[1], x, tilt);
        z := zx[0];
    ELSE
        zx := gridsql._turn(z, x, -tilt);
        yz := gridsql._turn(y, zx[0], roll);
        z := yz[1];
    END IF;
    -- Rounding noise must not choose the side of the seam that a point is on.
    x := CASE WHEN abs(zx[1]) < noise THEN 0 ELSE zx[1] END;
    y := CASE WHEN abs(yz[0]) < noise THEN 0 ELSE yz[0] END;
    RETURN point(degrees(atan2(y, x)), degrees(atan2(z, sqrt(x * x + y * y))));
END $$;

-- The point's longitude and latitude on the rotated sphere, whose seam is at ±180°.
CREATE OR REPLACE FUNCTION gridsql._rotate(lng float8, lat float8, rotation float8[]) RETURNS point
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    -- ±180° is one meridian in the middle of a rotated map, so both spellings must round alike.
    IF lng = 180 AND rotation <> '{0,0,0}' THEN
        lng := -180;
    END IF;
    lng := gridsql._wrap_degrees(gridsql._flush(lng) + rotation[1]);
    IF rotation[2] = 0 AND rotation[3] = 0 THEN
        RETURN point(lng, gridsql._flush(lat));
    END IF;
    RETURN gridsql._tilt_and_roll(lng, gridsql._flush(lat), rotation[2], rotation[3], false);
END $$;

CREATE OR REPLACE FUNCTION gridsql._unrotate(turned point, rotation float8[]) RETURNS point
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF rotation[2] <> 0 OR rotation[3] <> 0 THEN
        turned := gridsql._tilt_and_roll(turned[0], turned[1], rotation[2], rotation[3], true);
    END IF;
    RETURN point(gridsql._wrap_degrees(turned[0] - rotation[1]), turned[1]);
END $$;
