-- Whether a route or a position enters a volume: a footprint between a bottom and a top, with all its faces.
-- needs: postgis/regions.sql

-- True for the heights of a volume, where NULL is no limit, and otherwise an error.
CREATE OR REPLACE FUNCTION gridsql._check_volume(bottom float8, top float8) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 1 AS $$
BEGIN
    IF bottom = 'NaN' OR top = 'NaN' THEN
        RAISE invalid_parameter_value
            USING MESSAGE = format('the volume''s %s is NaN; use NULL for no limit', CASE bottom WHEN 'NaN' THEN 'bottom' ELSE 'top' END);
    ELSIF bottom > top THEN
        RAISE invalid_parameter_value USING MESSAGE = format('the volume''s bottom %s is above its top %s', bottom, top);
    END IF;
    RETURN true;
END $$;

-- A position's longitude, unless its height is NaN, which would compare as above every top.
CREATE OR REPLACE FUNCTION gridsql._checked_height(lng float8, height float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN height = 'NaN' THEN gridsql._fail('the position''s height is ' || height::text || ', not a number')::integer ELSE lng END;

-- A shape, unless one of its heights is not finite. A box may skip a NaN, but a length in three dimensions cannot.
CREATE OR REPLACE FUNCTION gridsql._checked_heights(shape @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5 AS $$
BEGIN
    IF @postgis@.ST_Zmflag(shape) >= 2 AND NOT abs(@postgis@.ST_ZMax(shape) + @postgis@.ST_3DLength(
        CASE @postgis@.GeometryType(shape) WHEN 'LINESTRING' THEN shape
        ELSE @postgis@.ST_LineFromMultiPoint(@postgis@.ST_Points(shape)) END)) < 'Infinity' THEN
        RAISE numeric_value_out_of_range USING MESSAGE = 'the route has a coordinate that is not a finite number';
    END IF;
    RETURN shape;
END $$;

-- True for points and lines that have heights, and otherwise an error.
CREATE OR REPLACE FUNCTION gridsql._check_has_heights(route @postgis@.geometry) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5 AS $$
BEGIN
    IF @postgis@.ST_IsEmpty(route) THEN
        RETURN true;
    ELSIF @postgis@.ST_Dimension(route) > 1 OR @postgis@.ST_HasArc(route) THEN
        RAISE invalid_parameter_value USING MESSAGE = format(
            'a %s is not a route; give straight lines or points', substr(@postgis@.ST_GeometryType(route), 4));
    ELSIF @postgis@.ST_Zmflag(route) < 2 THEN
        RAISE invalid_parameter_value USING MESSAGE = format(
            'the %s has no heights; give it a Z, as with ST_Force3D(geom, height)',
            substr(@postgis@.ST_GeometryType(route), 4));
    END IF;
    RETURN gridsql._checked_heights(route) IS NOT NULL;
END $$;

-- For a route that meets a footprint when seen from above: whether it does so between two heights. The footprint is a
-- result of _region. Most routes lie wholly between the heights or wholly outside them. Any other is cut at them, which
-- rounds the new ends, so a touch is allowed 1e-12° (0.1 µm) there. ST_DWithin also takes a vertical leg, which GEOS
-- holds to be an invalid line.
CREATE OR REPLACE FUNCTION gridsql._meets_between(route @postgis@.geometry, footprint @postgis@.geometry,
    bottom float8, top float8) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 50 AS $$
DECLARE
    rounding CONSTANT float8 := 1e-12;
    box @postgis@.box3d := @postgis@.Box3D(route);
    low float8 := @postgis@.ST_ZMin(box);
    high float8 := @postgis@.ST_ZMax(box);
    part @postgis@.geometry;
BEGIN
    IF NOT (gridsql._check_volume(bottom, top) AND gridsql._check_has_heights(route)) OR box IS NULL OR greatest(low, bottom) > least(high, top) THEN
        RETURN false;
    ELSIF low >= bottom AND high <= top THEN
        RETURN true;
    END IF;
    part := @postgis@.ST_SetSRID(
        @postgis@.ST_LocateBetweenElevations(route, greatest(low, bottom), least(high, top)), @postgis@.ST_SRID(footprint));
    RETURN @postgis@.ST_DWithin(part, footprint, rounding)
        OR @postgis@.ST_XMax(box) > 180 AND @postgis@.ST_DWithin(@postgis@.ST_Translate(part, -360, 0), footprint, rounding)
        OR @postgis@.ST_XMin(box) < -180
           AND @postgis@.ST_DWithin(@postgis@.ST_Translate(part, 360, 0), footprint, rounding);
END $$;
