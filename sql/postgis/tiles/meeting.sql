-- Finds the tiled shapes that meet another. Two shapes meet if an edge of the tiled one touches the other, or else a
-- whole part of the other lies inside it, and then so does that part's first vertex.
-- Users' own functions call most of these, so their signatures and meanings never change.
-- needs: postgis/tiles/cutting.sql postgis/airspace/volumes.sql

-- The ranges of tiles to test for a shape: each row of each part's box, at each level. With each come the part, and
-- the tile and square of its first vertex. Here 180 is not -180, as in ST_Intersects.
CREATE OR REPLACE FUNCTION gridsql._tile_probes(shape @postgis@.geometry, levels integer[])
RETURNS TABLE (first bigint, last bigint, start bigint, square integer, lng float8, lat float8, part @postgis@.geometry)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 ROWS 1 AS $$
DECLARE
    box @postgis@.box3d := @postgis@.Box3D(shape);
    parts @postgis@.geometry[];
    vertex @postgis@.geometry;
    level integer;
    across float8;
    up float8;
    columns bigint;
    rows bigint;
BEGIN
    -- An ordinary line is its own region, which saves asking GEOS. A NaN makes the length NaN, which sorts above all.
    IF @postgis@.GeometryType(shape) = 'LINESTRING' AND @postgis@.ST_Length(shape) BETWEEN '1e-9' AND '1e9'
        AND gridsql._in_world(box) AND gridsql._check_srid(@postgis@.ST_SRID(shape)) THEN
        parts := ARRAY[@postgis@.ST_SetSRID(@postgis@.ST_Force2D(shape), 0)];
    ELSE
        parts := ARRAY(SELECT (@postgis@.ST_Dump(@postgis@.ST_SetSRID(gridsql._region(shape), 0))).geom);
    END IF;
    FOREACH part IN ARRAY parts LOOP
        box := @postgis@.Box3D(part);
        CONTINUE WHEN box IS NULL;
        vertex := CASE @postgis@.ST_Dimension(part) WHEN 1 THEN @postgis@.ST_StartPoint(part) WHEN 0 THEN part
                  ELSE @postgis@.ST_StartPoint(@postgis@.ST_ExteriorRing(part)) END;
        lng := @postgis@.ST_X(vertex);
        lat := @postgis@.ST_Y(vertex);
        FOREACH level IN ARRAY levels LOOP
            across := gridsql._tile_across(level);
            up := gridsql._tile_up(level);
            columns := gridsql._tile_columns(level);
            square := gridsql._tile_square(lng, lat, across, up);
            start := gridsql._tile_key(least(lng, '179.99999999999997'), lat, across, up, columns);
            first := gridsql._tile_key(least(@postgis@.ST_XMin(box), '179.99999999999997'), @postgis@.ST_YMin(box), across, up, columns);
            last := gridsql._tile_key(least(@postgis@.ST_XMax(box), '179.99999999999997'), @postgis@.ST_YMax(box), across, up, columns);
            rows := last / columns - first / columns;
            -- Each range costs a probe and a copy of the part. Past some number, one range for them all is cheaper.
            IF rows > 0 AND rows * (pg_column_size(part) + 1000) < 10000000 THEN
                last := last - rows * columns;
                FOR n IN 1..rows LOOP
                    RETURN NEXT;
                    first := first + columns;
                    last := last + columns;
                END LOOP;
            END IF;
            RETURN NEXT;
        END LOOP;
    END LOOP;
END $$;

-- Whether a piece's polygons hold the first vertex of a part. PostGIS decides for a point, and GEOS for a line or a
-- polygon, and within a rounding error of an edge they differ. GEOS may fail on a piece, which is no valid polygon, so
-- there it is asked which edges cross the ray due east.
CREATE OR REPLACE FUNCTION gridsql._tile_starts_inside(
    piece @postgis@.geometry, edges @postgis@.geometry, part @postgis@.geometry, lng float8, lat float8)
RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1 AS $$
DECLARE
    vertex CONSTANT @postgis@.geometry := @postgis@.ST_MakePoint(lng, lat);
BEGIN
    piece := @postgis@.ST_CollectionExtract(@postgis@.ST_SetSRID(piece, 0), 3);
    IF @postgis@.ST_Dimension(part) = 0 OR NOT @postgis@.ST_DWithin(edges, vertex, 1e-12) THEN
        RETURN @postgis@.ST_Intersects(piece, vertex);
    END IF;
    RETURN EXISTS (
        SELECT FROM gridsql._edges(piece) AS e
        WHERE CASE WHEN (e.y1 <= lat) <> (e.y2 <= lat) THEN @postgis@.ST_Intersects(
            @postgis@.ST_MakeLine(vertex, @postgis@.ST_MakePoint(2000, lat)),
            @postgis@.ST_MakeLine(@postgis@.ST_MakePoint(e.x1, e.y1), @postgis@.ST_MakePoint(e.x2, e.y2))) END
        GROUP BY e.part HAVING count(*) % 2 = 1);
