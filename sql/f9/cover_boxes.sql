-- The cells of a box. Mirrors gridsql/f9/cover_boxes.py.
-- needs: coordinates.sql f9/bands.sql

-- One row's share of a box, in columns from Greenwich. The box starts between grid lines x_out and x_in, and its last
-- line is x_end. All three are counted from 360°W, so that they are positive.
CREATE OR REPLACE FUNCTION gridsql._f9_columns(x_out bigint, x_in bigint, x_end bigint, k integer, inner_row boolean)
RETURNS TABLE (lo bigint, hi bigint, interior boolean) LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 3 AS $$
DECLARE
    size CONSTANT integer := 2880000 / k;
    first bigint := x_out / k;
    last bigint := least(x_end / k, first + size - 1);
    inner_first bigint := (x_in + k - 1) / k;
    inner_last bigint := x_end / k - 1;
BEGIN
    IF x_end - x_in = 2880000 OR last - first + 1 = size AND NOT (inner_row AND inner_first <= inner_last) THEN
        RETURN QUERY SELECT 0::bigint, size - 1::bigint, inner_row AND x_end - x_in = 2880000;
        RETURN;
    ELSIF NOT inner_row OR inner_first > inner_last THEN
        inner_first := last + 1;
        inner_last := last;
    END IF;
    RETURN QUERY
    SELECT greatest(run.lo - turns * size, 0), least(run.hi - turns * size, size - 1), run.interior
    FROM (VALUES (first, inner_first - 1, false), (inner_first, inner_last, true), (inner_last + 1, last, false))
        AS run (lo, hi, interior), generate_series(0, 2) AS turns
    WHERE greatest(run.lo - turns * size, 0) <= least(run.hi - turns * size, size - 1)
    ORDER BY 1;
END $$;

CREATE OR REPLACE FUNCTION gridsql._f9_cover_box(west anyelement, south anyelement, east anyelement, north anyelement)
RETURNS TABLE (lo bigint, hi bigint, interior boolean) LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    checked boolean := gridsql._check_box(west, south, east, north);
    x_out bigint := 2880000 + gridsql._floor_scaled(west, 8000);
    x_in bigint := 2880000 - gridsql._floor_scaled(-west, 8000);
    x_end bigint := 2880000 * (1 + (west > east)::integer) + gridsql._floor_scaled(east, 8000);
    step integer := gridsql._f9_step_of(gridsql._floor_scaled(north, 8000));
    bottom integer := gridsql._f9_step_of(gridsql._floor_scaled(south, 8000));
    inner_top integer := step + (north < 90)::integer;
    inner_bottom integer := gridsql._f9_step_of(-gridsql._floor_scaled(-south, 8000) - 1) - 1;
    following integer;
    size integer;
    start bigint;
    los bigint[];
    his bigint[];
    interiors boolean[];
BEGIN
    -- Between two of these steps every row has the same columns.
    FOR following IN
        SELECT DISTINCT cut
        FROM unnest(@gridsql.f9.bands.STEP_STARTS@::integer[] || ARRAY[inner_top, inner_bottom + 1, bottom + 1]) AS cut
        WHERE cut > step AND cut <= bottom + 1 ORDER BY cut
    LOOP
        size := 2880000 / gridsql._f9_width_of(step);
        start := gridsql._f9_cell_at(step, 0);
        SELECT array_agg(c.lo), array_agg(c.hi), array_agg(c.interior) INTO los, his, interiors
        FROM gridsql._f9_columns(x_out, x_in, x_end, 2880000 / size, step BETWEEN inner_top AND inner_bottom) AS c;
        IF his[1] - los[1] + 1 = size THEN  -- whole rows, which are one range
            his[1] := (following - step)::bigint * size - 1;
            step := following - 1;
        END IF;
        FOR r IN 0..following - step - 1 LOOP
            FOR n IN 1..cardinality(los) LOOP
                IF (hi + 1 = start + los[n] AND interior = interiors[n]) IS NOT TRUE THEN
                    IF lo IS NOT NULL THEN
                        RETURN NEXT;
                    END IF;
                    lo := start + los[n];
                    interior := interiors[n];
                END IF;
                hi := start + his[n];
            END LOOP;
            start := start + size;
        END LOOP;
        step := following;
    END LOOP;
    RETURN NEXT;
END $$;

CREATE OR REPLACE FUNCTION gridsql.f9_cover_box(west float8, south float8, east float8, north float8)
RETURNS TABLE (lo bigint, hi bigint, interior boolean) LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC SELECT * FROM gridsql._f9_cover_box(west, south, east, north); END;
COMMENT ON FUNCTION gridsql.f9_cover_box(float8, float8, float8, float8) IS
'The cells that some point of a box encodes to, as sorted, disjoint, inclusive ranges. west > east crosses ±180.';

CREATE OR REPLACE FUNCTION gridsql.f9_cover_box(west numeric, south numeric, east numeric, north numeric)
RETURNS TABLE (lo bigint, hi bigint, interior boolean) LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC SELECT * FROM gridsql._f9_cover_box(west, south, east, north); END;
COMMENT ON FUNCTION gridsql.f9_cover_box(numeric, numeric, numeric, numeric) IS 'The same for a box in exact decimals.';
