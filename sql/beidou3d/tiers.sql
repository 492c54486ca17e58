-- needs: beidou3d/codes.sql
-- A level's cells counted upward, and cells stacked on the ground. Mirrors gridsql/beidou3d/tiers.py.
-- Tier 0 lies on the ellipsoid and tier -1 under it, so a tier's parent is found by floor division. At level 10, tier -1
-- is the layer "below, all zeros", which is empty.

CREATE OR REPLACE FUNCTION gridsql._beidou3d_tier(layer bigint, thickness integer) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN layer >= 0 THEN layer / thickness ELSE ~(-layer / thickness) END;

CREATE OR REPLACE FUNCTION gridsql._beidou3d_first_layer(tier bigint, thickness integer) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN tier * thickness + (tier < 0)::integer;

-- The tiers from `start` up to but not including `stop`, which may be none.
CREATE OR REPLACE FUNCTION gridsql._beidou3d_run(start bigint, stop bigint) RETURNS int8range
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN int8range(start, greatest(start, stop));

-- A layer's bottom. It is the nearest double only where that matters, next to one of two heights.
CREATE OR REPLACE FUNCTION gridsql._beidou3d_edge_height(layer bigint, low float8, high float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    half float8 := layer * @gridsql.beidou3d.layers.GROWTH@::float8 / 2;
    estimate float8 := 2 * @gridsql.beidou3d.layers.RADIUS@ * exp(half) * sinh(half);
BEGIN
    RETURN CASE WHEN least(abs(estimate - low), abs(estimate - high)) < @gridsql.beidou3d.tiers.NEAR@::float8
                THEN gridsql._beidou3d_bottom(layer)::float8 ELSE estimate END;
END $$;

-- The codes of a run of tiers over a 2D code.
CREATE OR REPLACE FUNCTION gridsql._beidou3d_stack(ground text, tiers int8range, heights text) RETURNS text[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    thickness integer := (gridsql._beidou3d_thickness(heights))[gridsql._beidou_level_of(length(ground))];
    codes text[] := '{}';
BEGIN
    FOR tier IN lower(tiers)..upper(tiers) - 1 LOOP
        CONTINUE WHEN tier = -1 AND thickness = 1;
        codes := array_append(
            codes, gridsql._beidou3d_interleave(ground, gridsql._beidou3d_first_layer(tier, thickness), heights));
    END LOOP;
    RETURN codes;
END $$;

-- The error for a result past the limit. `fitting` is a level within it, or 0.
CREATE OR REPLACE FUNCTION gridsql._beidou3d_too_many(level integer, fitting integer, advice text DEFAULT '')
RETURNS void LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RAISE invalid_parameter_value USING MESSAGE = format('at level %s the result would pass the limit of %s cells; %s%s',
        level, @gridsql.beidou.grid.MAX_CELLS@,
        CASE WHEN fitting > 0 THEN format('level %s fits', fitting) ELSE 'no level fits, so take it in parts' END, advice);
END $$;
