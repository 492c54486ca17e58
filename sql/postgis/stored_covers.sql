-- Stored covers: a bigint[] beside a geometry that says where to look in the index, and settles most rows found there.
-- They are a stored format, which every later release must read. In version 1, with lengths in 1/4194304 (2^-22) of a degree:
--   [1] the version   [2] the SRID, or -1 unless _is_plain   [3:6] west, south, east, north   [7:70] the raster
--   [71:] the grid's probes
-- needs: postgis/regions.sql

-- Elements 1 to 70, of a result of _region. The box is cut into 62 rows of 30 squares, with a blank border where width_bucket puts all else.
-- In the element of a row, bit c says that square c is inside a polygon, and bit 32 + c that an edge comes near it.
CREATE OR REPLACE FUNCTION gridsql._stored_raster(geom @postgis@.geometry, srid integer) RETURNS bigint[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1000 SET jit = off AS $$
DECLARE
    margin CONSTANT float8 := 1e-6;  -- of a square, far above any rounding here or in width_bucket
    west bigint := floor(@postgis@.ST_XMin(geom) * 4194304) - 1;
    south bigint := floor(@postgis@.ST_YMin(geom) * 4194304) - 1;
    east bigint := ceil(@postgis@.ST_XMax(geom) * 4194304) + 1;
    north bigint := ceil(@postgis@.ST_YMax(geom) * 4194304) + 1;
    raster bigint[] := array_fill(0::bigint, ARRAY[64]);
    share record;
BEGIN
    FOR share IN
        -- Each edge that crosses the middle of a row flips the squares east of it, for its own polygon.
        SELECT r, bit_or((2::bigint << floor(greatest(ua, ub) + margin)::integer)
                         - (1::bigint << floor(least(ua, ub) - margin)::integer)) AS edge,
               bit_xor(CASE WHEN encloses AND (v1 <= r + 0.5::float8) <> (v2 <= r + 0.5::float8)
                            THEN -1::bigint << floor(ua)::integer ELSE 0 END) AS inside
        FROM (
            SELECT part, encloses, v1, v2, r,
                   CASE WHEN least(v1, v2) >= r - margin AND greatest(v1, v2) <= r + 1 + margin THEN u1
                        ELSE u1 + (u2 - u1) * (greatest(least(v1, v2), r - margin) - v1) / (v2 - v1) END AS ua,
                   CASE WHEN least(v1, v2) >= r - margin AND greatest(v1, v2) <= r + 1 + margin THEN u2
                        ELSE u1 + (u2 - u1) * (least(greatest(v1, v2), r + 1 + margin) - v1) / (v2 - v1) END AS ub
            FROM (
                SELECT *, generate_series(floor(least(v1, v2) - margin / 2)::integer,
                                          floor(greatest(v1, v2) + margin / 2)::integer) AS r
                FROM (
                    SELECT part, encloses,
                           1 + (x1 * 4194304 - west) * 30 / (east - west) AS u1,
                           1 + (y1 * 4194304 - south) * 62 / (north - south) AS v1,
                           1 + (x2 * 4194304 - west) * 30 / (east - west) AS u2,
                           1 + (y2 * 4194304 - south) * 62 / (north - south) AS v2
                    FROM gridsql._edges(geom) OFFSET 0
                ) AS edges
            ) AS crossings OFFSET 0
        ) AS pieces
        WHERE r BETWEEN 1 AND 62
        GROUP BY part, r
    LOOP
        raster[share.r + 1] := raster[share.r + 1]
            | ((share.edge & x'7FFFFFFE'::bigint) << 32) | (share.inside & (~share.edge) & x'7FFFFFFE'::bigint);
    END LOOP;
    RETURN ARRAY[1, srid, west, south, east, north] || raster;
END $$;

-- _covers, spared two reads of a geometry that may be stored out of line, where the cover says what it is.
CREATE OR REPLACE FUNCTION gridsql._stored_holds(geom @postgis@.geometry, srid bigint, lng float8, lat float8)
RETURNS boolean LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 5 AS $$
BEGIN
    RETURN CASE WHEN srid >= 0 AND abs(lng) < 180
        THEN @postgis@.ST_Covers(geom, @postgis@.ST_SetSRID(@postgis@.ST_MakePoint(lng, lat), srid::integer))
        ELSE gridsql._covers(geom, lng, lat) END;
END $$;

-- The same answer as _covers(geom, lng, lat), from the raster wherever no edge is near. It ends in "= 1" because the
-- planner then expects one row in 200 to pass, not one in 2, and does not switch JIT on for a join.
CREATE OR REPLACE FUNCTION gridsql._stored_covers(cover bigint[], geom @postgis@.geometry, lng float8, lat float8)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE CASE WHEN abs(lng) < '180' THEN
        cover[7 + width_bucket(lat * '4194304', cover[4]::float8, cover[6]::float8, 62)]
        >> width_bucket(lng * '4194304', cover[3]::float8, cover[5]::float8, 30) & 4294967297 END
    WHEN 0 THEN 0 WHEN 1 THEN 1 ELSE gridsql._stored_holds(geom, cover[2], lng, lat)::integer END = 1;
