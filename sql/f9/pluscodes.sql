-- Plus codes, whose ten-digit squares are F9Grid's units (section 8). Mirrors gridsql/f9/pluscodes.py.
-- needs: f9/cells.sql

CREATE OR REPLACE FUNCTION gridsql.f9_from_pluscode(code text) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    alphabet CONSTANT text := @gridsql.f9.pluscodes.ALPHABET@;
    bare text COLLATE "C" := regexp_replace(code COLLATE "C", @gridsql.f9.pluscodes.SPACES@, '', 'g');
    digits text := upper(replace(bare, '+', ''));
    stray text := left(translate(bare, alphabet || lower(alphabet) || '0+', ''), 1);
    problem text := CASE
        WHEN stray <> '' THEN format('has ''%s'', which is not one of %s', stray, alphabet)
        WHEN strpos(bare, '0') > 0 THEN 'is padded with 0, so its area is larger than a cell'
        WHEN bare ~ '^[^+]{0,7}[+][^+]*$' THEN 'is a short code, which needs a nearby place to be completed'
        WHEN bare !~ '^([^+]{8}[+])?[^+]*$' THEN 'must have one +, after its eighth digit'
        WHEN length(digits) < 10 THEN 'has fewer than 10 digits, so its area is larger than a cell'
        WHEN digits !~ '^[2-9C][2-9C-V]' THEN 'is off the globe: it must start with 2 to C, and then 2 to V' END;
    x integer := 0;
    y integer := 0;
BEGIN
    IF problem IS NOT NULL THEN
        RAISE invalid_parameter_value USING MESSAGE = format('plus code ''%s'' %s', left(code, 80), problem);
    END IF;
    FOR pair IN 1..5 LOOP
        y := y * 20 + strpos(alphabet, substr(digits, 2 * pair - 1, 1)) - 1;
        x := x * 20 + strpos(alphabet, substr(digits, 2 * pair, 1)) - 1;
    END LOOP;
    RETURN gridsql._f9_cell_at(gridsql._f9_step_of(y - 720000), x - 1440000);
END $$;
COMMENT ON FUNCTION gridsql.f9_from_pluscode(text) IS
'The cell that holds a full plus code of ten digits or more. Case and spaces do not matter.';

CREATE OR REPLACE FUNCTION gridsql.f9_to_pluscode(cell bigint) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    alphabet CONSTANT text := @gridsql.f9.pluscodes.ALPHABET@;
    c record := gridsql.f9_center(cell);
    -- A centre is a whole number of half units.
    x integer := ((c.lng * 16000)::integer + 2880000) / 2;
    y integer := least(((c.lat * 16000)::integer + 1440000) / 2, 1439999);
    digits text := '';
    weight integer;
BEGIN
    FOREACH weight IN ARRAY @gridsql.f9.pluscodes.WEIGHTS@::integer[] LOOP
        digits := digits || substr(alphabet, y / weight % 20 + 1, 1) || substr(alphabet, x / weight % 20 + 1, 1);
    END LOOP;
    RETURN left(digits, 8) || '+' || right(digits, 2);
END $$;
COMMENT ON FUNCTION gridsql.f9_to_pluscode(bigint) IS 'The ten-digit plus code of a cell''s centre.';