END $$;

-- Whether a part meets a tile's edges, or all of a small shape. ST_DWithin spares GEOS most misses of a short part.
CREATE OR REPLACE FUNCTION gridsql._tile_touches(piece @postgis@.geometry, edges @postgis@.geometry, part @postgis@.geometry)
RETURNS boolean LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 1 AS $$
BEGIN
    edges := coalesce(edges, @postgis@.ST_SetSRID(piece, 0));
    RETURN (pg_column_size(part) > 1000 OR @postgis@.ST_DWithin(part, edges, '1e-9')) AND gridsql._meets(part, edges);
END $$;

-- Most pieces are one ring that starts with all the tile's edges. Those are then not stored twice: `run` counts their
-- vertices, and `edges` is only the diagonal of their box.
CREATE OR REPLACE FUNCTION gridsql._tile_run(piece @postgis@.geometry, edges @postgis@.geometry) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN @postgis@.GeometryType(edges) = 'LINESTRING' AND @postgis@.GeometryType(piece) = 'POLYGON'
                 AND @postgis@.ST_NRings(piece) = 1 THEN @postgis@.ST_NPoints(edges) END;

CREATE OR REPLACE FUNCTION gridsql._tile_stored_edges(piece @postgis@.geometry, edges @postgis@.geometry)
RETURNS @postgis@.geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN gridsql._tile_run(piece, edges) IS NULL THEN edges ELSE @postgis@.ST_BoundingDiagonal(edges, true) END;

CREATE OR REPLACE FUNCTION gridsql._tile_edges(piece @postgis@.geometry, edges @postgis@.geometry, run integer)
RETURNS @postgis@.geometry LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 1 AS $$
BEGIN
    RETURN CASE WHEN run IS NULL THEN edges
                ELSE gridsql._tile_line(substring(@postgis@.ST_AsBinary(piece, 'XDR') FROM 14 FOR 16 * run)) END;
END $$;

-- Whether a tile shows that its shape meets a part. `starts` says that the part's first vertex is in the tile.
CREATE OR REPLACE FUNCTION gridsql._tile_meets(
    raster varbit, piece @postgis@.geometry, edges @postgis@.geometry, run integer, starts boolean, square integer,
    lng float8, lat float8, part @postgis@.geometry)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN piece IS NULL THEN starts
            WHEN starts AND CASE WHEN get_bit(raster, square) = 0 THEN false WHEN get_bit(raster, square + 1) = 1 THEN true
                ELSE gridsql._tile_starts_inside(piece, gridsql._tile_edges(piece, edges, run), part, lng, lat) END THEN true
            WHEN coalesce(edges, piece) OPERATOR(@postgis@.&&) part
                THEN gridsql._tile_touches(piece, gridsql._tile_edges(piece, edges, run), part)
            ELSE false END;

-- Whether a shape has any height from bottom to top. One with no heights has them all.
CREATE OR REPLACE FUNCTION gridsql._tile_reaches(shape @postgis@.geometry, bottom float8, top float8) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1 AS $$
BEGIN
    RETURN @postgis@.ST_Zmflag(gridsql._checked_heights(shape)) < 2 OR NOT (@postgis@.ST_ZMax(shape) < bottom OR @postgis@.ST_ZMin(shape) > top);
END $$;

-- Whether all of a shape is from bottom to top, so that meeting a volume's footprint is meeting the volume.
CREATE OR REPLACE FUNCTION gridsql._tile_between(shape @postgis@.geometry, bottom float8, top float8) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1 AS $$
BEGIN
    RETURN @postgis@.ST_Zmflag(shape) < 2 OR @postgis@.ST_ZMin(shape) >= bottom AND @postgis@.ST_ZMax(shape) <= top;
END $$;

-- Whether a route that meets a volume's footprint does so between its heights.
CREATE OR REPLACE FUNCTION gridsql._tile_enters(
    shape @postgis@.geometry, footprint @postgis@.geometry, bottom float8, top float8)
RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1 AS $$
BEGIN
    RETURN gridsql._meets_between(shape, gridsql._region(footprint), bottom, top);
END $$;
