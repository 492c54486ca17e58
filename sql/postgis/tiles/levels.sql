-- Chooses levels. Each level in use costs a probe for each point, so a shape keeps to those that its table has,
-- unless it is grossly unfit for them.
-- needs: postgis/tiles/cutting.sql postgis/airspace/volumes.sql

-- About how many tiles a shape has at a level.
CREATE OR REPLACE FUNCTION gridsql._tile_estimate(area float8, outline float8, parts integer, level integer)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN area * gridsql._tile_across(level) * gridsql._tile_up(level)
     + outline * (gridsql._tile_across(level) + gridsql._tile_up(level)) / 2 + parts;

-- For a slight shape, the finest level at which it can expect to be in at most three tiles. Each of those can hold all of
-- it, which is many times quicker than a cut. It is NULL for a shape of many vertices, or of more than some 15 km.
CREATE OR REPLACE FUNCTION gridsql._tile_home(box @postgis@.box3d, vertices integer) RETURNS integer
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    width CONSTANT float8 := greatest(@postgis@.ST_XMax(box) - @postgis@.ST_XMin(box), 1e-30);
    height CONSTANT float8 := greatest(@postgis@.ST_YMax(box) - @postgis@.ST_YMin(box), 1e-30);
    level integer;
BEGIN
    IF vertices <= 256 AND @postgis@.ST_XMax(box) < 179.9999 AND width + height < 1 THEN
        FOREACH level IN ARRAY '{7,5,4,3}'::integer[] LOOP
            IF (1 + width * gridsql._tile_across(level)) * (1 + height * gridsql._tile_up(level)) <= 3 THEN
                RETURN level;
            END IF;
        END LOOP;
    END IF;
    RETURN NULL;
END $$;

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
    IF @postgis@.ST_Dimension(shape) < 2 THEN  -- A raster would tell little of a short line.
        ideal := coalesce(gridsql._tile_home(box, vertices), ideal);
    END IF;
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

-- The level for a shape that comes alone, to a table with these `levels`. It never takes one that costs it much more than
-- its `ideal`, so the shapes that came first do not decide what later ones cost. It takes a coarser one, but if it is a
-- speck there, `spot` is its tile, which too many specks would crowd. A `slight` one is stored whole.
CREATE OR REPLACE FUNCTION gridsql._tile_choose(
    region @postgis@.geometry, levels integer[],
    OUT level integer, OUT ideal integer, OUT spot bigint, OUT slight boolean)
LANGUAGE plpgsql STABLE STRICT AS $$
DECLARE
    box CONSTANT @postgis@.box3d := @postgis@.Box3D(region);
    finer integer;
    each integer;
    fit record;
BEGIN
    ideal := gridsql._tile_home(box, @postgis@.ST_NPoints(region));
    slight := ideal IS NOT NULL;
    IF NOT slight THEN
        fit := gridsql._tile_fit(region, '{3}');
        ideal := CASE WHEN fit.ideal < 3 AND fit.tiles <= 8 * fit.budget THEN 3 ELSE fit.ideal END;
    END IF;
    FOREACH each IN ARRAY levels LOOP
        IF each <= ideal THEN
            level := greatest(level, each);
        ELSE
            finer := least(finer, each);
        END IF;
    END LOOP;
    IF NOT slight AND level < least(ideal, 3) THEN  -- There most points near it would need PostGIS.
        level := NULL;
    END IF;
    IF NOT slight AND finer IS NOT NULL AND level IS DISTINCT FROM ideal THEN
        -- A few large shapes with many tiles cost less than another level, but a table full of them does not. Each takes
        -- a chance, by its hash, in proportion to its tiles. So a coarser level comes after some 100,000 of those.
        fit := gridsql._tile_fit(region, ARRAY[finer]);
        IF fit.tiles <= 2 * fit.budget OR level IS NULL AND finer <= 3 AND fit.tiles <= 20000
            AND fit.tiles - 8 * fit.budget <= abs(hashtext(box::text) % 100000) THEN
            level := finer;
        END IF;
    END IF;
    IF level IS NULL THEN
        level := least(ideal, 5);
    ELSIF level < ideal AND (@postgis@.ST_XMax(box) - @postgis@.ST_XMin(box)) * gridsql._tile_across(level) < 0.25 THEN
        spot := gridsql._tile_far_key(@postgis@.ST_XMin(box), @postgis@.ST_YMin(box), gridsql._tile_across(level),
                                      gridsql._tile_up(level), gridsql._tile_columns(level));
    END IF;
