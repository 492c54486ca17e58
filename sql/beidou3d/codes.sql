-- needs: beidou3d/layers.sql
-- How a 3D code is spelled (6.2, Figure 12), and what is wrong with one that is not. Mirrors gridsql/beidou3d/codes.py.

CREATE OR REPLACE FUNCTION gridsql._beidou3d_level_of(length integer) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN array_position(@gridsql.beidou3d.codes.LENGTHS@::integer[], length);

-- The 3D code of the cell over a checked 2D code that holds a layer, at the 2D code's level.
-- From level 2 on, every digit is hexadecimal, so they are shifted into place in two numbers and printed at once.
CREATE OR REPLACE FUNCTION gridsql._beidou3d_interleave(code text, layer bigint, heights text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    t integer[] := gridsql._beidou3d_thickness(heights);
    n bigint := abs(layer);
    d bigint := ('x' || substr(code, 5))::bit(64)::bigint;
BEGIN
    RETURN left(
        overlay(left(code, 4) PLACING CASE WHEN layer < 0 THEN '1' ELSE '0' END FROM 2 FOR 0)
        || lpad((n / t[1])::text, 2, '0')
        || upper(encode(
            substr(int8send(
                ((d >> 56 & 255) << 48) | (n % t[1] / t[2] << 44) | ((d >> 52 & 15) << 40) | (n % t[2] / t[3] << 36)
                | ((d >> 44 & 255) << 28) | (n % t[3] / t[4] << 24) | ((d >> 36 & 255) << 16) | (n % t[4] / t[5] << 12)
                | ((d >> 32 & 15) << 8) | (n % t[5] / t[6] << 4) | (d >> 28 & 15)), 2)
            || substr(int8send(
                ((d >> 24 & 15) << 44) | ((n >> 9 & 7) << 40) | ((d >> 16 & 255) << 32) | ((n >> 6 & 7) << 28)
                | ((d >> 8 & 255) << 20) | ((n >> 3 & 7) << 16) | ((d & 255) << 8) | ((n & 7) << 4)), 3),
            'hex') COLLATE "C"),
        length(code) + gridsql._beidou_level_of(length(code)) + 2);
END $$;

CREATE OR REPLACE FUNCTION gridsql._beidou3d_flat_part(c text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN substr(c, 1, 1) || substr(c, 3, 3) || substr(c, 8, 2) || substr(c, 11, 1) || substr(c, 13, 2) || substr(c, 16, 2)
    || substr(c, 19, 1) || substr(c, 21, 2) || substr(c, 24, 2) || substr(c, 27, 2) || substr(c, 30, 2);

-- The layers of a well-formed code's cell: from `start`, up to but not including `stop`. There are none where the
-- digits name no height of the grid.
CREATE OR REPLACE FUNCTION gridsql._beidou3d_layers(code text, heights text, OUT start bigint, OUT stop bigint)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    t integer[] := gridsql._beidou3d_thickness(heights);
    -- Levels 2 to 6, and 7 to 10, as hexadecimal numbers. Digits that a short code lacks are zeros.
    high bigint := ('x' || substr(code, 8, 13))::bit(52)::bigint;
    low bigint := ('x' || substr(code, 21))::bit(48)::bigint;
    near bigint := substr(code, 6, 2)::bigint * t[1] + (high >> 40 & 15) * t[2] + (high >> 32 & 15) * t[3]
        + (high >> 20 & 15) * t[4] + (high >> 8 & 15) * t[5] + (high & 15) * t[6]
        + (low >> 36 & 15) * t[7] + (low >> 24 & 15) * t[8] + (low >> 12 & 15) * t[9] + (low & 15);
    far bigint := least(near + t[gridsql._beidou3d_level_of(length(code))], @gridsql.beidou3d.layers.LAYER_LIMIT@);
BEGIN
    -- Below the surface the digits spell |n|, which starts from 1.
    IF ascii(substr(code, 2, 1)) = ascii('0') THEN
        start := near;
        stop := far;
    ELSE
        start := 1 - far;
        stop := 1 - greatest(near, 1);
    END IF;
END $$;

CREATE OR REPLACE FUNCTION gridsql._beidou3d_has_layers(code text, heights text) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    layers record := gridsql._beidou3d_layers(code, heights);
BEGIN
    RETURN layers.start < layers.stop;
END $$;

-- A convention under which a code is valid, if it is valid under either.
CREATE OR REPLACE FUNCTION gridsql._beidou3d_convention_of(code text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN ascii('F') IN (ascii(substr(code, 15, 1)), ascii(substr(code, 18, 1))) THEN 'bitfield' ELSE 'standard' END;

CREATE OR REPLACE FUNCTION gridsql._beidou3d_is_well_formed(code text, heights text) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    flat text := gridsql._beidou3d_flat_part(code);
BEGIN
    RETURN code COLLATE "C" ~ @gridsql.beidou3d.codes.HEIGHT_PATTERN@ AND gridsql._beidou_matches(flat)
       AND heights COLLATE "C" IN ('bitfield', gridsql._beidou3d_convention_of(code));
END $$;

-- The characters that can follow the valid start of a code.
CREATE OR REPLACE FUNCTION gridsql._beidou3d_allowed_after(start text, heights text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    t integer[] := gridsql._beidou3d_thickness(heights);
    digit integer := array_position(@gridsql.beidou3d.codes.HEIGHT_INDEXES@::integer[], length(start));
BEGIN
    IF digit IS NULL THEN
        RETURN gridsql._beidou_allowed_after(gridsql._beidou3d_flat_part(start));
    END IF;
    RETURN left(@gridsql.beidou.codes.DIGITS@, CASE digit WHEN 1 THEN 2 WHEN 2 THEN 7
        WHEN 3 THEN CASE WHEN right(start, 1) = '6' THEN 4 ELSE 10 END ELSE t[digit - 3] / t[digit - 2] END);
END $$;

-- The code in upper case with no space around it, or an error that says what is wrong with it.
CREATE OR REPLACE FUNCTION gridsql._beidou3d_check(code text, heights text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    tidy text COLLATE "C" := gridsql._beidou_tidy(code);
BEGIN
    IF gridsql._beidou3d_thickness(heights) IS NOT NULL AND gridsql._beidou3d_is_well_formed(tidy, heights) THEN
        IF gridsql._beidou3d_has_layers(tidy, heights) THEN
            RETURN tidy;
        END IF;
        RAISE invalid_parameter_value USING MESSAGE = format('BeiDou 3D code %L has no height under heights %L: %s',
            tidy, heights, CASE WHEN tidy LIKE '_1___00%' THEN 'its layer is empty'
                                ELSE 'the grid spans ' || @gridsql.beidou3d.layers.RANGE_TEXT@ END);
    END IF;
    FOR place IN 1..least(length(tidy), 32) LOOP
        PERFORM gridsql._beidou_check_character('BeiDou 3D code', tidy, place,
            gridsql._beidou3d_allowed_after(left(tidy, place - 1), heights),
            CASE WHEN place IN (15, 18) AND substr(tidy, place, 1) = 'F'
                 THEN ', unless the code was written with heights ''bitfield''' ELSE '' END);
    END LOOP;
    RAISE invalid_parameter_value USING MESSAGE = format(
        'BeiDou 3D code %s has length %s; expected 7, 10, 12, 15, 18, 20, 23, 26, 29 or 32',
        gridsql._beidou_show(tidy), length(tidy));
END $$;

-- The same, for the functions that either convention will do for.
CREATE OR REPLACE FUNCTION gridsql._beidou3d_check(code text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    code := gridsql._beidou_tidy(code);
    RETURN gridsql._beidou3d_check(code, gridsql._beidou3d_convention_of(code));
END $$;

CREATE OR REPLACE FUNCTION gridsql.beidou3d_is_valid(code text, heights text DEFAULT 'standard') RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    code := gridsql._beidou_tidy(code);
    RETURN CASE WHEN gridsql._beidou3d_thickness(heights) IS NOT NULL AND gridsql._beidou3d_is_well_formed(code, heights)
                THEN gridsql._beidou3d_has_layers(code, heights) ELSE false END;
END $$;
COMMENT ON FUNCTION gridsql.beidou3d_is_valid(text, text) IS
'Whether this is the code of a 3D cell under a convention, standard or bitfield. No code makes it raise.';

CREATE OR REPLACE FUNCTION gridsql.beidou3d_level(code text) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN gridsql._beidou3d_level_of(length(gridsql._beidou3d_check(code)));
COMMENT ON FUNCTION gridsql.beidou3d_level(text) IS 'The level of a 3D cell, from 1 to 10, under either convention.';

CREATE OR REPLACE FUNCTION gridsql.beidou3d_to_2d(code text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    code := gridsql._beidou3d_check(code);
    RETURN gridsql._beidou3d_flat_part(code);
END $$;
COMMENT ON FUNCTION gridsql.beidou3d_to_2d(text) IS
'The 2D code of the ground under or over a 3D cell, under either convention.';
