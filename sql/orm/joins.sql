-- The ends of the index ranges that a join asks for around each row. Used by gridsql/orm/joins.py.
-- needs: ranges.sql

-- A longitude beyond a circle's western (side -1) or eastern (side 1) end. One that meets ±180 or a pole has them all.
CREATE OR REPLACE FUNCTION gridsql._circle_edge(lng float8, lat float8, meters float8, side integer) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
DECLARE
    reach float8 := meters / @gridsql.geodesy.SHORTEST_DEGREE@ + @gridsql.extents.MARGIN@;
BEGIN
    IF NOT (meters >= 0 AND meters < 'Infinity') THEN
        PERFORM gridsql._check_radius(meters);
    END IF;
    lng := gridsql.wrap_longitude(lng);
    reach := CASE WHEN abs(lat) + reach < 90 THEN reach / cos(radians(abs(lat) + reach)) ELSE 180 END;
    RETURN CASE WHEN abs(lng) + reach < 180 THEN lng + side * reach ELSE side * 180 END;
END $$;

-- An end of one of four ranges around a circle (see beidou/ranges.sql).
CREATE OR REPLACE FUNCTION gridsql._beidou_circle_bound(
    lng float8, lat float8, meters float8, level integer, slot integer) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 20 AS $$
DECLARE
    rise float8 := meters / @gridsql.geodesy.SHORTEST_DEGREE@;
    reach float8 := CASE WHEN abs(lat) + rise < 90 THEN rise / cos(radians(abs(lat) + rise)) ELSE 180 END;
BEGIN
    IF NOT (meters >= 0 AND meters < 'Infinity') THEN
        PERFORM gridsql._check_radius(meters);
    ELSIF reach >= 179 THEN
        RETURN gridsql._beidou_bound(-180, greatest(lat - rise, -90), 180, least(lat + rise, 90), level, slot);
    END IF;
    lng := gridsql.wrap_longitude(lng);
    RETURN gridsql._beidou_bound(
        gridsql.wrap_longitude(lng - reach), lat - rise, gridsql.wrap_longitude(lng + reach), lat + rise, level, slot);
END $$;

-- A three-dimensional cell and those that hold it.
CREATE OR REPLACE FUNCTION gridsql._beidou3d_ancestors(code text) RETURNS text[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 20 AS $$
BEGIN
    RETURN ARRAY(SELECT left(code, n) FROM unnest(@gridsql.beidou3d.codes.LENGTHS@::integer[]) AS n WHERE n <= length(code));
END $$;
