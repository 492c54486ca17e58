-- The projections by name, and their options. Mirrors gridsql/projections/catalog.py.
-- needs: coordinates.sql projections/sphere.sql projections/polyconic.sql projections/usual.sql

CREATE OR REPLACE FUNCTION gridsql._refuse_option(name text, value float8, low float8, high float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE SET extra_float_digits = 1 AS $$
BEGIN
    RAISE invalid_parameter_value USING MESSAGE = CASE
        WHEN value IS NULL THEN format('%s NULL is not a number', name)
        WHEN abs(value) >= 'Infinity' THEN format('%s %s is not a finite number', name, value)
        ELSE format('%s %s is outside [%s, %s]', name, value, low, high) END;
END $$;

CREATE OR REPLACE FUNCTION gridsql._check_option(name text, value float8, low float8, high float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN value BETWEEN low AND high THEN gridsql._flush(value)
            ELSE gridsql._refuse_option(name, value, low, high) END;

-- The name of a projection's formulas, which several projections may share.
CREATE OR REPLACE FUNCTION gridsql._projection_shape(projection text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (@gridsql.projections.catalog.SHAPE_NAMES@::text[])[
    array_position(@gridsql.projections.catalog.NAMES@::text[], lower(btrim(projection) COLLATE "C"))];

-- Checks a name and its options, and settles them as the "view" {λ, φ, γ, angle, x scale, y scale}.
CREATE OR REPLACE FUNCTION gridsql._projection_view(
    projection text, rotate float8[], angle float8, radius float8, parallel float8
) RETURNS float8[] LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    names CONSTANT text[] := @gridsql.projections.catalog.NAMES@::text[];
    angles CONSTANT float8[] := @gridsql.projections.catalog.ANGLES@::float8[];
    i integer := array_position(names, lower(btrim(projection) COLLATE "C"));
    shape text := (@gridsql.projections.catalog.SHAPE_NAMES@::text[])[i];
    polyconic boolean := shape = ANY (@gridsql.projections.catalog.POLYCONICS@::text[]);
    scale float8 := CASE WHEN polyconic THEN 1 ELSE @gridsql.projections.catalog.EARTH_RADIUS@ END;
    view float8[] := ARRAY[angles[i][1], angles[i][2], angles[i][3], angles[i][4], scale, scale];
    given float8;
BEGIN
    IF i IS NULL THEN
        PERFORM gridsql._fail(format('unknown projection ''%s''; the projections are %s',
            CASE WHEN length(projection) > 80 THEN left(projection, 77) || '...' ELSE projection END,
            array_to_string(names, ', ')));
    ELSIF num_nonnulls(rotate, angle, radius, parallel) = 0 THEN
        RETURN view;
    ELSIF radius IS NOT NULL AND polyconic THEN
        PERFORM gridsql._fail(names[i] || ' has a fixed scale and takes no radius');
    ELSIF parallel IS NOT NULL AND shape <> 'equirectangular' THEN
        PERFORM gridsql._fail(names[i] || ' takes no parallel; only equirectangular does');
    ELSIF cardinality(rotate) NOT IN (2, 3) OR array_ndims(rotate) > 1 THEN
        PERFORM gridsql._fail('rotate takes a list of 2 or 3 angles in degrees, not ' || cardinality(rotate));
    END IF;
    view[6] := gridsql._check_option('radius', coalesce(radius, scale), 1e-12, 1e15);
    view[5] := view[6] * cos(radians(gridsql._check_option('parallel', coalesce(parallel, 0), -89, 89)));
    IF rotate IS NOT NULL THEN
        view[3] := 0;
        i := 0;
        FOREACH given IN ARRAY rotate LOOP
            i := i + 1;
            view[i] := gridsql._check_option('rotate', given, -360, 360);
        END LOOP;
    END IF;
    view[4] := gridsql._check_option('angle', coalesce(angle, view[4]), -360, 360);
    RETURN view;
END $$;

-- Every shape is symmetric about both axes, so these two see only numbers of 0 or more.
CREATE OR REPLACE FUNCTION gridsql._shape_forward(shape text, lng float8, lat float8) RETURNS point
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE shape
    WHEN 'mercator' THEN point(radians(lng), gridsql._mercator_y(lat))
    WHEN 'miller' THEN point(radians(lng), gridsql._mercator_y(0.8 * lat) / 0.8)
    WHEN 'equirectangular' THEN point(radians(lng), radians(lat))
    WHEN 'equal_earth' THEN gridsql._equal_earth_forward(lng, lat)
    WHEN 'robinson' THEN gridsql._robinson_forward(lng, lat)
    WHEN 'eckert4' THEN gridsql._eckert4_forward(lng, lat)
    ELSE gridsql._polyconic_forward(shape, lng, lat) END;

CREATE OR REPLACE FUNCTION gridsql._shape_inverse(shape text, x float8, y float8) RETURNS point
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE shape
    WHEN 'mercator' THEN point(degrees(x), gridsql._mercator_latitude(y))
    WHEN 'miller' THEN point(degrees(x), gridsql._mercator_latitude(0.8 * y) / 0.8)
    WHEN 'equirectangular' THEN point(degrees(x), degrees(y))
    WHEN 'equal_earth' THEN gridsql._equal_earth_inverse(x, y)
    WHEN 'robinson' THEN gridsql._robinson_inverse(x, y)
    WHEN 'eckert4' THEN gridsql._eckert4_inverse(x, y)
    ELSE gridsql._polyconic_inverse(shape, x, y) END;

-- From the rotated sphere to the map.
CREATE OR REPLACE FUNCTION gridsql._projection_forward(turned point, shape text, view float8[]) RETURNS point
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    lng float8 := gridsql._flush(abs(turned[0]));
    lat float8 := gridsql._flush(abs(turned[1]));
    unit point := gridsql._shape_forward(shape, lng, lat);
    -- Adding zero turns -0 into 0.
    x float8 := sign(turned[0]) * unit[0] * view[5] + 0;
    y float8 := sign(turned[1]) * unit[1] * view[6] + 0;
BEGIN
    RETURN CASE WHEN view[4] = 0 THEN point(x, y) ELSE gridsql._turn(x, y, view[4]) + point(0, 0) END;
END $$;

-- From the map to the rotated sphere. NULL off the map: there, the nearest longitude and latitude in range project
-- somewhere else.
CREATE OR REPLACE FUNCTION gridsql._projection_inverse(x float8, y float8, shape text, view float8[]) RETURNS point
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF NOT (abs(x) < 1e30::float8 AND abs(y) < 1e30::float8) THEN
        RETURN NULL;
    END IF;
    DECLARE
        upright point := gridsql._turn(gridsql._flush(x), gridsql._flush(y), -view[4]);
        across float8 := gridsql._flush(abs(upright[0]) / view[5]);
        up float8 := gridsql._flush(abs(upright[1]) / view[6]);
        guess point := gridsql._shape_inverse(shape, across, up);
        lng float8 := least(guess[0], 180);
        lat float8 := least(greatest(guess[1], 0), 90);
        back point := gridsql._shape_forward(shape, lng, lat);
        miss float8 := abs(back[0] - across) + CASE WHEN shape = 'mercator' THEN 0 ELSE abs(back[1] - up) END;
    BEGIN
        IF miss > @gridsql.projections.catalog.EDGE_TOLERANCE@ * (gridsql._shape_forward(shape, 180, 0))[0] THEN
            RETURN NULL;
        END IF;
        RETURN point(sign(upright[0]) * lng, sign(upright[1]) * lat);
    END;
END $$;
