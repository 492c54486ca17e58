-- The totals of a geometry, and clusters as a vector tile. Users' own functions call these, but for the last, so their
-- signatures never change.
-- needs: totals/creating.sql postgis/totals/plans.sql postgis/ranges.sql

CREATE OR REPLACE FUNCTION gridsql._totals_of_geometry(tbl regclass, stem text, geom @postgis@.geometry, level integer, filter jsonb)
RETURNS SETOF record LANGUAGE plpgsql STABLE SET jit = off SET extra_float_digits = 1 AS $$
DECLARE
    shape CONSTANT @postgis@.geometry := gridsql._shape(geom);
    has_area CONSTANT boolean := @postgis@.ST_Dimension(shape) = 2 IS TRUE;
BEGIN
    RETURN QUERY EXECUTE gridsql._totals_region_query(tbl, stem, filter, level, gridsql._box_of(shape, 0),
        CASE WHEN gridsql._is_plain(shape) THEN 'gridsql._holds' ELSE 'gridsql._covers' END || '($2, {lng}, {lat})', has_area)
    USING CASE WHEN has_area THEN gridsql._totals_plan_geometry(shape, level) END, shape;
END $$;

-- A point in a tile's own coordinates. A cluster can lie just outside its tile, where a map would not draw it.
CREATE OR REPLACE FUNCTION gridsql._totals_tile_point(z integer, x integer, y integer, lng float8, lat float8)
RETURNS @postgis@.geometry LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
RETURN @postgis@.ST_MakePoint(greatest(0, least(4095, floor(4096 * ((lng + 180) / 360 * (1 << z) - x)))),
                              greatest(0, least(4095, floor(4096 * ((1 - asinh(tand(lat)) / pi()) / 2 * (1 << z) - y)))));

-- Those of a URL's parameters that name a column. The others, such as a token, are for someone else.
CREATE OR REPLACE FUNCTION gridsql._totals_url_filter(tbl regclass, query json) RETURNS jsonb
LANGUAGE sql STABLE STRICT PARALLEL SAFE
RETURN (SELECT jsonb_object_agg(key, value) FROM json_each(query)
        WHERE key IN (SELECT attname FROM pg_catalog.pg_attribute WHERE attrelid = tbl AND attnum > 0));

CREATE OR REPLACE FUNCTION gridsql._totals_add_postgis(marks jsonb) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    geometry CONSTANT regtype := pg_typeof(NULL::@postgis@.geometry);
BEGIN
    EXECUTE gridsql._side_fill(@file:postgis/totals/templates/functions.sql@, marks || jsonb_build_object(
        'geometry', geometry, 'as_mvt', (SELECT typnamespace::regnamespace || '.ST_AsMVT' FROM pg_type WHERE oid = geometry),
        'floats', gridsql._side_each(', gridsql._total_as_float(gridsql._exact(c.{result})) AS {result}', '', marks -> 'summed')));
END $$;
