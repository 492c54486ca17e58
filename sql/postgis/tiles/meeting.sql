-- Finds the tiled shapes that meet another. Two shapes meet if an edge of the tiled one touches the other, or else a
-- whole part of the other lies inside it, and then so does that part's first vertex.
-- Users' own functions call all of these, so their signatures and meanings never change.
-- needs: postgis/tiles/keys.sql postgis/airspace/volumes.sql

-- The points, lines and polygons of a shape under the one rule, each with its first vertex.
CREATE OR REPLACE FUNCTION gridsql._tile_parts(shape @postgis@.geometry)
RETURNS TABLE (part @postgis@.geometry, lng float8, lat float8)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 ROWS 1 AS $$
DECLARE
    region CONSTANT @postgis@.geometry := @postgis@.ST_SetSRID(gridsql._region(shape), 0);
    vertex @postgis@.geometry;
BEGIN
    FOREACH part IN ARRAY CASE WHEN @postgis@.ST_IsCollection(region) THEN gridsql._tile_members(region) ELSE ARRAY[region] END
    LOOP
        CONTINUE WHEN @postgis@.ST_IsEmpty(part);
        vertex := CASE @postgis@.ST_Dimension(part) WHEN 0 THEN part WHEN 1 THEN @postgis@.ST_StartPoint(part)
                  ELSE @postgis@.ST_StartPoint(@postgis@.ST_ExteriorRing(part)) END;
        lng := @postgis@.ST_X(vertex);
        lat := @postgis@.ST_Y(vertex);
        RETURN NEXT;
    END LOOP;
END $$;

CREATE OR REPLACE FUNCTION gridsql._tile_members(shape @postgis@.geometry) RETURNS @postgis@.geometry[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN ARRAY(SELECT (@postgis@.ST_Dump(shape)).geom);
END $$;

-- The ranges of tiles that a part's box spans at a level, and the tile of its first vertex. Here 180 is not -180.
-- A box of very many rows is one range, as the index then has fewer entries than there would be probes.
CREATE OR REPLACE FUNCTION gridsql._tile_probes(part @postgis@.geometry, lng float8, lat float8, level integer)
RETURNS TABLE (first bigint, last bigint, start bigint)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 ROWS 1 AS $$
DECLARE
    across CONSTANT float8 := gridsql._tile_across(level);
    up CONSTANT float8 := gridsql._tile_up(level);
    columns CONSTANT bigint := gridsql._tile_columns(level);
    box CONSTANT @postgis@.box3d := @postgis@.Box3D(part);
    top CONSTANT bigint := floor((@postgis@.ST_YMax(box) + 272) * up)::bigint * columns;
    east CONSTANT bigint := least(floor((@postgis@.ST_XMax(box) + 180) * across)::bigint, columns - 1);
    bottom CONSTANT bigint := floor((@postgis@.ST_YMin(box) + 272) * up)::bigint * columns;
BEGIN
    start := floor((lat + 272) * up)::bigint * columns + least(floor((lng + 180) * across)::bigint, columns - 1);
    first := bottom + least(floor((@postgis@.ST_XMin(box) + 180) * across)::bigint, east);
    last := CASE WHEN top - bottom > 10000 * columns THEN top ELSE bottom END + east;
    WHILE last <= top + east LOOP
        RETURN NEXT;
        first := first + columns;
        last := last + columns;
    END LOOP;
END $$;

CREATE OR REPLACE FUNCTION gridsql._tile_touches(
    piece @postgis@.geometry, edges @postgis@.geometry, part @postgis@.geometry, starts boolean, lng float8, lat float8)
RETURNS boolean LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 1 AS $$
BEGIN
    IF edges IS NULL THEN  -- the piece is the whole of a small shape
        RETURN gridsql._meets(part, @postgis@.ST_SetSRID(piece, 0));
    ELSIF starts THEN
        IF @postgis@.ST_Intersects(@postgis@.ST_CollectionExtract(@postgis@.ST_SetSRID(piece, 0), 3),
                                   @postgis@.ST_MakePoint(lng, lat)) THEN
            RETURN true;
        END IF;
    END IF;
    RETURN @postgis@.ST_Intersects(part, edges);
END $$;

-- Whether a tile shows that its shape meets a part, whose first vertex is (lng, lat), and is in the tile if `starts`.
CREATE OR REPLACE FUNCTION gridsql._tile_meets(
    piece @postgis@.geometry, edges @postgis@.geometry, part @postgis@.geometry, starts boolean, lng float8, lat float8)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN piece IS NULL THEN starts
            WHEN starts OR edges IS NULL OR edges OPERATOR(@postgis@.&&) part
            THEN gridsql._tile_touches(piece, edges, part, starts, lng, lat) ELSE false END;

-- Whether a shape has any height from bottom to top. One with no heights has them all.
CREATE OR REPLACE FUNCTION gridsql._tile_reaches(shape @postgis@.geometry, bottom float8, top float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN @postgis@.ST_Zmflag(shape) < 2 OR NOT (@postgis@.ST_ZMax(shape) < bottom OR @postgis@.ST_ZMin(shape) > top);

-- Whether a shape that meets a volume's footprint does so between its heights.
CREATE OR REPLACE FUNCTION gridsql._tile_enters(
    shape @postgis@.geometry, footprint @postgis@.geometry, bottom float8, top float8)
RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
BEGIN
    RETURN @postgis@.ST_Zmflag(shape) < 2 OR @postgis@.ST_ZMin(shape) >= bottom AND @postgis@.ST_ZMax(shape) <= top
        OR gridsql._meets_between(shape, gridsql._region(footprint), bottom, top);
END $$;
