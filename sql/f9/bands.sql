-- F9Grid's 263 bands (sections 1, 3 and 4). The data comes from gridsql/f9/bands.py.
-- A degree is 8,000 grid units, so a turn is 2,880,000 and the equator is 720,000 from a pole. A row is 3 units high.

CREATE TABLE IF NOT EXISTS gridsql.f9_band (
    k integer NOT NULL,
    step_start integer PRIMARY KEY,
    step_end integer NOT NULL,
    idx_start bigint NOT NULL,
    idx_end bigint NOT NULL
);
COMMENT ON TABLE gridsql.f9_band IS
'The 263 bands of F9Grid: rows step_start to step_end hold cells idx_start to idx_end, each k / 8000 degrees wide.';

-- The table is for people and joins. Functions carry the same data, as a restore may call them before it is filled.
INSERT INTO gridsql.f9_band
SELECT (b.v)[n][1], (b.v)[n][2], (b.v)[n][3], (b.v)[n][4], (b.v)[n][5]
FROM (VALUES (@gridsql.f9.bands.BANDS@::bigint[])) AS b (v), generate_subscripts(b.v, 1) AS n
ON CONFLICT DO NOTHING;

-- The row that holds latitude y, in grid units. The north pole belongs to the row below it.
CREATE OR REPLACE FUNCTION gridsql._f9_step_of(y bigint) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN int8larger(1, (720002 - y) / 3)::integer;  -- unlike greatest(), it keeps a NULL

-- The width k of a row's cells, in grid units.
CREATE OR REPLACE FUNCTION gridsql._f9_width_of(step integer) RETURNS integer
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
BEGIN
    RETURN (@gridsql.f9.bands.WIDTHS@::integer[])[width_bucket(step, @gridsql.f9.bands.STEP_STARTS@::integer[])];
END $$;

-- The cell of a row that holds longitude x, in grid units. Any x wraps.
CREATE OR REPLACE FUNCTION gridsql._f9_cell_at(step integer, x bigint) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
DECLARE
    band integer := width_bucket(step, @gridsql.f9.bands.STEP_STARTS@::integer[]);
BEGIN
    RETURN ((@gridsql.f9.bands.BASES@::bigint[])[band] + step * 2880000::bigint + (x % 2880000 + 2880000) % 2880000)
         / (@gridsql.f9.bands.WIDTHS@::integer[])[band];
END $$;

-- The parts of _f9_locate, for the fast paths: its record costs PL/pgSQL more than all their work. The band is NULL for
-- a pole, and for an index that is no cell's.
CREATE OR REPLACE FUNCTION gridsql._f9_band_of(cell bigint) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN cell > 0 AND cell < @gridsql.f9.bands.SOUTH_POLE@
            THEN width_bucket(cell, @gridsql.f9.bands.INDEX_STARTS@::bigint[]) END;

CREATE OR REPLACE FUNCTION gridsql._f9_band_width(band integer) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (@gridsql.f9.bands.WIDTHS@::integer[])[band];

-- A turn for each step, plus the cell's western edge.
CREATE OR REPLACE FUNCTION gridsql._f9_place(cell bigint, band integer, k integer) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN cell * k - (@gridsql.f9.bands.BASES@::bigint[])[band];

-- A cell's row, its western edge in [0, 2880000) and its width, or an error for an index that is no cell's.
CREATE OR REPLACE FUNCTION gridsql._f9_locate(cell bigint, OUT step integer, OUT x integer, OUT k integer)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
DECLARE
    band integer := width_bucket(cell, @gridsql.f9.bands.INDEX_STARTS@::bigint[]);
    place bigint;
BEGIN
    IF cell NOT BETWEEN 0 AND @gridsql.f9.bands.SOUTH_POLE@ THEN
        RAISE numeric_value_out_of_range
            USING MESSAGE = format('F9Grid cell %s is outside [0, %s]', cell, @gridsql.f9.bands.SOUTH_POLE@);
    END IF;
    k := gridsql._f9_band_width(band);
    place := gridsql._f9_place(cell, band, k);
    step := place / 2880000;
    x := place % 2880000;
END $$;
