-- A map's graticule, outline and frame. Mirrors gridsql/projections/lines.py.
-- needs: postgis/projections/geometry.sql

CREATE OR REPLACE FUNCTION gridsql.graticule(
    projection text, step float8 DEFAULT 30,
    rotate float8[] DEFAULT NULL, angle float8 DEFAULT NULL, radius float8 DEFAULT NULL, parallel float8 DEFAULT NULL
) RETURNS @postgis@.geometry LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 100000 AS $$
BEGIN
    IF step IS NULL THEN
        RETURN NULL;
    END IF;
    step := gridsql._check_option('step', step, 0.5, 180);
    RETURN gridsql.project_geometry(@postgis@.ST_Collect(ARRAY(
        SELECT gridsql._line(ARRAY[point(i * step, -90), point(i * step, 90)])
        FROM generate_series(ceil(-180 / step)::integer, ceil(180 / step)::integer - 1) i
        UNION ALL
        SELECT gridsql._line(ARRAY[point(-180, i * step), point(180, i * step)])
        FROM generate_series(1 - ceil(90 / step)::integer, ceil(90 / step)::integer - 1) i
    )), projection, rotate, angle, radius, parallel);
END $$;
COMMENT ON FUNCTION gridsql.graticule(text, float8, float8[], float8, float8, float8) IS
'The meridians and parallels at the multiples of step degrees, as a MultiLineString on a world map.';

CREATE OR REPLACE FUNCTION gridsql.outline(
    projection text,
    rotate float8[] DEFAULT NULL, angle float8 DEFAULT NULL, radius float8 DEFAULT NULL, parallel float8 DEFAULT NULL
) RETURNS @postgis@.geometry LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 100000 AS $$
DECLARE
    view float8[];
BEGIN
    IF projection IS NULL THEN
        RETURN NULL;
    END IF;
    -- The sphere's rotation does not change the outline, and without it a vertex falls on each end of the equator.
    view := gridsql._projection_view(projection, rotate, angle, radius, parallel);
    view[1:3] := '{0,0,0}';
    RETURN (gridsql._project_polygons(
        @postgis@.ST_MakeEnvelope(-180, -90, 180, 90), gridsql._projection_shape(projection), view))[1];
END $$;
COMMENT ON FUNCTION gridsql.outline(text, float8[], float8, float8, float8) IS
'The Polygon that the whole globe fills on a world map. Mercator''s ends at ±85.05°, where it is square.';

CREATE OR REPLACE FUNCTION gridsql.frame(
    projection text,
    rotate float8[] DEFAULT NULL, angle float8 DEFAULT NULL, radius float8 DEFAULT NULL, parallel float8 DEFAULT NULL
) RETURNS @postgis@.geometry LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 100000 AS $$
DECLARE
    top CONSTANT float8 := @gridsql.projections.lines.HAO_FRAME@::float8;
    whole @postgis@.geometry := gridsql.outline(projection, rotate, angle, radius, parallel);
BEGIN
    IF gridsql._projection_shape(projection) = 'hao' THEN
        RETURN @postgis@.ST_Intersection(whole, @postgis@.ST_Rotate(@postgis@.ST_MakeEnvelope(-60, -top, 60, top),
            radians((gridsql._projection_view(projection, rotate, angle, radius, parallel))[4])));
    END IF;
    RETURN whole;
END $$;
COMMENT ON FUNCTION gridsql.frame(text, float8[], float8, float8, float8) IS
'The Polygon that a printed world map shows: its outline, less the four corners that Hao''s sheets cut off.';
