-- needs: beidou/references.sql
-- Short codes (8): reference codes that start with a place's name. Mirrors gridsql/beidou/short_codes.py.

-- The rows are users' data. The checks call none of our functions, so the table outlives any change to them.
CREATE TABLE IF NOT EXISTS gridsql.beidou_place (
    name text COLLATE "C" PRIMARY KEY
        CONSTRAINT name_has_text_and_no_space_around_it CHECK (name <> '' AND name !~ '^[ \t-\r]|[ \t-\r]$'),
    code text COLLATE "C" NOT NULL
        CONSTRAINT code_is_a_beidou_code_in_upper_case
        CHECK (code ~ @gridsql.beidou.codes.ORDINARY_PATTERN@ OR code ~ @gridsql.beidou.codes.POLAR_PATTERN@)
);
-- The length comes first, so that a search at one level does not wade through the places of finer ones.
CREATE INDEX IF NOT EXISTS beidou_place_code ON gridsql.beidou_place (length(code), code);
COMMENT ON TABLE gridsql.beidou_place IS 'The names and BeiDou codes of the places that short codes start from.';

-- The longest known name that leaves only spans after it.
CREATE OR REPLACE FUNCTION gridsql._beidou_name_in(short_code text) RETURNS text
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
    rest text COLLATE "C" := short_code;
BEGIN
    FOR span IN 1..@gridsql.beidou.short_codes.MOST_SPANS@ LOOP
        EXIT WHEN right(rest, 3) !~ @gridsql.beidou.short_codes.SPAN_PATTERN@;
        rest := left(rest, -3);
        IF EXISTS (SELECT FROM gridsql.beidou_place AS place WHERE place.name = rest) THEN
            RETURN rest;
        END IF;
    END LOOP;
    RETURN NULL;
END $$;

-- At most nine coarser cells that hold every cell of a level within reach of a unit. None is narrower than the reach.
CREATE OR REPLACE FUNCTION gridsql._beidou_prefixes(x bigint, y bigint, level integer) RETURNS text[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    reach bigint := @gridsql.beidou.references.REACH@ * gridsql._beidou_side(level);
BEGIN
    RETURN ARRAY(
        SELECT DISTINCT gridsql._beidou_code_at(x + dx, y + dy, CASE WHEN level = 6 THEN 4 ELSE level - 1 END)
        FROM unnest(ARRAY[-reach, 0, reach]) AS dx, unnest(ARRAY[-reach, 0, reach]) AS dy
        WHERE gridsql._beidou_mirror(y + dy) < @gridsql.beidou.grid.POLAR@);
END $$;

-- The planner cannot know how few rows each probe finds, and would compile the search anew for every call.
CREATE OR REPLACE FUNCTION gridsql.beidou_shorten(code text) RETURNS text
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    turn CONSTANT bigint := @gridsql.beidou.grid.TURN@;
    target text := gridsql._beidou_check_ordinary(code);
    goal record := gridsql._beidou_extent(target);
    -- Distances are whole numbers, so that every machine ranks places alike.
    narrowing bigint := 10000 * cosd((gridsql._beidou_mirror(goal.south) / gridsql._beidou_side(4) + 0.5::float8) / 60);
    usable record;
    short_code text;
BEGIN
    FOR usable IN
        SELECT place.name, place.code
        FROM generate_series(@gridsql.beidou.references.FIRST_LEVEL@, gridsql._beidou_level_of(length(target))) AS level,
             unnest(gridsql._beidou_prefixes(goal.west, goal.south, level)) AS prefix,
             -- OFFSET 0 keeps this a probe of the index for each prefix.
             LATERAL (SELECT p.name, p.code FROM gridsql.beidou_place AS p
                      WHERE length(p.code) = gridsql._beidou_length(level)
                        AND p.code > prefix COLLATE "C" AND p.code < (prefix || 'Z') COLLATE "C" OFFSET 0) AS place,
             gridsql._beidou_extent(place.code) AS cell
        WHERE greatest(abs(gridsql._beidou_steps(cell.west, goal.west, cell.east - cell.west)),
                       abs(gridsql._beidou_steps(cell.south, goal.south, cell.east - cell.west)))
              <= @gridsql.beidou.references.REACH@
        ORDER BY (((cell.west + cell.east - goal.west - goal.east + 3 * turn) % (2 * turn) - turn) * narrowing)::numeric ^ 2
               + ((cell.south + cell.north - goal.south - goal.north) * 10000)::numeric ^ 2,
                 place.name
    LOOP
        short_code := usable.name || substr(gridsql.beidou_refer(target, usable.code), length(usable.code) + 1);
        -- Where "Gate-10" is a place too, "Gate-10-01" is read from there, so it cannot be written from "Gate".
        IF gridsql._beidou_name_in(short_code) COLLATE "C" = usable.name THEN
            RETURN short_code;
        END IF;
    END LOOP;
    RAISE invalid_parameter_value USING MESSAGE = format(
        'no place reaches %s: it takes one within 7 cells, at level 5 or finer but no finer than the code', target);
END $$;
COMMENT ON FUNCTION gridsql.beidou_shorten(text) IS
'A cell''s short code, from the nearest place in gridsql.beidou_place that reaches it.';

CREATE OR REPLACE FUNCTION gridsql.beidou_expand(short_code text) RETURNS text
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
    trimmed text COLLATE "C" := gridsql._beidou_trim(short_code);
    known text COLLATE "C" := gridsql._beidou_name_in(trimmed);
    shown text := 'short code ' || gridsql._beidou_show(trimmed);
BEGIN
    IF known IS NULL THEN
        PERFORM gridsql._fail(shown || CASE WHEN right(trimmed, 3) ~ @gridsql.beidou.short_codes.SPAN_PATTERN@
            THEN ' names no known place' ELSE ' does not end in a span such as -20' END);
    END IF;
    RETURN gridsql._beidou_follow((SELECT place.code FROM gridsql.beidou_place AS place WHERE place.name = known),
        upper(substr(trimmed, length(known) + 1)), shown COLLATE "C");
END $$;
COMMENT ON FUNCTION gridsql.beidou_expand(text) IS
'The code of the cell that a short code names, against the places in gridsql.beidou_place.';
