-- The nearest rows in plain SQL: a query sorts each ring's rows in turn, until it has enough.
-- needs: geodesy.sql

-- Rings double in radius at first. From 8 km they only double in area, so that one seldom takes in a whole city.
CREATE OR REPLACE FUNCTION gridsql.rings(meters float8 DEFAULT NULL) RETURNS TABLE (near float8, far float8)
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE ROWS 30 AS $$
DECLARE
    widest CONSTANT float8 := least(meters, pi() * @gridsql.geodesy.GREATEST_RADIUS@);
BEGIN
    IF NOT (meters >= 0 AND meters < 'Infinity') THEN
        PERFORM gridsql._check_radius(meters);
    END IF;
    far := '-Infinity';
    WHILE far < widest LOOP
        near := far;
        far := least(widest, CASE WHEN near < 0 THEN 250 WHEN near < 8000 THEN 2 * near ELSE sqrt(2) * near END);
        RETURN NEXT;
    END LOOP;
END $$;
COMMENT ON FUNCTION gridsql.rings(float8) IS
'Widening rings of distances over near and up to far, from 0 to meters or to the antipode. Join them laterally for the nearest rows.';
