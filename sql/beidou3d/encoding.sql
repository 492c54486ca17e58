-- needs: beidou3d/codes.sql beidou3d/lookups.sql beidou/encoding.sql
-- From a point and its height to a 3D code. Mirrors gridsql/beidou3d/encoding.py.

CREATE OR REPLACE FUNCTION gridsql.beidou3d_encode(lng float8, lat float8, height float8, level integer DEFAULT 10,
    heights text DEFAULT 'standard') RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 50 AS $$
DECLARE
    x integer := gridsql._beidou3d_unit(lng, 180);
    y integer := gridsql._beidou3d_unit(lat, 88);
    col integer := CASE WHEN lng < '0' THEN ~(x / gridsql._beidou_w(3)) ELSE x / gridsql._beidou_w(3) END;
    line integer := CASE WHEN lat < '0' THEN ~(y / gridsql._beidou_h(3)) ELSE y / gridsql._beidou_h(3) END;
    estimate float8 := CASE WHEN abs(height) < '27000' THEN gridsql._beidou3d_estimate(height) END;
    layer integer := CASE WHEN gridsql._beidou3d_decides(estimate) OR height = '0' THEN floor(estimate) END;
BEGIN
    RETURN coalesce(
        CASE WHEN abs(lng) >= x / '@gridsql.beidou.grid.UNITS@'::float8 AND abs(lat) >= y / '@gridsql.beidou.grid.UNITS@'::float8
             THEN encode(substr(gridsql._beidou3d_look_up(col, line, x, y, layer, heights),
                                1, (@gridsql.beidou3d.codes.LENGTHS@::integer[])[level]), 'escape') END,
        gridsql._beidou3d_interleave(gridsql.beidou_encode(lng, lat, level), gridsql._beidou3d_layer(height), heights));
END $$;
COMMENT ON FUNCTION gridsql.beidou3d_encode(float8, float8, float8, integer, text) IS
'The code of the 3D cell that holds a point. The height is in metres above the ellipsoid.';

CREATE OR REPLACE FUNCTION gridsql.beidou3d_encode(lng numeric, lat numeric, height numeric, level integer DEFAULT 10,
    heights text DEFAULT 'standard') RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 50 AS $$
BEGIN
    RETURN gridsql._beidou3d_interleave(gridsql.beidou_encode(lng, lat, level), gridsql._beidou3d_layer(height), heights);
END $$;
COMMENT ON FUNCTION gridsql.beidou3d_encode(numeric, numeric, numeric, integer, text) IS
'The code of the 3D cell that holds a point, from exact decimals. The height is in metres above the ellipsoid.';
