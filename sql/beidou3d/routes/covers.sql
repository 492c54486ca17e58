-- needs: beidou3d/routes/corridors.sql
-- The cells of a route or a corridor. Mirrors gridsql/beidou3d/routes/covers.py.

-- The tiers of the level above, all of whose `radix` parts are among these.
CREATE OR REPLACE FUNCTION gridsql._route_whole_parents(tiers int8multirange, radix integer,
    OUT parents int8multirange, OUT parts int8multirange)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    SELECT range_agg(int8range(start / radix, stop / radix)), range_agg(int8range(start, stop)) INTO parents, parts
    FROM unnest(tiers) AS run, gridsql._beidou_up(lower(run), radix) AS start,
         gridsql._beidou_down(upper(run), radix) AS stop
    WHERE start < stop;
END $$;

-- The cells on the surface, and then each level's interior cells whose parents are not interior.
CREATE OR REPLACE FUNCTION gridsql._route_merged(legs float8[], level integer, meters float8, vertical float8, heights text)
RETURNS TABLE (ground text, tiers int8multirange, interior boolean)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    sizes integer[] := gridsql._beidou3d_thickness(heights);
    codes text[] COLLATE "C";
    insides int8multirange[];
    parents text[] COLLATE "C";
    wholes int8multirange[];
    family record;
    whole record;
BEGIN
    interior := false;
    FOR family IN
        SELECT c.ground COLLATE "C" AS code, range_agg(c.touched) AS touched, coalesce(range_agg(c.filled), '{}') AS filled
        FROM gridsql._route_columns(legs, level, meters, vertical, sizes[level]) AS c GROUP BY 1
    LOOP
        ground := family.code;
        tiers := family.touched - family.filled;
        RETURN NEXT;
        CONTINUE WHEN isempty(family.filled);
        codes := array_append(codes, family.code);
        insides := array_append(insides, family.filled);
    END LOOP;
    interior := true;
    FOR depth IN REVERSE level..2 LOOP
        EXIT WHEN codes IS NULL;
        parents := NULL;
        wholes := NULL;
        FOR family IN
            SELECT left(code, gridsql._beidou_length(depth - 1)) AS code, array_agg(code) AS codes,
                   array_agg(inside) AS insides, range_intersect_agg(inside) AS shared
            FROM unnest(codes, insides) AS child (code, inside) GROUP BY 1
        LOOP
            whole := gridsql._route_whole_parents(
                CASE WHEN cardinality(family.codes) = cardinality(gridsql._beidou_child_digits(family.code))
                     THEN family.shared ELSE '{}' END, sizes[depth - 1] / sizes[depth]);
            RETURN QUERY SELECT unnest(family.codes), unnest(family.insides) - coalesce(whole.parts, '{}'), true;
            CONTINUE WHEN whole.parents IS NULL;
            parents := array_append(parents, family.code);
            wholes := array_append(wholes, whole.parents);
        END LOOP;
        codes := parents;
        insides := wholes;
    END LOOP;
    RETURN QUERY SELECT unnest(codes), unnest(insides), true;
END $$;

CREATE OR REPLACE FUNCTION gridsql._route_cover(legs float8[], level integer, meters float8, vertical float8, heights text)
RETURNS TABLE (code text, interior boolean) LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET jit = off AS $$
DECLARE
    kept record;
BEGIN
    PERFORM gridsql._beidou_check_level(level), gridsql._beidou3d_thickness(heights),
            gridsql._route_check_margin('meters', meters), gridsql._route_check_margin('vertical', vertical);
    IF meters = 0 AND vertical = 0 OR cardinality(legs) = 0 THEN
        RETURN QUERY
        SELECT DISTINCT t.code COLLATE "C", false FROM gridsql._route_trace(legs, level, heights) AS t ORDER BY 1;
        RETURN;
    END IF;
    vertical := sign(vertical) * greatest(vertical, @gridsql.beidou3d.routes.legs.TINY@);
    PERFORM gridsql._beidou3d_layer(min(least(legs[n][3], legs[n][6])) - vertical),
            gridsql._beidou3d_layer(max(greatest(legs[n][3], legs[n][6])) + vertical)
    FROM generate_subscripts(legs, 1) AS n;
    PERFORM gridsql._route_check_size(legs, level, meters, vertical, heights);
    SELECT array_agg(ground) AS grounds, array_agg(run) AS runs, array_agg(is_inside) AS interiors,
           sum(upper(run) - lower(run)) AS count INTO kept
    FROM (SELECT m.ground, unnest(m.tiers) AS run, m.interior AS is_inside
          FROM gridsql._route_merged(legs, level, meters, vertical, heights) AS m) AS runs;
    IF kept.count > @gridsql.beidou.grid.MAX_CELLS@ THEN
        PERFORM gridsql._route_refuse(legs, level, meters, vertical, heights);
    END IF;
    RETURN QUERY
    SELECT unnest(gridsql._beidou3d_stack(ground, run, heights)) COLLATE "C", is_inside
    FROM unnest(kept.grounds, kept.runs, kept.interiors) AS runs (ground, run, is_inside) ORDER BY 1;
END $$;

CREATE OR REPLACE FUNCTION gridsql.beidou3d_cover_route(points float8[], level integer, meters float8 DEFAULT 0,
    vertical float8 DEFAULT 0, heights text DEFAULT 'standard')
RETURNS TABLE (code text, interior boolean) LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT * FROM gridsql._route_cover(gridsql._route_legs(points), level, meters, vertical, heights)
$$;
COMMENT ON FUNCTION gridsql.beidou3d_cover_route(float8[], integer, float8, float8, text) IS
'The 3D cells of a route, ARRAY[[lng, lat, height], ...], widened by meters sideways and by vertical up and down.';
