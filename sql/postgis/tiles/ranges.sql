-- A shape's tiles as ranges of the points' own cell index.
-- needs: postgis/tiles/keys.sql f9/encoding.sql beidou/keys.sql

-- The box of a raster's squares that are not outside, as shares of its tile: {west, south, east, north}.
CREATE OR REPLACE FUNCTION gridsql._tile_occupied(raster varbit) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    rows CONSTANT text := raster;
    columns text;
BEGIN
    FOR fold IN 6..10 LOOP
        raster := raster | (raster << (1 << fold));
    END LOOP;
    columns := raster::bit(64);
    RETURN ARRAY[(strpos(columns, '1') - 1) / 2 / '32'::float8, (strpos(rows, '1') - 1) / 64 / '32'::float8,
                 (length(rtrim(columns, '0')) + 1) / 2 / '32'::float8, (length(rtrim(rows, '0')) + 63) / 64 / '32'::float8];
END $$;

-- Each row is a run of tiles, from key `first` to `last`, with their rasters end to end, and the cells from lo to hi
-- that hold its share of the shape. A point belongs to the row if its key is in the run. Where the range is in the tile's
-- own BeiDou cell, `own` says that all its points do. Users' own functions call this, so its signature never changes.
CREATE OR REPLACE FUNCTION gridsql._tile_ranges(
    tiles bigint[], rasters varbit[], shapes @postgis@.geometry[], of_grid text, cell_level integer)
RETURNS TABLE (grid text, lo bigint, hi bigint, west float8, east float8, own boolean, first bigint, last bigint,
               across float8, up float8, columns bigint, raster varbit, pieces @postgis@.geometry[])
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE ROWS 1 AS $$
DECLARE
    margin CONSTANT float8 := gridsql._tile_margin();
    level CONSTANT integer := gridsql._tile_level(tiles[1]);
    inside CONSTANT varbit := ~B'0'::bit(2048);
    whole CONSTANT float8[] := '{0, 0, 1, 1}';
    south float8;
    north float8;
    used float8[];
    box float8[];
    start integer := 1;
BEGIN
    IF of_grid IS NULL OR of_grid NOT IN ('f9', 'beidou') THEN
        RAISE invalid_parameter_value USING MESSAGE = format('grid %L is not ''f9'' or ''beidou''', of_grid);
    ELSIF gridsql._beidou_check_level(cell_level) IS NULL OR tiles IS NULL THEN
        RETURN;
    END IF;
    -- Assigned, they are expanded, and a subscript no longer walks the array.
    rasters := rasters[:];
    shapes := shapes[:];
    grid := of_grid;
    across := gridsql._tile_across(level);
    up := gridsql._tile_up(level);
    columns := gridsql._tile_columns(level);
    own := grid = 'beidou' AND cell_level >= level
       AND tiles[1] / columns > (272 - 88) * up AND tiles[cardinality(tiles)] / columns + 1 < (272 + 88) * up;
    FOR n IN 1..cardinality(tiles) LOOP
        box := coalesce(gridsql._tile_occupied(rasters[n]), whole);
        used := CASE n WHEN start THEN box ELSE ARRAY[used[1], least(used[2], box[2]), box[3], greatest(used[4], box[4])] END;
        -- F9Grid's index has a row of tiles as one range, so there the runs are as long as they can be.
        CONTINUE WHEN grid = 'f9' AND tiles[n + 1] / columns = tiles[n] / columns AND tiles[n + 1] = tiles[n] + 1;
        first := tiles[start];
        last := tiles[n];
        pieces := shapes[start:n];
        raster := rasters[start];
        IF start < n AND array_remove(rasters[start:n], NULL) <> '{}' THEN
            raster := B'';
            FOR m IN start..n LOOP
                raster := raster || coalesce(rasters[m], inside);
            END LOOP;
        END IF;
        start := n + 1;
        IF own THEN  -- a quarter of a square wider, and yet clear of the tile's own edges
            used := ARRAY[greatest(used[1] - 1 / 128.0, 1 / 128.0), greatest(used[2] - 1 / 128.0, 1 / 128.0),
                          least(used[3] + 1 / 128.0, 127 / 128.0), least(used[4] + 1 / 128.0, 127 / 128.0)];
        END IF;
        west := (first % columns + used[1]) / across - 180 - margin;
        east := (last % columns + used[3]) / across - 180 + margin;
        south := (first / columns + used[2]) / up - 272 - margin;
        north := (first / columns + used[4]) / up - 272 + margin;
        IF grid = 'f9' THEN
            lo := gridsql.f9_encode_stored(0, greatest(least(north, 90), -90));
            hi := gridsql.f9_encode_stored(-0.0001::float8, least(greatest(south, -90), 90));
            RETURN NEXT;
        ELSIF own THEN  -- A cell's children count away from (0, 0).
            lo := gridsql.beidou_encode_key_stored(CASE WHEN west > 0 THEN west ELSE east END,
                CASE WHEN south > 0 THEN south ELSE north END, least(level + 1, cell_level));
            hi := gridsql.beidou_last_key(gridsql.beidou_encode_key_stored(CASE WHEN west > 0 THEN east ELSE west END,
                CASE WHEN south > 0 THEN north ELSE south END, least(level + 1, cell_level)));
            RETURN NEXT;
        ELSE  -- the column's cells are larger than tiles, or are those of a polar zone
            FOR lo IN
                SELECT DISTINCT gridsql.beidou_encode_key_stored(
                    x, least(greatest(y, -90), 90), CASE WHEN abs(y) >= 88 THEN 1 ELSE least(level, cell_level) END)
                FROM unnest(ARRAY[west, (west + east) / 2, east]) AS x, unnest(ARRAY[south, (south + north) / 2, north]) AS y
            LOOP
                hi := gridsql.beidou_last_key(lo);
                RETURN NEXT;
            END LOOP;
        END IF;
    END LOOP;
