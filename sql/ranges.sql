-- The index ranges that hold the points of a box. They never miss a row, and may let in more.
-- needs: beidou/hierarchy.sql beidou/ranges.sql beidou3d/codes.sql f9/encoding.sql geodesy.sql
-- A box is {west, south, east, north}, where west > east crosses ±180. The functions that make one say COST 1, because
-- PostgreSQL does not inline a function that would repeat a dear argument.

-- A box that a user gave, checked.
CREATE OR REPLACE FUNCTION gridsql._box(west float8, south float8, east float8, north float8) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1 AS $$
BEGIN
    IF greatest(abs(west), abs(east)) > 180 OR greatest(abs(south), abs(north)) > 90 OR south > north THEN
        PERFORM gridsql._check_box(west, south, east, north);
    END IF;
    RETURN ARRAY[west, south, east, north];
END $$;

-- A box that holds all within a distance of another, whose longitudes may lie past ±180. Mirrors geodesy.widened.
CREATE OR REPLACE FUNCTION gridsql._widened(west float8, south float8, east float8, north float8, meters float8)
RETURNS float8[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1 AS $$
DECLARE
    rise float8 := meters / @gridsql.geodesy.SHORTEST_DEGREE@;
    farthest float8 := greatest(abs(south), abs(north)) + rise;
    reach float8 := CASE WHEN meters = 0 THEN 0 WHEN farthest BETWEEN 0 AND 89.999999 THEN rise / cosd(farthest) ELSE 180 END;
BEGIN
    IF NOT (meters >= 0 AND meters < 'Infinity') THEN
        PERFORM gridsql._check_radius(meters);
    END IF;
    south := greatest(south - rise, -90);
    north := least(north + rise, 90);
    IF east - west + 360 * (west > east)::integer + 2 * reach >= 359 THEN
        RETURN ARRAY[-180, south, 180, north];
    END IF;
    RETURN ARRAY[gridsql.wrap_longitude(west - reach), south, gridsql.wrap_longitude(east + reach), north];
END $$;

-- A box around a circle of any size.
CREATE OR REPLACE FUNCTION gridsql._box_around(lng float8, lat float8, meters float8) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1 AS $$
BEGIN
    RETURN CASE WHEN gridsql._check_point(lng, lat) THEN gridsql._widened(lng, lat, lng, lat, meters) END;
END $$;

-- F9Grid numbers its cells row by row, so the rows of a box are one range: a strip around the globe.

-- The first cell of the row that lies this far north of a latitude.
CREATE OR REPLACE FUNCTION gridsql._f9_strip_start(lat float8, meters float8) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
DECLARE
    north float8 := greatest(least(lat + meters / @gridsql.geodesy.SHORTEST_DEGREE@ + @gridsql.extents.MARGIN@, 90), -90);
BEGIN
    RETURN gridsql.f9_encode(0, north);
END $$;

-- The last cell of the row that lies this far south of a latitude. A row starts at Greenwich, and ends just west of it.
CREATE OR REPLACE FUNCTION gridsql._f9_strip_end(lat float8, meters float8) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
DECLARE
    south float8 := greatest(least(lat - meters / @gridsql.geodesy.SHORTEST_DEGREE@ - @gridsql.extents.MARGIN@, 90), -90);
BEGIN
    RETURN gridsql.f9_encode(-0.0001, south);
END $$;

-- The first (slot 0) or the last (slot 1) cell of a box's strip.
CREATE OR REPLACE FUNCTION gridsql._f9_box_bound(box float8[], slot integer) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE slot WHEN 0 THEN gridsql._f9_strip_start(box[4], '0') ELSE gridsql._f9_strip_end(box[2], '0') END;

-- The western (side -1) or eastern (side 1) end of the wrapped longitudes that the index lets through, its second
-- column. A box that meets ±180 has them all.
CREATE OR REPLACE FUNCTION gridsql._f9_window(box float8[], side integer) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5 AS $$
DECLARE
    west float8 := box[1] - @gridsql.extents.MARGIN@;
    east float8 := box[3] + @gridsql.extents.MARGIN@;
BEGIN
    RETURN CASE WHEN box[1] > box[3] OR east >= 180 OR west < -180 THEN side * 180 WHEN side < 0 THEN west ELSE east END;
END $$;

-- The same for a circle, in one call.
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

CREATE OR REPLACE FUNCTION gridsql._f9_in_ranges(cell bigint, wrapped float8, box float8[]) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN cell BETWEEN gridsql._f9_box_bound(box, 0) AND gridsql._f9_box_bound(box, 1)
   AND wrapped BETWEEN gridsql._f9_window(box, -1) AND gridsql._f9_window(box, 1);

-- A BeiDou box is four ranges, whose eight ends beidou/ranges.sql numbers as slots. An unused range has NULL ends.

CREATE OR REPLACE FUNCTION gridsql._beidou_box_bound(box float8[], level integer, slot integer) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5 AS $$
BEGIN
    RETURN gridsql._beidou_bound(box[1], box[2], box[3], box[4], level, slot);
END $$;

-- The same for a circle. The fast path, for a small one within a quadrant, takes a fifth of the time.
CREATE OR REPLACE FUNCTION gridsql._beidou_circle_bound(
    lng float8, lat float8, meters float8, level integer, slot integer) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5 AS $$
DECLARE
    rise float8 := meters / '@gridsql.geodesy.SHORTEST_DEGREE@' + '@gridsql.extents.MARGIN@';
    reach float8 := rise / cos(radians(least(abs(lat) + abs(rise), '88')));
    x integer;
    y integer;
BEGIN
    -- A box under 6 degrees wide crosses at most one line of level 1, and is cut there. Keys run column by column, so a
    -- further range pays for itself across a column of level 5, 120 m wide, but only across a row of level 4.
    IF meters >= '0' AND reach < '2.9' AND abs(lat) > rise AND abs(lat) + rise < '87.999'
        AND abs(lng) > reach AND abs(lng) + reach < '179.999' THEN
        y := gridsql._beidou_part_end(
            gridsql._beidou_unit(abs(lat) - rise), gridsql._beidou_unit(abs(lat) + rise),
            @gridsql.beidou.grid.HEIGHTS@, least(level, 4), slot > 3, slot & 1 = 1);
        IF y IS NULL THEN
            RETURN NULL;
        END IF;
        x := gridsql._beidou_part_end(
            gridsql._beidou_unit(abs(lng) - reach), gridsql._beidou_unit(abs(lng) + reach),
            @gridsql.beidou.grid.WIDTHS@, least(level, 5), slot & 2 = 2, slot & 1 = 1);
        RETURN CASE WHEN level = 10 THEN gridsql._beidou_unit_key(x, y, lng < '0', lat < '0')
            ELSE gridsql.beidou_encode_key_stored(
                sign(lng) * gridsql._beidou_middle(x), sign(lat) * gridsql._beidou_middle(y), level) END;
    END IF;
    RETURN gridsql._beidou_box_bound(gridsql._box_around(lng, lat, meters), level, slot);
END $$;

-- In a column of unknown level, a cell that reaches into a range from outside is an ancestor of the range's first cell.
CREATE OR REPLACE FUNCTION gridsql._beidou_coarser_keys(box float8[]) RETURNS bigint[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 20 AS $$
BEGIN
    RETURN ARRAY(SELECT DISTINCT unnest(gridsql.beidou_ancestors(gridsql._beidou_box_bound(box, 10, slot)))
                 FROM generate_series(0, 6, 2) AS slot);
END $$;

CREATE OR REPLACE FUNCTION gridsql._beidou_coarser_codes(box float8[]) RETURNS text[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 20 AS $$
BEGIN
    RETURN ARRAY(SELECT gridsql.beidou_from_key(unnest(gridsql._beidou_coarser_keys(box))));
END $$;

CREATE OR REPLACE FUNCTION gridsql._beidou_box_code(box float8[], level integer, slot integer) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
BEGIN
    RETURN gridsql.beidou_from_key(gridsql._beidou_box_bound(box, level, slot));
END $$;

CREATE OR REPLACE FUNCTION gridsql._beidou_in_ranges(key bigint, box float8[]) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN key BETWEEN gridsql._beidou_box_bound(box, 10, 0) AND gridsql._beidou_box_bound(box, 10, 1)
    OR key BETWEEN gridsql._beidou_box_bound(box, 10, 2) AND gridsql._beidou_box_bound(box, 10, 3)
    OR key BETWEEN gridsql._beidou_box_bound(box, 10, 4) AND gridsql._beidou_box_bound(box, 10, 5)
    OR key BETWEEN gridsql._beidou_box_bound(box, 10, 6) AND gridsql._beidou_box_bound(box, 10, 7)
    OR key = ANY(gridsql._beidou_coarser_keys(box));

CREATE OR REPLACE FUNCTION gridsql._beidou_in_ranges(code text, box float8[]) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN code COLLATE "C" BETWEEN gridsql._beidou_box_code(box, 10, 0) AND gridsql._beidou_box_code(box, 10, 1)
    OR code COLLATE "C" BETWEEN gridsql._beidou_box_code(box, 10, 2) AND gridsql._beidou_box_code(box, 10, 3)
    OR code COLLATE "C" BETWEEN gridsql._beidou_box_code(box, 10, 4) AND gridsql._beidou_box_code(box, 10, 5)
    OR code COLLATE "C" BETWEEN gridsql._beidou_box_code(box, 10, 6) AND gridsql._beidou_box_code(box, 10, 7)
    OR code COLLATE "C" = ANY(gridsql._beidou_coarser_codes(box));

-- An end of a range of 3D codes, from the same end of a 2D range and of a slab (see gridsql/beidou3d/ranges.py).
CREATE OR REPLACE FUNCTION gridsql._beidou3d_bound(key bigint, level integer, layer integer, heights text, slot integer)
RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5 AS $$
DECLARE
    flat text := rpad(gridsql.beidou_from_key(key), gridsql._beidou_length(level), '0');
BEGIN
    RETURN gridsql._beidou3d_interleave(flat, layer, heights) || CASE slot & 1 WHEN 0 THEN '' ELSE '~' END;
END $$;

-- A three-dimensional cell and those that hold it.
CREATE OR REPLACE FUNCTION gridsql._beidou3d_ancestors(code text) RETURNS text[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 20 AS $$
BEGIN
    RETURN ARRAY(SELECT left(code, n) FROM unnest(@gridsql.beidou3d.codes.LENGTHS@::integer[]) AS n WHERE n <= length(code));
END $$;