END $$;

-- What is cut of a stored shape with these heights: NULL if it has nothing, and an error if it is bad.
CREATE OR REPLACE FUNCTION gridsql._tile_region(shape @postgis@.geometry, bottom float8, top float8) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    box CONSTANT @postgis@.box3d := @postgis@.Box3D(shape);
BEGIN
    IF (bottom IS NULL AND top IS NULL OR gridsql._check_volume(bottom, top)) AND @postgis@.ST_NPoints(shape) <= 256
        AND @postgis@.GeometryType(shape) IN ('POINT', 'LINESTRING', 'POLYGON') AND @postgis@.ST_SRID(shape) IN (0, 4326)
        AND gridsql._in_world(box) AND @postgis@.ST_IsValidReason(shape) = 'Valid Geometry' THEN
        -- _region would say the same, but within a savepoint it plans a query for each row.
        RETURN @postgis@.ST_SetSRID(@postgis@.ST_Force2D(shape), 0);
    END IF;
    shape := @postgis@.ST_SetSRID(gridsql._region(shape), 0);
    RETURN CASE WHEN NOT @postgis@.ST_IsEmpty(shape) THEN shape END;
END $$;

-- The tiles of a stored shape, at that of the levels which suits it best. Unless they are `fixed`, a shape that would
-- have far too many at any of them takes its own.
CREATE OR REPLACE FUNCTION gridsql._tile_cut(shape @postgis@.geometry, levels integer[], fixed boolean, bottom float8, top float8)
RETURNS TABLE (tile bigint, raster varbit, frame bigint, piece @postgis@.geometry, edges @postgis@.geometry)
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE ROWS 20 AS $$
DECLARE
    region CONSTANT @postgis@.geometry := gridsql._tile_region(shape, bottom, top);
    fit record;
BEGIN
    IF region IS NULL THEN
        RETURN;
    END IF;
    fit := gridsql._tile_fit(region, levels);
    IF NOT fixed AND (fit.level IS NULL OR fit.tiles > greatest(8 * fit.budget, 100000)) THEN
        fit := gridsql._tile_fit(region, ARRAY[fit.ideal]);
    END IF;
    IF fit.extent * gridsql._tile_up(fit.level) <= (CASE WHEN fit.level < 5 THEN 0.25 ELSE 1 END)
           AND @postgis@.ST_NPoints(region) <= 64 AND @postgis@.ST_XMax(region) < 179.9999
        OR @postgis@.ST_Dimension(region) < 2 AND gridsql._tile_home(@postgis@.Box3D(region), @postgis@.ST_NPoints(region)) >= fit.level
    THEN
        RETURN QUERY SELECT * FROM gridsql._tile_cut_small(region, fit.level);
    ELSIF gridsql._tile_check_count(fit.tiles, fit.level) THEN
        RETURN QUERY SELECT * FROM gridsql._tile_cut_large(region, fit.level);
    END IF;
END $$;

-- The same, with an error that says which row has the shape, unless `label` is NULL. That takes a savepoint.
CREATE OR REPLACE FUNCTION gridsql._tile_cut(
    shape @postgis@.geometry, levels integer[], fixed boolean, bottom float8, top float8, label text)
RETURNS TABLE (tile bigint, raster varbit, frame bigint, piece @postgis@.geometry, edges @postgis@.geometry)
LANGUAGE plpgsql IMMUTABLE ROWS 20 AS $$
BEGIN
    IF label IS NULL THEN
        RETURN QUERY SELECT * FROM gridsql._tile_cut(shape, levels, fixed, bottom, top);
        RETURN;
    END IF;
    BEGIN
        RETURN QUERY SELECT * FROM gridsql._tile_cut(shape, levels, fixed, bottom, top);
    EXCEPTION WHEN data_exception THEN
        RAISE USING ERRCODE = SQLSTATE, MESSAGE = format('cannot make tiles for %s: %s', label, SQLERRM);
    END;
END $$;
