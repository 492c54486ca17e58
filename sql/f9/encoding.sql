-- From a point to its cell (section 5.1). Mirrors gridsql/f9/encoding.py.
-- needs: coordinates.sql f9/bands.sql

-- The plain encoder, for any point.
CREATE OR REPLACE FUNCTION gridsql._f9_encode(lng float8, lat float8) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1 AS $$
BEGIN
    RETURN CASE WHEN gridsql._check_point(lng, lat) THEN
        gridsql._f9_cell_at(gridsql._f9_step_of(gridsql._floor_scaled(lat, 8000)), gridsql._floor_scaled(lng, 8000)) END;
END $$;

-- The fast path, which the planner inlines: within about 77° of the equator it saves two calls and most of the search.
CREATE OR REPLACE FUNCTION gridsql.f9_encode(lng float8, lat float8) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN abs(lat) < @gridsql.f9.encoding.COMMON_LIMIT@::float8 AND abs(lng) <= 360::float8 THEN
    ((@gridsql.f9.encoding.COMMON_BASES@::bigint[])[width_bucket(lat, @gridsql.f9.encoding.COMMON_SOUTHS@::float8[])]
        + (720002 - gridsql._floor_scaled(lat, 8000)) / 3 * 2880000
        + (gridsql._floor_scaled(lng, 8000) + 2880000) % 2880000)
    / (@gridsql.f9.encoding.COMMON_WIDTHS@::bigint[])[width_bucket(lat, @gridsql.f9.encoding.COMMON_SOUTHS@::float8[])]
ELSE gridsql._f9_encode(lng, lat) END;
COMMENT ON FUNCTION gridsql.f9_encode(float8, float8) IS
'The F9Grid cell that holds a point. A float that is the nearest double to a grid line lies on that line.';

CREATE OR REPLACE FUNCTION gridsql.f9_encode(lng numeric, lat numeric) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 20 AS $$
BEGIN
    RETURN CASE WHEN gridsql._check_point(lng, lat) THEN
        gridsql._f9_cell_at(gridsql._f9_step_of(gridsql._floor_scaled(lat, 8000)), gridsql._floor_scaled(lng, 8000)) END;
END $$;
COMMENT ON FUNCTION gridsql.f9_encode(numeric, numeric) IS 'The F9Grid cell that holds a point given in exact decimals.';

-- A generated column is planned again for every INSERT, and one call costs nothing to plan.
CREATE OR REPLACE FUNCTION gridsql.f9_encode_stored(lng float8, lat float8) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 20 AS $$
BEGIN
    RETURN gridsql.f9_encode(lng, lat);
END $$;
COMMENT ON FUNCTION gridsql.f9_encode_stored(float8, float8) IS
'f9_encode for a generated column or a check. It is slower over a table, and faster for an INSERT of one row.';

CREATE OR REPLACE FUNCTION gridsql.f9_encode_stored(lng numeric, lat numeric) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql.f9_encode(lng, lat);
COMMENT ON FUNCTION gridsql.f9_encode_stored(numeric, numeric) IS 'The same from exact decimals.';
