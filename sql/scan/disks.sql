-- The cells within some steps of a cell, on either grid. Mirrors gridsql/scan/disks.py, which gives the reasoning.

CREATE OR REPLACE FUNCTION gridsql._check_steps(k integer) RETURNS integer
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF k < 0 THEN
        RAISE invalid_parameter_value USING MESSAGE = format('k %s is negative', k);
    ELSIF k > @gridsql.scan.disks.MAX_STEPS@ THEN
        RAISE invalid_parameter_value USING MESSAGE = format(
            'k %s is over the limit of %s steps; cover a circle instead', k, @gridsql.scan.disks.MAX_STEPS@);
    END IF;
    RETURN k;
END $$;

-- The western edges, first to last, of the cells within k steps of the one in row 0 whose western edge is x. `widths`
-- has the subscripts -k to k, and is NULL for a row past a pole. An edge may need wrapping.
CREATE OR REPLACE FUNCTION gridsql._disk_runs(widths bigint[], x bigint, turn bigint, k integer)
RETURNS TABLE (distance integer, line integer, first bigint, last bigint, width bigint)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 10 AS $$
DECLARE
    wests bigint[] := array_fill(NULL::bigint, ARRAY[2 * k + 1], ARRAY[-k]);
    easts bigint[] := wests;
    count bigint := 1;
    -- This row's stretch before the step and after it, and the row before's before it.
    old_west bigint; old_east bigint; west bigint; east bigint; prior_west bigint; prior_east bigint;
BEGIN
    distance := 0; line := 0; first := x; last := x; width := widths[0];
    RETURN NEXT;
    wests[0] := x;
    easts[0] := x + width;
    WHILE distance < k LOOP
        distance := distance + 1;
        prior_west := NULL;
        prior_east := NULL;
        FOR n IN -distance..distance LOOP
            line := n;
            width := widths[n];
            CONTINUE WHEN width IS NULL;
            west := least(prior_west, wests[n], wests[n + 1]) - 1;
            west := west - (west % width + width) % width;
            east := greatest(prior_east, easts[n], easts[n + 1]);
            east := east - (east % width + width) % width + width;
            prior_west := wests[n];
            prior_east := easts[n];
            old_west := coalesce(prior_west, west);
            old_east := coalesce(prior_east, west);
            west := greatest(west, old_east - turn);
            east := least(east, west + turn);
            wests[n] := west;
            easts[n] := east;
            count := count + (old_west - west + east - old_east) / width;
            first := west; last := old_west - width;
            RETURN NEXT;
            first := old_east; last := east - width;
            RETURN NEXT;
        END LOOP;
        IF count > @gridsql.scan.disks.MAX_CELLS@ THEN
            RAISE invalid_parameter_value USING MESSAGE = format(
                'a disk of %s steps here has more than the limit of %s cells', k, @gridsql.scan.disks.MAX_CELLS@);
        END IF;
    END LOOP;
END $$;
