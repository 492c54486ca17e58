-- needs: beidou3d/tiers.sql beidou/cover_shapes.sql beidou/hierarchy.sql
-- The cells of a volume: a region between two heights. Mirrors gridsql/beidou3d/cover_volumes.py.
-- Over each cell of the region's 2D cover stand a few slabs of equal cells, so the cover is counted before it is made.
-- A span is the layers {just under the bottom, at the bottom, at the top}.

CREATE OR REPLACE FUNCTION gridsql._beidou3d_span(bottom float8, top float8) RETURNS bigint[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET extra_float_digits = 1 AS $$
DECLARE
    first bigint := gridsql._beidou3d_layer(bottom);
    last bigint := gridsql._beidou3d_layer(top);
BEGIN
    IF bottom > top THEN
        RAISE invalid_parameter_value USING MESSAGE = format('bottom %s is above top %s', bottom, top);
    END IF;
    RETURN ARRAY[first - (bottom = gridsql._beidou3d_edge_height(first, bottom, bottom))::integer, first, last];
END $$;

-- What stands over a 2D cell of level `depth`. Each level fills what the coarser ones left, below and above.
CREATE OR REPLACE FUNCTION gridsql._beidou3d_slabs(span bigint[], depth integer, is_inside boolean, level integer,
    heights text) RETURNS TABLE (finer integer, tiers int8range, interior boolean)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 4 AS $$
DECLARE
    sizes integer[] := gridsql._beidou3d_thickness(heights);
    done int8range := 'empty';
    whole int8range;
BEGIN
    -- One more step than there are levels: the last is for the cells on the surface.
    FOR step IN CASE WHEN is_inside THEN depth ELSE level + 1 END..level + 1 LOOP
        finer := least(step, level);
        interior := step <= level;
        IF interior AND NOT isempty(done) THEN
            done := int8range(lower(done) * sizes[finer - 1] / sizes[finer], upper(done) * sizes[finer - 1] / sizes[finer]);
        END IF;
        whole := gridsql._beidou3d_run(
            CASE WHEN interior THEN gridsql._beidou3d_tier(span[1], sizes[finer]) + 1
                 ELSE gridsql._beidou3d_tier(span[2], sizes[finer]) END,
            gridsql._beidou3d_tier(span[3], sizes[finer]) + (NOT interior)::integer);
        RETURN QUERY SELECT finer, unnest(multirange(whole) - multirange(done)), interior;
        done := whole;
    END LOOP;
END $$;

-- The fewest and the most cells at `level`, given a 2D cover that may be coarser.
CREATE OR REPLACE FUNCTION gridsql._beidou3d_count(codes text[], interiors boolean[], span bigint[], level integer,
    heights text, OUT fewest numeric, OUT most numeric)
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    SELECT coalesce(sum(cells * CASE WHEN is_inside THEN parts ELSE 1 END), 0), coalesce(sum(cells * parts), 0)
    INTO fewest, most
    FROM (
        SELECT is_inside, count::numeric * (upper(s.tiers) - lower(s.tiers)) AS cells,
               (@gridsql.beidou.hierarchy.DESCENDANTS@::bigint[])[depth][kind + 1][s.finer] AS parts
        FROM (SELECT gridsql._beidou_level_of(length(code)) AS depth, gridsql._beidou_kind(code) AS kind,
                     is_inside, count(*)
              FROM unnest(codes, interiors) AS ground (code, is_inside) GROUP BY 1, 2, 3) AS sorts,
             gridsql._beidou3d_slabs(span, depth, is_inside, level, heights) AS s) AS slabs;
END $$;

-- The 2D cover of a circle {lng, lat, meters} or of a box. Its PostGIS twin takes a geometry.
CREATE OR REPLACE FUNCTION gridsql._beidou3d_ground(region float8[], level integer,
    OUT codes text[], OUT interiors boolean[])
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE AS $$
    SELECT array_agg(code), array_agg(interior) FROM (
        SELECT * FROM gridsql.beidou_cover_circle(region[1], region[2], region[3], level) WHERE cardinality(region) = 3
        UNION ALL
        SELECT * FROM gridsql.beidou_cover_box(region[1], region[2], region[3], region[4], level)
        WHERE cardinality(region) = 4
    ) AS cells
$$;

-- Coarser 2D covers come first, so that a volume past the limit is found out cheaply. No error can be caught in a
-- parallel plan, so this and its callers are not safe in one.
CREATE OR REPLACE FUNCTION gridsql._beidou3d_cover(region anyelement, bottom float8, top float8, level integer,
    heights text) RETURNS TABLE (code text, interior boolean)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL UNSAFE SET jit = off AS $$
DECLARE
    most CONSTANT integer := @gridsql.beidou.grid.MAX_CELLS@;
    span bigint[] := gridsql._beidou3d_span(bottom, top);
    g record := gridsql._beidou3d_ground(region, 1);
    fits boolean;
BEGIN
    PERFORM gridsql._beidou3d_thickness(heights);
    FOR depth IN 1..gridsql._beidou_check_level(level) - 1 LOOP
        IF (gridsql._beidou3d_count(g.codes, g.interiors, span, level, heights)).most <= most THEN
            g := gridsql._beidou3d_ground(region, level);
            EXIT;
        END IF;
        fits := (gridsql._beidou3d_count(g.codes, g.interiors, span, depth + 1, heights)).fewest <= most;
        IF fits THEN
            BEGIN
                g := gridsql._beidou3d_ground(region, depth + 1);
                fits := (gridsql._beidou3d_count(g.codes, g.interiors, span, depth + 1, heights)).fewest <= most;
            EXCEPTION WHEN data_exception THEN  -- The region passed at level 1, so it is the 2D cover that is too large.
                fits := false;
            END;
        END IF;
        IF NOT fits THEN
            PERFORM gridsql._beidou3d_too_many(level, depth);
        END IF;
    END LOOP;
    RETURN QUERY
    SELECT unnest(gridsql._beidou3d_stack(flat, s.tiers, heights)) COLLATE "C", s.interior
    FROM (SELECT gridsql._beidou_level_of(length(c)) AS depth, is_inside, array_agg(c) AS codes
          FROM unnest(g.codes, g.interiors) AS ground (c, is_inside) GROUP BY 1, 2) AS sorts,
         gridsql._beidou3d_slabs(span, depth, is_inside, level, heights) AS s,
         gridsql.beidou_uncompact(sorts.codes, s.finer) AS flat
    ORDER BY 1;
END $$;

CREATE OR REPLACE FUNCTION gridsql.beidou3d_cover_box(west float8, south float8, east float8, north float8,
    bottom float8, top float8, level integer, heights text DEFAULT 'standard')
RETURNS TABLE (code text, interior boolean) LANGUAGE sql IMMUTABLE STRICT PARALLEL UNSAFE AS $$
    SELECT * FROM gridsql._beidou3d_cover(ARRAY[west, south, east, north], bottom, top, level, heights)
$$;
COMMENT ON FUNCTION gridsql.beidou3d_cover_box(float8, float8, float8, float8, float8, float8, integer, text) IS
'The 3D cells of a box from a bottom to a top, in order: of this level on its surface, and as coarse as can be inside.';

CREATE OR REPLACE FUNCTION gridsql.beidou3d_cover_circle(lng float8, lat float8, meters float8,
    bottom float8, top float8, level integer, heights text DEFAULT 'standard')
RETURNS TABLE (code text, interior boolean) LANGUAGE sql IMMUTABLE STRICT PARALLEL UNSAFE AS $$
    SELECT * FROM gridsql._beidou3d_cover(ARRAY[lng, lat, meters], bottom, top, level, heights)
$$;
COMMENT ON FUNCTION gridsql.beidou3d_cover_circle(float8, float8, float8, float8, float8, integer, text) IS
'The 3D cells of a geodesic circle from a bottom to a top, in order. Those on its surface are of the given level.';
