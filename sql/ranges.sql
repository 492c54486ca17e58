-- The index ranges that hold the points of a box. They never miss a row, and may let in more.
-- needs: beidou/hierarchy.sql beidou/ranges.sql f9/encoding.sql geodesy.sql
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

CREATE OR REPLACE FUNCTION gridsql._f9_in_ranges(cell bigint, wrapped float8, box float8[]) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN cell BETWEEN gridsql._f9_strip_start(box[4], '0') AND gridsql._f9_strip_end(box[2], '0')
   AND wrapped BETWEEN gridsql._f9_window(box, -1) AND gridsql._f9_window(box, 1);

-- A BeiDou box is four ranges, whose eight ends beidou/ranges.sql numbers as slots. An unused range has NULL ends.

CREATE OR REPLACE FUNCTION gridsql._beidou_box_bound(box float8[], level integer, slot integer) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5 AS $$
BEGIN
    RETURN gridsql._beidou_bound(box[1], box[2], box[3], box[4], level, slot);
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
