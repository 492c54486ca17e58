-- Finds a point's tile, and tests the point against it. Format 1 of docs/tiles-sql.md, which later releases must read.
-- Users' own functions call _tile_key and _tile_holds, so their signatures and meanings never change.
-- needs: coordinates.sql

-- A level's tiles in a degree of longitude and in one of latitude, and in a whole row. They are its BeiDou cells,
-- which here go on unchanged to the poles.
CREATE OR REPLACE FUNCTION gridsql._tile_across(level integer) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN @gridsql.beidou.grid.UNITS@::float8 / (@gridsql.beidou.grid.WIDTHS@::float8[])[level];

CREATE OR REPLACE FUNCTION gridsql._tile_up(level integer) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN @gridsql.beidou.grid.UNITS@::float8 / (@gridsql.beidou.grid.HEIGHTS@::float8[])[level];

CREATE OR REPLACE FUNCTION gridsql._tile_columns(level integer) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN @gridsql.beidou.grid.TURN@ / (@gridsql.beidou.grid.WIDTHS@::bigint[])[level];

-- A tile is right for this many degrees around it, which is a thousand times any rounding in finding it.
CREATE OR REPLACE FUNCTION gridsql._tile_margin() RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN 1e-10::float8;

-- The level of a key. A level's keys lie between its rows at 180 and at 364 degrees from where _tile_key starts.
CREATE OR REPLACE FUNCTION gridsql._tile_level(tile bigint) RETURNS integer
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
BEGIN
    FOR level IN 1..9 LOOP
        IF tile < 400 * gridsql._tile_up(level) * gridsql._tile_columns(level) THEN
            RETURN level;
        END IF;
    END LOOP;
    RETURN 10;
END $$;

-- _tile_key for any point. The sum can round up to 360, which is past the last column.
CREATE OR REPLACE FUNCTION gridsql._tile_far_key(lng float8, lat float8, across float8, up float8, columns bigint)
RETURNS bigint LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1 AS $$
BEGIN
    RETURN CASE WHEN gridsql._check_point(lng, lat) THEN floor((lat + 272) * up)::bigint * columns
        + least(floor((gridsql.wrap_longitude(lng) + 180) * across)::bigint, columns - 1) END;
END $$;

-- Tiles are numbered row by row with no gaps, since PostgreSQL hashes a bigint by XOR of its halves. Rows start at
-- 272°S, which is a line of every level, and so far out that no two levels share a key. Rounding may give a point
-- on a line to either side: a tile is right for a margin around it.
CREATE OR REPLACE FUNCTION gridsql._tile_key(lng float8, lat float8, across float8, up float8, columns bigint)
RETURNS bigint LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN abs(lng) < '179.9999' AND abs(lat) <= '90'
    THEN floor((lat + '272') * up)::bigint * columns + floor((lng + '180') * across)::bigint
    ELSE gridsql._tile_far_key(lng, lat, across, up, columns) END;

-- Whether a piece holds a point of its tile. Unlike _holds it never looks at 180 for a point at -180, as a piece is
-- right in its own tile alone. PL/pgSQL hides ST_Intersects's declared cost, which would switch JIT on.
CREATE OR REPLACE FUNCTION gridsql._tile_piece_holds(piece @postgis@.geometry, lng float8, lat float8) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1 AS $$
BEGIN
    -- SRID 0 marks the usual piece, which is no collection. Reading that needs only the first bytes.
    IF @postgis@.ST_SRID(piece) = 0 THEN
        RETURN @postgis@.ST_Intersects(piece, @postgis@.ST_MakePoint(gridsql.wrap_longitude(lng), lat));
    END IF;
    piece := @postgis@.ST_SetSRID(piece, 0);
    RETURN gridsql._tile_piece_holds(@postgis@.ST_CollectionExtract(piece, 3), lng, lat)
        OR gridsql._tile_piece_holds(@postgis@.ST_CollectionExtract(piece, 2), lng, lat)
        OR gridsql._tile_piece_holds(@postgis@.ST_CollectionExtract(piece, 1), lng, lat);
END $$;

-- The two bits of a point's square, in a raster of side × side squares that starts after `skipped` bits: 00 is
-- outside the shape, 11 inside, and 01 near an edge. Rows run from the south, and side is a power of two.
CREATE OR REPLACE FUNCTION gridsql._tile_square(
    raster varbit, skipped integer, side integer, lng float8, lat float8, across float8, up float8)
RETURNS varbit LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN substring(raster FROM ((floor((lat + '272') * up * side)::bigint % side * side
                              + floor((lng + '180') * across * side)::bigint % side) * 2)::integer + (skipped + 1) FOR 2);

-- Whether a shape holds a point, given its tile with the point's key. A tile with no raster lies wholly inside.
CREATE OR REPLACE FUNCTION gridsql._tile_holds(
    side integer, raster varbit, piece @postgis@.geometry, lng float8, lat float8, across float8, up float8)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN raster IS NULL THEN true ELSE
    CASE CASE WHEN abs(lng) < '179.9999' THEN gridsql._tile_square(raster, 0, side, lng, lat, across, up) END
    WHEN B'00' THEN false WHEN B'11' THEN true ELSE gridsql._tile_piece_holds(piece, lng, lat) END END;
