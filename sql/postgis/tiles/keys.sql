-- Finds a point's tile, and tests the point against it. The format of docs/tiles-sql.md, which later releases must read.
-- Users' own functions call most of these, so their signatures and meanings never change.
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

-- Where the two bits of a point's square start in a raster, which has 32 rows of 32 squares from the south-west. The
-- bits are 00 outside the shape, 11 inside it, and 10 near an edge. Multiplying by a power of two is exact, so this
-- agrees with _tile_key. It is NULL where that takes the far way.
CREATE OR REPLACE FUNCTION gridsql._tile_square(lng float8, lat float8, across float8, up float8) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN abs(lng) < '179.9999' AND abs(lat) <= '90'
    THEN (floor((lat + '272') * (up * '2048'))::bigint & 1984::bigint
          | (floor((lng + '180') * (across * '64'))::bigint & 62::bigint))::integer END;

-- The levels of a table, once each, as _tile_key wants them. Unlike a subquery, a function's rows are kept, and cost
-- next to nothing to read again for each point.
CREATE OR REPLACE FUNCTION gridsql._tile_scales(levels integer[])
RETURNS TABLE (across float8, up float8, columns bigint, level integer)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1 ROWS 1 AS $$
DECLARE
    seen integer := 0;
BEGIN
    FOREACH level IN ARRAY levels LOOP
        CONTINUE WHEN seen >> level & 1 = 1;
        seen := seen | (1 << level);
        across := gridsql._tile_across(level);
        up := gridsql._tile_up(level);
        columns := gridsql._tile_columns(level);
        RETURN NEXT;
    END LOOP;
END $$;
