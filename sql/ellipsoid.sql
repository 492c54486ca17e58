-- The area of a cell on the WGS 84 ellipsoid. Mirrors gridsql/ellipsoid.py.

-- In square metres, between two meridians and two parallels, all given in degrees.
CREATE OR REPLACE FUNCTION gridsql._rectangle_area(width float8, south float8, height float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    radius CONSTANT float8 := @gridsql.ellipsoid.RADIUS@;
    e2 CONSTANT float8 := @gridsql.ellipsoid.E2@;
    s1 float8 := sin(radians(south));
    s2 float8 := sin(radians(south + height));
    -- Each difference is written as a product, which keeps its digits for a tiny cell and at a pole.
    rise float8 := 2 * cos(radians(south + height / 2)) * sin(radians(height / 2));
BEGIN
    RETURN radians(width) * radius * radius * (1 - e2) / 2 * (
        rise * (1 + e2 * s1 * s2) / ((1 - e2 * s1 * s1) * (1 - e2 * s2 * s2))
        + atanh(sqrt(e2) * rise / (1 - e2 * s1 * s2)) / sqrt(e2));
END $$;
