-- needs: beidou/cells.sql beidou/encoding.sql
-- The same cells in GeoSOT (GB/T 40087). Mirrors gridsql/beidou/geosot.py, which gives the layout of an axis's 32 bits.

CREATE OR REPLACE FUNCTION gridsql._geosot_twin(level integer) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN coalesce((@gridsql.beidou.geosot.TWINS@::integer[])[level - @gridsql.beidou.geosot.FIRST_LEVEL@ + 1],
                gridsql._fail('BeiDou level ' || level::text || ' ' || @gridsql.beidou.geosot.NO_LEVEL@)::integer);

CREATE OR REPLACE FUNCTION gridsql._geosot_bits(unit bigint) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    away bigint := gridsql._beidou_mirror(unit);
    seconds bigint := away / 2048;
BEGIN
    RETURN ((unit < 0)::integer::bigint << 31) + (seconds / 3600 << 23) + (seconds / 60 % 60 << 17)
         + (seconds % 60 << 11) + away % 2048;
END $$;

-- The unit that an axis spells, or NULL for one that is not before `stop`, or has a minute or second past 59.
CREATE OR REPLACE FUNCTION gridsql._geosot_unit(bits bigint, stop bigint) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    minutes bigint := (bits >> 17) & 63;
    seconds bigint := (bits >> 11) & 63;
    away bigint := ((((bits >> 23) & 255) * 60 + minutes) * 60 + seconds) * 2048 + (bits & 2047);
BEGIN
    RETURN CASE WHEN greatest(minutes, seconds) > 59 OR away >= stop THEN NULL WHEN bits >> 31 = 1 THEN ~away ELSE away END;
END $$;

CREATE OR REPLACE FUNCTION gridsql.beidou_to_geosot(code text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    checked text := gridsql._beidou_check(code);
    depth integer := gridsql._geosot_twin(gridsql._beidou_level_of(length(checked)));
    cell record := gridsql._beidou_extent(checked);
    x bigint := gridsql._geosot_bits(cell.west);
    y bigint := gridsql._geosot_bits(cell.south);
    geosot text := 'G';
BEGIN
    IF gridsql._beidou_kind(checked) > 0 THEN
        PERFORM gridsql._fail(format('BeiDou code %L %s', checked, @gridsql.beidou.geosot.NO_POLAR@));
    END IF;
    FOR place IN REVERSE 31..32 - depth LOOP
        geosot := geosot || (2 * ((y >> place) & 1) + ((x >> place) & 1))::text;
    END LOOP;
    RETURN geosot;
END $$;
COMMENT ON FUNCTION gridsql.beidou_to_geosot(text) IS
'The GeoSOT (GB/T 40087) code of a cell of level 4 or finer, below 88 degrees: G, and a digit for each GeoSOT level.';

CREATE OR REPLACE FUNCTION gridsql.beidou_to_geosot_integer(code text) RETURNS numeric
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    digit text;
    number numeric := 0;
BEGIN
    FOREACH digit IN ARRAY string_to_array(rpad(substr(gridsql.beidou_to_geosot(code), 2), 32, '0'), NULL) LOOP
        number := number * 4 + digit::integer;
    END LOOP;
    RETURN number;
END $$;
COMMENT ON FUNCTION gridsql.beidou_to_geosot_integer(text) IS
'A cell''s GeoSOT code as an integer of 64 unsigned bits: the digits in base 4, padded to 32. It does not tell the level.';

CREATE OR REPLACE FUNCTION gridsql.beidou_from_geosot(geosot text, level integer DEFAULT NULL) RETURNS text
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    tidy text COLLATE "C" := gridsql._beidou_tidy(geosot);
    shown text COLLATE "C" := 'GeoSOT code ' || gridsql._beidou_show(tidy);
    digits text := translate(tidy, 'G-.', '');
    own integer := array_position(@gridsql.beidou.geosot.TWINS@::integer[], length(digits))
                 + @gridsql.beidou.geosot.FIRST_LEVEL@ - 1;
    x bigint;
    y bigint;
BEGIN
    IF geosot IS NULL THEN
        RETURN NULL;
    ELSIF tidy !~ @gridsql.beidou.geosot.PATTERN@ THEN
        PERFORM gridsql._fail(shown || ' is not G and then up to 32 digits of 0 to 3');
    ELSIF own IS NULL THEN
        PERFORM gridsql._fail(format('%s of level %s %s', shown, length(digits), @gridsql.beidou.geosot.NO_LEVEL@));
    ELSIF gridsql._beidou_check_level(level) <> own THEN
        PERFORM gridsql._fail(format('%s is of BeiDou level %s, not %s', shown, own, level));
    END IF;
    x := gridsql._geosot_unit(translate(digits, '23', '01')::bit(32)::bigint, @gridsql.beidou.grid.HALF_TURN@);
    y := gridsql._geosot_unit(translate(digits, '123', '011')::bit(32)::bigint, @gridsql.beidou.grid.POLE@);
    IF x IS NULL OR y IS NULL THEN
        PERFORM gridsql._fail(shown || ' is not on the Earth: it has too many degrees, minutes or seconds');
    ELSIF gridsql._beidou_mirror(y) >= @gridsql.beidou.grid.POLAR@ THEN
        PERFORM gridsql._fail(shown || ' ' || @gridsql.beidou.geosot.NO_POLAR@);
    END IF;
    RETURN gridsql._beidou_code_at(x, y, own);
END $$;
COMMENT ON FUNCTION gridsql.beidou_from_geosot(text, integer) IS
'The BeiDou code of a GeoSOT cell of level 15, 19, 20, 23, 26, 29 or 32. A level that is given must be its own.';

CREATE OR REPLACE FUNCTION gridsql.beidou_from_geosot(geosot numeric, level integer DEFAULT NULL) RETURNS text
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    half CONSTANT numeric := 9223372036854775808;  -- 2 ^ 63
    shown text := 'GeoSOT integer ' || geosot::text;
    depth integer;
    number bigint;
    digits text := 'G';
BEGIN
    IF geosot IS NULL THEN
        RETURN NULL;
    ELSIF level IS NULL THEN
        PERFORM gridsql._fail(shown || ' needs its BeiDou level');
    END IF;
    depth := gridsql._geosot_twin(gridsql._beidou_check_level(level));
    IF NOT (geosot >= -half AND geosot < 2 * half AND geosot = trunc(geosot)) THEN
        PERFORM gridsql._fail(shown || ' is not a whole number of 64 bits');
    END IF;
    number := CASE WHEN geosot >= half THEN geosot - 2 * half ELSE geosot END;
    IF number % (1::bigint << 64 - 2 * depth) <> 0 THEN
        PERFORM gridsql._fail(format('%s is of a cell finer than BeiDou level %s', shown, level));
    END IF;
    FOR place IN 1..depth LOOP
        digits := digits || ((number >> 64 - 2 * place) & 3)::text;
    END LOOP;
    RETURN gridsql.beidou_from_geosot(digits);
END $$;
COMMENT ON FUNCTION gridsql.beidou_from_geosot(numeric, integer) IS
'The same from the integer form, signed or unsigned, which needs its BeiDou level.';
