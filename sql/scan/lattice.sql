-- What F9Grid and each BeiDou level have in common. Mirrors gridsql/scan/lattice.py, which explains rows and positions.
-- `measures` holds the first six fields of a Lattice: scale, mirrored, height, polar, polar_height, max_crossings.
-- needs: coordinates.sql

-- The unit that owns a coordinate. `bound` is 90 or 180, and the unit at 180 is not wrapped.
CREATE OR REPLACE FUNCTION gridsql._lattice_unit(measures bigint[], degrees float8, bound integer) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN measures[2] = 1 AND degrees < 0
    THEN greatest(~gridsql._floor_scaled(-degrees, measures[1]::integer), -bound * measures[1])
    ELSE least(gridsql._floor_scaled(degrees, measures[1]::integer), bound * measures[1] - (bound = 90)::integer) END;

-- The row that holds a unit of latitude.
CREATE OR REPLACE FUNCTION gridsql._lattice_row(measures bigint[], y bigint) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5 AS $$
BEGIN
    RETURN CASE WHEN y >= 0 THEN least(y, measures[4]) / measures[3] + greatest(y - measures[4], 0) / measures[5]
                ELSE ~(least(~y, measures[4]) / measures[3] + greatest((~y) - measures[4], 0) / measures[5]) END;
END $$;

-- A row's southern edge, in units.
CREATE OR REPLACE FUNCTION gridsql._lattice_south(measures bigint[], r bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN r * measures[3] + (greatest(r - measures[4] / measures[3], 0) + least(r + measures[4] / measures[3], 0))
                         * (measures[5] - measures[3]);

-- The width of a row's cells, in units.
CREATE OR REPLACE FUNCTION gridsql._lattice_width(measures bigint[], starts bigint[], widths bigint[], r bigint)
RETURNS bigint LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN widths[width_bucket(gridsql._lattice_south(measures, greatest(r, ~r)), starts)];

CREATE OR REPLACE FUNCTION gridsql._lattice_check_crossings(measures bigint[], count numeric) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF count > measures[6] THEN
        RAISE numeric_value_out_of_range USING MESSAGE = format(
            'the region''s outline crosses %s rows of cells, and the limit is %s', count, measures[6]);
    END IF;
    RETURN true;
END $$;

-- Each run of positions as its row, its first column, and the column after its last.
CREATE OR REPLACE FUNCTION gridsql._lattice_split(runs int8multirange) RETURNS TABLE (r bigint, start bigint, stop bigint)
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT r, lower(run) - (r << 33), upper(run) - (r << 33)
    FROM (SELECT run, (lower(run) + 4294967296) >> 33 AS r FROM (SELECT unnest(runs) AS run) AS each OFFSET 0) AS found
$$;

-- Brings each run's columns into [0, the size of its row).
CREATE OR REPLACE FUNCTION gridsql._lattice_wrap(measures bigint[], starts bigint[], widths bigint[], runs int8multirange)
RETURNS int8multirange LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    RETURN (
        SELECT coalesce(range_agg(int8range(base + start, base + least(start + length, size))), '{}')
             + coalesce(range_agg(int8range(base, base + start + length - size)) FILTER (WHERE start + length > size), '{}')
        FROM (
            SELECT r << 33 AS base, (start % size + size) % size AS start, least(stop - start, size) AS length, size
            FROM (SELECT *, 360 * measures[1] / gridsql._lattice_width(measures, starts, widths, r) AS size
                  FROM gridsql._lattice_split(runs) OFFSET 0) AS sized OFFSET 0
        ) AS turned);
END $$;
