-- Chooses levels. Each level in use costs a probe for each point, so a shape keeps to those that its table has,
-- unless it is grossly unfit for them.
-- needs: postgis/tiles/cutting.sql

-- About how many tiles a shape has at a level.
CREATE OR REPLACE FUNCTION gridsql._tile_estimate(area float8, outline float8, parts integer, level integer)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN area * gridsql._tile_across(level) * gridsql._tile_up(level)
     + outline * (gridsql._tile_across(level) + gridsql._tile_up(level)) / 2 + parts;

-- How a shape fits some levels, given from coarse to fine. `budget` is the number of tiles that it merits, and `ideal`
-- the level that it would take alone. It takes the finest `level` within eight budgets, or else the coarsest, and has
-- about `tiles` there. If it is a speck at that level, `spot` is its tile, which too many specks would crowd.
CREATE OR REPLACE FUNCTION gridsql._tile_fit(
    shape @postgis@.geometry, levels integer[], OUT level integer, OUT ideal integer, OUT tiles float8,
    OUT budget float8, OUT spot bigint, OUT extent float8)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    box CONSTANT @postgis@.box3d := @postgis@.Box3D(shape);
    area CONSTANT float8 := greatest(@postgis@.ST_Area(shape), 1e-30);
    outline CONSTANT float8 := greatest(@postgis@.ST_Perimeter(shape) + @postgis@.ST_Length(shape), 1e-30);
    parts CONSTANT integer := @postgis@.ST_NumGeometries(shape);
    vertices CONSTANT integer := @postgis@.ST_NPoints(shape);
    candidate integer;
BEGIN
    IF box IS NULL THEN
        RETURN;
    END IF;
    extent := greatest(@postgis@.ST_XMax(box) - @postgis@.ST_XMin(box), @postgis@.ST_YMax(box) - @postgis@.ST_YMin(box), 1e-30);
    budget := 2 * parts + 3 * sqrt(vertices) + vertices / 32;
    -- Level 5's tiles are some 100 m wide, which suits a house. Level 7 is for what is no larger than a car.
    ideal := CASE WHEN extent < 0.00005 THEN 7 ELSE 5 END;
    WHILE ideal > 1 AND gridsql._tile_estimate(area, outline, parts, ideal) > budget LOOP
        ideal := ideal - 1;
    END LOOP;
    FOREACH candidate IN ARRAY levels LOOP
        EXIT WHEN level IS NOT NULL AND gridsql._tile_estimate(area, outline, parts, candidate) > 8 * budget;
        level := candidate;
    END LOOP;
    tiles := gridsql._tile_estimate(area, outline, parts, level);
    IF level < ideal AND extent * gridsql._tile_across(level) < 0.25 AND abs(@postgis@.ST_XMin(box)) <= 360
        AND abs(@postgis@.ST_YMin(box)) <= 90 THEN
        spot := gridsql._tile_far_key(@postgis@.ST_XMin(box), @postgis@.ST_YMin(box), gridsql._tile_across(level),
                                      gridsql._tile_up(level), gridsql._tile_columns(level));
    END IF;
END $$;

-- The levels for all of a table's shapes. Each round adds the middle ideal of those that are still unfit.
CREATE OR REPLACE FUNCTION gridsql._tile_choose_levels(tbl regclass, col name) RETURNS integer[]
LANGUAGE plpgsql SET jit = off AS $$
DECLARE
    levels integer[] := '{}';
    added integer;
BEGIN
    LOOP
        EXECUTE format($query$
            WITH fits AS MATERIALIZED (
                SELECT (fit).* FROM (SELECT gridsql._tile_fit(gridsql._as_geometry(%I), $1) AS fit FROM ONLY %s OFFSET 0) AS each
            ), unfit AS (
                SELECT ideal, sum(budget) AS weight FROM fits
                WHERE ideal <> ALL ($1) AND (level IS NULL OR tiles > 8 * budget AND (tiles > 100000 OR (
                          SELECT sum(tiles) FILTER (WHERE tiles > 8 * budget) > greatest(sum(budget), 100000) FROM fits))
                      OR spot IN (SELECT spot FROM fits GROUP BY spot HAVING count(spot) > 32))
                GROUP BY ideal
            )
            SELECT min(ideal)
            FROM (SELECT ideal, sum(weight) OVER (ORDER BY ideal) / sum(weight) OVER () AS share FROM unfit) AS ranked
            WHERE share >= 0.5$query$, col, tbl) INTO added USING levels;
        EXIT WHEN added IS NULL;
        levels := ARRAY(SELECT unnest(levels || added) ORDER BY 1);
    END LOOP;
    RETURN levels;
END $$;

-- The tiles of a stored shape, at the level that suits it best.
CREATE OR REPLACE FUNCTION gridsql._tile_cut(shape @postgis@.geometry, levels integer[])
RETURNS TABLE (tile bigint, raster varbit, frame bigint, piece @postgis@.geometry, edges @postgis@.geometry)
LANGUAGE plpgsql IMMUTABLE STRICT ROWS 20 AS $$
DECLARE
    region @postgis@.geometry;
    fit record;
BEGIN
    region := @postgis@.ST_SetSRID(gridsql._region(shape), 0);
    IF @postgis@.ST_IsEmpty(region) THEN
        RETURN;
    END IF;
    fit := gridsql._tile_fit(region, levels);
    IF fit.extent * gridsql._tile_up(fit.level) <= (CASE WHEN fit.level < 5 THEN 0.25 ELSE 1 END)
        AND @postgis@.ST_NPoints(region) <= 64 AND @postgis@.ST_XMax(region) < 179.9999 THEN
        RETURN QUERY SELECT * FROM gridsql._tile_cut_small(region, fit.level);
    ELSIF gridsql._tile_check_count(fit.tiles, fit.level) THEN
        RETURN QUERY SELECT * FROM gridsql._tile_cut_large(region, fit.level);
    END IF;
END $$;

-- The same, with an error that says which row has the shape.
CREATE OR REPLACE FUNCTION gridsql._tile_cut(shape @postgis@.geometry, levels integer[], label text)
RETURNS TABLE (tile bigint, raster varbit, frame bigint, piece @postgis@.geometry, edges @postgis@.geometry)
LANGUAGE plpgsql IMMUTABLE STRICT ROWS 20 AS $$
BEGIN
    RETURN QUERY SELECT * FROM gridsql._tile_cut(shape, levels);
EXCEPTION WHEN data_exception THEN
    RAISE USING ERRCODE = SQLSTATE, MESSAGE = format('cannot make tiles for %s: %s', label, SQLERRM);
END $$;