END $$;

-- The exact test of a point whose cell is in a row's range. One within a rounding error of a tile's edge may be in
-- the tile's own cell, and yet have the next one's key. PL/pgSQL spares the planner an expression of some 80 nodes.
CREATE OR REPLACE FUNCTION gridsql._tile_run_holds(
    lng float8, lat float8, own boolean, first bigint, last bigint, across float8, up float8, columns bigint,
    raster varbit, pieces @postgis@.geometry[])
RETURNS boolean LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 1 AS $$
DECLARE
    place bigint := gridsql._tile_key(lng, lat, across, up, columns) - first;
BEGIN
    RETURN CASE WHEN place < 0 OR place > last - first THEN own AND gridsql._tile_piece_holds(pieces[1], lng, lat)
                ELSE CASE substring(raster FROM place::integer * 2048 + gridsql._tile_square(lng, lat, across, up) + 1 FOR 2)
                     WHEN B'00' THEN false WHEN B'11' THEN true
                     ELSE coalesce(gridsql._tile_piece_holds(pieces[place + 1], lng, lat), true) END END;
END $$;

-- It ends in "= 1" because the planner then expects one row in 200 to pass, and does not switch JIT on.
CREATE OR REPLACE FUNCTION gridsql._in_tile(lng float8, lat float8, t anyelement) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN (t).own AND (t).pieces[1] IS NULL THEN 1 ELSE gridsql._tile_run_holds(
        lng, lat, (t).own, (t).first, (t).last, (t).across, (t).up, (t).columns, (t).raster, (t).pieces)::integer END = 1
$$;

-- The start of a row's range, if it is for this grid, and otherwise an error.
CREATE OR REPLACE FUNCTION gridsql._tile_lo(lo bigint, grid text, wanted text) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN grid <> wanted THEN gridsql._fail(wanted || '_in_tile was given ranges for ' || grid)::integer ELSE lo END;

CREATE OR REPLACE FUNCTION gridsql.f9_in_tile(cell bigint, lng float8, lat float8, t anyelement) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT cell BETWEEN gridsql._tile_lo((t).lo, (t).grid, 'f9') AND (t).hi
       AND gridsql.wrap_longitude(lng) BETWEEN (t).west AND (t).east
       AND gridsql._in_tile(lng, lat, t)
$$;
COMMENT ON FUNCTION gridsql.f9_in_tile(bigint, float8, float8, anyelement) IS
'Whether a row with this F9Grid cell and point is in row t of a tiled table''s _ranges function. It uses the cell index.';

CREATE OR REPLACE FUNCTION gridsql.f9_in_tile(cell bigint, lng numeric, lat numeric, t anyelement) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT cell BETWEEN gridsql._tile_lo((t).lo, (t).grid, 'f9') AND (t).hi
       AND gridsql.wrap_longitude(lng) BETWEEN (t).west AND (t).east
       AND gridsql._in_tile(gridsql.wrap_longitude(lng), lat, t)
$$;
COMMENT ON FUNCTION gridsql.f9_in_tile(bigint, numeric, numeric, anyelement) IS
'The same for a point in exact decimals.';

CREATE OR REPLACE FUNCTION gridsql.beidou_in_tile(key bigint, lng float8, lat float8, t anyelement) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT key BETWEEN gridsql._tile_lo((t).lo, (t).grid, 'beidou') AND (t).hi
       AND gridsql._in_tile(lng, lat, t)
$$;
COMMENT ON FUNCTION gridsql.beidou_in_tile(bigint, float8, float8, anyelement) IS
'Whether a row with this BeiDou key and point is in row t of a tiled table''s _ranges function. It uses the key''s index.';

CREATE OR REPLACE FUNCTION gridsql.beidou_in_tile(code text, lng float8, lat float8, t anyelement) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT code COLLATE "C" BETWEEN gridsql.beidou_from_key(gridsql._tile_lo((t).lo, (t).grid, 'beidou'))
                                AND gridsql.beidou_from_key((t).hi)
       AND gridsql._in_tile(lng, lat, t)
$$;
COMMENT ON FUNCTION gridsql.beidou_in_tile(text, float8, float8, anyelement) IS
'The same for a code.';
