-- The cells around a cell (section 7.5). Mirrors gridsql/f9/adjacency.py.
-- needs: f9/bands.sql scan/disks.sql

CREATE OR REPLACE FUNCTION gridsql.f9_neighbor(cell bigint, direction text) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    c record := gridsql._f9_locate(cell);
    way integer := array_position(@gridsql.f9.adjacency.DIRECTIONS@::text[], lower(direction COLLATE "C")) - 1;
    step integer := c.step + way / 3 - 1;
BEGIN
    IF way IS NULL OR direction = '' THEN
        RAISE invalid_parameter_value
            USING MESSAGE = format('direction ''%s'' is not one of n, ne, e, se, s, sw, w, nw', direction);
    ELSIF c.k = 2880000 THEN
        RAISE invalid_parameter_value USING MESSAGE = format(
            'cell %s is a pole, which has no direction ''%s''; ask for all its neighbors', cell, direction);
    END IF;
    RETURN gridsql._f9_cell_at(step, c.x + c.k / 2 + (way % 3 - 1) * gridsql._f9_width_of(step));
END $$;
COMMENT ON FUNCTION gridsql.f9_neighbor(bigint, text) IS
'The next cell toward n, ne, e, se, s, sw, w or nw. "n" is the cell north of this one''s centre, and "ne" is that cell''s eastern neighbour.';

CREATE OR REPLACE FUNCTION gridsql._f9_plain_neighbors(cell bigint) RETURNS SETOF bigint
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE ROWS 8
BEGIN ATOMIC
    SELECT DISTINCT touching
    FROM gridsql._f9_locate(cell) AS c,
         generate_series(greatest(1, c.step - 1), least(480000, c.step + 1)) AS r (step),
         gridsql._f9_width_of(r.step) AS width,
         generate_series((2880000 + c.x - 1) / width, (2880000 + c.x + c.k) / width) AS n,
         gridsql._f9_cell_at(r.step, n * width) AS touching
    WHERE touching <> cell
    ORDER BY touching;
END;

-- Inside a band, and away from Greenwich where a row starts, the neighbors are a block of 3 by 3: that saves the query.
CREATE OR REPLACE FUNCTION gridsql.f9_neighbors(cell bigint) RETURNS SETOF bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 8 AS $$
DECLARE
    band integer := gridsql._f9_band_of(cell);
    size integer := 2880000 / gridsql._f9_band_width(band);  -- of a row
    before bigint := cell - (@gridsql.f9.bands.INDEX_STARTS@::bigint[])[band];
BEGIN
    IF before >= size AND cell + size <= (@gridsql.f9.bands.INDEX_ENDS@::bigint[])[band] AND (before + 1) % size > 1 THEN
        RETURN NEXT cell - size - 1;
        RETURN NEXT cell - size;
        RETURN NEXT cell - size + 1;
        RETURN NEXT cell - 1;
        RETURN NEXT cell + 1;
        RETURN NEXT cell + size - 1;
        RETURN NEXT cell + size;
        RETURN NEXT cell + size + 1;
    ELSE
        RETURN QUERY SELECT * FROM gridsql._f9_plain_neighbors(cell);
    END IF;
END $$;
COMMENT ON FUNCTION gridsql.f9_neighbors(bigint) IS 'Every cell that shares an edge or a corner with this one, in order.';

CREATE OR REPLACE FUNCTION gridsql._f9_disk(origin bigint, k integer) RETURNS TABLE (cell bigint, distance integer)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    c record := gridsql._f9_locate(origin);
    widths bigint[] := array_fill(NULL::bigint, ARRAY[2 * k + 1], ARRAY[-k]);
BEGIN
    FOR step IN greatest(1, c.step - k)..least(480000, c.step + k) LOOP
        widths[step - c.step] := gridsql._f9_width_of(step);
    END LOOP;
    RETURN QUERY
    SELECT gridsql._f9_cell_at(c.step + run.line, x), run.distance
    FROM gridsql._disk_runs(widths, c.x, 2880000, k) AS run, generate_series(run.first, run.last, run.width) AS x
    ORDER BY 2, 1;
END $$;

-- PL/pgSQL cannot give an argument and a column one name.
CREATE OR REPLACE FUNCTION gridsql.f9_disk(cell bigint, k integer) RETURNS TABLE (cell bigint, distance integer)
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE ROWS 25
BEGIN ATOMIC SELECT * FROM gridsql._f9_disk(cell, gridsql._check_steps(k)); END;
COMMENT ON FUNCTION gridsql.f9_disk(bigint, integer) IS
'The cells within k steps of f9_neighbors, each with its fewest steps: nearest first, and then in order. k is at most 400.';
