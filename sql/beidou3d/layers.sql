-- needs: beidou/codes.sql
-- The layers of height (6.1 and Annex C). Mirrors gridsql/beidou3d/layers.py.
-- Layer n is the nth level-10 layer above the ellipsoid, and layer -1 is the first below it.

-- The level-10 layers in one cell, by level, under a convention.
CREATE OR REPLACE FUNCTION gridsql._beidou3d_thickness(heights text) RETURNS integer[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE heights COLLATE "C"
    WHEN 'standard' THEN @gridsql.beidou3d.layers.STANDARD_THICKNESS@::integer[]
    WHEN 'bitfield' THEN @gridsql.beidou3d.layers.BITFIELD_THICKNESS@::integer[]
    ELSE ARRAY[gridsql._fail(
        'heights ' || gridsql._beidou_show(heights) || ' is neither ''standard'' nor ''bitfield''')::integer] END;

-- The height where a layer starts (C.8), to 40 decimal places. No platform's exp has a say in it.
CREATE OR REPLACE FUNCTION gridsql._beidou3d_bottom(layer bigint) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN layer = 0 THEN 0 ELSE round(
    @gridsql.beidou3d.layers.RADIUS@ * (exp(layer * @gridsql.beidou3d.layers.GROWTH_TEXT@::numeric) - 1), 40) END;

CREATE OR REPLACE FUNCTION gridsql._beidou3d_refuse_height(height anyelement) RETURNS integer
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET extra_float_digits = 1 AS $$
BEGIN
    RAISE numeric_value_out_of_range USING MESSAGE = format('height %s is %s', height,
        CASE WHEN height::text IN ('NaN', 'Infinity', '-Infinity') THEN 'not a finite number'
             ELSE 'outside the grid, which spans ' || @gridsql.beidou3d.layers.RANGE_TEXT@ END);
END $$;

-- The layers up to a height, in floating point, and whether that is far enough from an edge to settle its layer.
CREATE OR REPLACE FUNCTION gridsql._beidou3d_estimate(height anyelement) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT ln((@gridsql.beidou3d.layers.RADIUS@ + height)::float8 / @gridsql.beidou3d.layers.RADIUS@)
         / @gridsql.beidou3d.layers.GROWTH@::float8
$$;

CREATE OR REPLACE FUNCTION gridsql._beidou3d_decides(estimate float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN abs(estimate - round(estimate)) > @gridsql.beidou3d.layers.DOUBT@;

-- The layer that holds a height in metres, float8 or numeric. Floating point decides, except very near an edge.
CREATE OR REPLACE FUNCTION gridsql._beidou3d_layer(height anyelement) RETURNS integer
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    estimate float8;
    layer bigint;
BEGIN
    IF height > @gridsql.beidou3d.layers.ROUGH_LOWEST@ AND height < @gridsql.beidou3d.layers.ROUGH_HIGHEST@ THEN
        estimate := gridsql._beidou3d_estimate(height);
        -- A float8 height turns the edge into its nearest double, which so lies in the layer.
        layer := CASE WHEN gridsql._beidou3d_decides(estimate) THEN floor(estimate)::bigint
                      ELSE estimate::bigint - (height < gridsql._beidou3d_bottom(estimate::bigint))::integer END;
        IF abs(layer) < @gridsql.beidou3d.layers.LAYER_LIMIT@ THEN
            RETURN layer::integer;
        END IF;
    END IF;
    RETURN gridsql._beidou3d_refuse_height(height);
END $$;
