-- The plan of totals/plans.sql for a geometry.
-- needs: totals/plans.sql postgis/scan/edges.sql

-- What a geometry holds, valid or not, changes only at its edges. So one point settles each gap between the cells that
-- those come near. A polygon's outline is first simplified, within the margin. One that crosses too many rows has all of
-- its rows for an edge.
CREATE OR REPLACE FUNCTION gridsql._totals_plan_geometry(geom @postgis@.geometry, level integer) RETURNS integer[]
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    most_crossings CONSTANT integer := 2000000;
    scale CONSTANT float8 := @gridsql._pg.totals.steps.PER_DEGREE@;
    margin CONSTANT float8 := 0.1 / scale;
    outline CONSTANT @postgis@.geometry := CASE WHEN @postgis@.ST_GeometryType(geom) LIKE '%Polygon'
        THEN @postgis@.ST_Simplify(@postgis@.ST_Boundary(geom), 0.99 * margin, true) ELSE geom END;
    plain CONSTANT boolean := gridsql._is_plain(geom);
    belt int8multirange;
    edge int8multirange;
BEGIN
    IF @postgis@.ST_IsEmpty(geom) THEN
        RETURN '{}';
    END IF;
    belt := gridsql._totals_runs(0, gridsql._totals_row(@postgis@.ST_YMin(geom), -1),
                                 360 * @gridsql._pg.totals.steps.PER_DEGREE@ - 1, gridsql._totals_row(@postgis@.ST_YMax(geom), 1));
    WITH edges AS MATERIALIZED (
        SELECT CASE WHEN y1 > y2 THEN x2 ELSE x1 END AS x1, least(y1, y2) AS y1,
               CASE WHEN y1 > y2 THEN x1 ELSE x2 END AS x2, greatest(y1, y2) AS y2,
               gridsql._totals_row(least(y1, y2) - margin, -1) AS first, gridsql._totals_row(greatest(y1, y2) + margin, 1) AS last
        FROM gridsql._edges(outline)
    ), crossings AS (
        SELECT r, CASE WHEN y1 >= south THEN x1 ELSE gridsql._edge_x(x1, y1, x2, y2, least(south, y2)) END AS xa,
                  CASE WHEN y2 <= north THEN x2 ELSE gridsql._edge_x(x1, y1, x2, y2, greatest(north, y1)) END AS xb
        FROM (SELECT *, r / scale - margin AS south, (r + 1) / scale + margin AS north
              FROM (SELECT x1, y1, x2, y2, generate_series(first, last) AS r FROM edges
                    WHERE (SELECT sum(last - first) FROM edges) <= most_crossings) AS each) AS bounded
        OFFSET 0
    )
    SELECT range_agg(int8range((r << 33) + west, (r << 33) + east + 1)) INTO edge
    FROM (SELECT DISTINCT r, gridsql._totals_column(least(xa, xb) - margin, -1) AS west,
                 gridsql._totals_column(greatest(xa, xb) + margin, 1) AS east FROM crossings) AS spans;
    edge := CASE WHEN edge IS NULL THEN belt ELSE gridsql._totals_wrap(edge) END;
    RETURN gridsql._totals_plan(edge, (
        SELECT coalesce(range_agg(int8range((r << 33) + start, (r << 33) + stop)), '{}')
        FROM (SELECT *, (start + stop) / 2::float8 / scale - 180 AS lng, (r + 0.5::float8) / scale AS lat
              FROM gridsql._lattice_split(belt - edge)) AS gaps
        WHERE CASE WHEN plain THEN @postgis@.ST_Intersects(geom, @postgis@.ST_SetSRID(@postgis@.ST_MakePoint(lng, lat), 4326))
                   ELSE gridsql._covers(geom, lng, lat, true) END), level);
END $$;
