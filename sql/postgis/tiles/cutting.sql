-- Cuts a region into tiles. Nothing is clipped, as that would move a slanted edge by a rounding error: a tile keeps
-- the very edges that come near it.
-- needs: postgis/regions.sql postgis/tiles/keys.sql

-- A ring or a line from big-endian coordinates, 16 bytes for each vertex.
CREATE OR REPLACE FUNCTION gridsql._tile_line(coordinates bytea) RETURNS @postgis@.geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN @postgis@.ST_GeomFromEWKB(decode('0000000002', 'hex') || int4send(length(coordinates) / 16) || coordinates);

-- A piece as _tile_piece_holds wants it: a collection has SRID 4326, and anything else has 0.
CREATE OR REPLACE FUNCTION gridsql._tile_piece(shape @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE @postgis@.GeometryType(shape) WHEN 'GEOMETRYCOLLECTION' THEN @postgis@.ST_SetSRID(shape, 4326) ELSE shape END;
END $$;

-- Several geometries as the simplest one.
CREATE OR REPLACE FUNCTION gridsql._tile_gather(shapes @postgis@.geometry[]) RETURNS @postgis@.geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE cardinality(shapes) WHEN 1 THEN shapes[1]
            ELSE @postgis@.ST_CollectionHomogenize(@postgis@.ST_Collect(shapes)) END;

-- Runs of a line's edges. Run [a, b) is vertices a to b of `coordinates`, and is a point if it has no length.
CREATE OR REPLACE FUNCTION gridsql._tile_runs(coordinates bytea, runs int4multirange) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN gridsql._tile_gather(ARRAY(
        SELECT CASE WHEN @postgis@.ST_XMin(line) = @postgis@.ST_XMax(line) AND @postgis@.ST_YMin(line) = @postgis@.ST_YMax(line)
                    THEN @postgis@.ST_StartPoint(line) ELSE line END
        FROM unnest(runs) AS run,
             gridsql._tile_line(substring(coordinates FROM 16 * lower(run) + 1 FOR 16 * (upper(run) - lower(run) + 1))) AS line));
END $$;

-- Where a vertex lies from (u, v), in squares: 0 is north-west, and so on clockwise.
CREATE OR REPLACE FUNCTION gridsql._tile_quadrant(x float8, y float8, u float8, v float8, across float8, up float8)
RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN (y + '272') * up > v THEN ((x + '180') * across > u)::integer
            ELSE 3 - ((x + '180') * across > u)::integer END;

-- The runs of a ring's edges that come near a tile, and a short ring that winds around the tile's points as it does.
-- Run [a, b) is vertices a to b of `coordinates`, where the ring is `first` to `last`. Each run ends outside the tile,
-- and the short ring goes on to the next by way of far corners, which it reaches within one quadrant around the
-- tile's middle (u, v). That never crosses the ray due west of there, so it adds the turns of the edges left out.
CREATE OR REPLACE FUNCTION gridsql._tile_ring(
    coordinates bytea, runs int4multirange, first integer, last integer, turns integer,
    u float8, v float8, across float8, up float8) RETURNS @postgis@.geometry[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    corners CONSTANT bytea := float8send(-1000) || float8send(1000) || float8send(1000) || float8send(1000)
        || float8send(1000) || float8send(-1000) || float8send(-1000) || float8send(-1000);  -- clockwise from north-west
    each int4range[] := ARRAY[range_merge(runs)];
    run int4range;
    chain bytea;
    path bytea := '';
    line @postgis@.geometry;
    lines @postgis@.geometry[];
    vertex @postgis@.geometry;
    corner integer;
    goal integer;
    home integer;
BEGIN
    IF runs @> int4range(first, last) THEN
        chain := substring(coordinates FROM 16 * first + 1 FOR 16 * (last - first + 1));
        line := gridsql._tile_line(chain);
        RETURN ARRAY[line, line];
    ELSIF NOT runs @> each[1] THEN
        each := ARRAY(SELECT unnest(runs));
    END IF;
    FOREACH run IN ARRAY each || NULL::int4range LOOP
        IF run IS NULL THEN
            goal := home - 4 * turns;
        ELSIF lower(run) = first AND upper(runs) = last THEN  -- it goes on from the last run
            CONTINUE;
        ELSE
            chain := substring(coordinates FROM 16 * lower(run) + 1 FOR 16 * (upper(run) - lower(run) + 1));
            IF upper(run) = last AND lower(runs) = first THEN
                chain := chain || substring(coordinates FROM 16 * first + 17
                                            FOR 16 * (upper(each[1]) - first));
            END IF;
            line := gridsql._tile_line(chain);
            lines := array_append(lines, line);
            vertex := @postgis@.ST_StartPoint(line);
            goal := gridsql._tile_quadrant(@postgis@.ST_X(vertex), @postgis@.ST_Y(vertex), u, v, across, up);
            home := coalesce(home, goal);
        END IF;
        WHILE corner IS NOT NULL LOOP
            path := path || substring(corners FROM 16 * (corner & 3) + 1 FOR 16);
            corner := CASE WHEN corner < goal THEN corner + 1 WHEN corner > goal THEN corner - 1 END;
        END LOOP;
        EXIT WHEN run IS NULL;
        path := path || chain;
        vertex := @postgis@.ST_EndPoint(line);
        corner := gridsql._tile_quadrant(@postgis@.ST_X(vertex), @postgis@.ST_Y(vertex), u, v, across, up);
    END LOOP;
    path := path || substring(path FOR 16);
    RETURN ARRAY[gridsql._tile_gather(lines), gridsql._tile_line(path)];
END $$;

-- Those of the bits from low to high that are among bits 0 to 31.
CREATE OR REPLACE FUNCTION gridsql._tile_bits(low bigint, high bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (2::bigint << least(high, 31)::integer) - (1::bigint << greatest(low, 0)::integer);

-- The tiles of a region that is no larger than one, with no scan: each holds all of it, and the frame of its box.
CREATE OR REPLACE FUNCTION gridsql._tile_cut_small(region @postgis@.geometry, level integer)
RETURNS TABLE (tile bigint, raster varbit, frame bigint, piece @postgis@.geometry, edges @postgis@.geometry)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 2 AS $$
DECLARE
    margin CONSTANT float8 := gridsql._tile_margin();
    box CONSTANT @postgis@.box3d := @postgis@.Box3D(region);
    west bigint := greatest(floor((@postgis@.ST_XMin(box) + 180 - margin) * gridsql._tile_across(level) * 32), 0);
    east bigint := floor((@postgis@.ST_XMax(box) + 180 + margin) * gridsql._tile_across(level) * 32);
    south bigint := floor((@postgis@.ST_YMin(box) + 272 - margin) * gridsql._tile_up(level) * 32);
    north bigint := floor((@postgis@.ST_YMax(box) + 272 + margin) * gridsql._tile_up(level) * 32);
    x bigint;
    y bigint;
BEGIN
    piece := gridsql._tile_piece(region);
    FOR r IN 0..north / 32 - south / 32 LOOP
        FOR c IN 0..east / 32 - west / 32 LOOP
            x := west / 32 + c;
            y := south / 32 + r;
            tile := y * gridsql._tile_columns(level) + x;
            frame := gridsql._tile_bits(west - 32 * x, east - 32 * x) | (gridsql._tile_bits(south - 32 * y, north - 32 * y) << 32);
            RETURN NEXT;
        END LOOP;
    END LOOP;
END $$;

-- The rings, lines and points of a region as lines, with the number of their part. Kind 1 is an outer ring, 2 a hole,
-- 3 a line or a point. Kind 4 is what lies on 180, moved to -180, where points on that meridian look for it.
CREATE OR REPLACE FUNCTION gridsql._tile_outlines(region @postgis@.geometry)
RETURNS TABLE (part integer, kind integer, line @postgis@.geometry)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    member @postgis@.geometry;
BEGIN
    part := 0;
    FOR member IN SELECT (@postgis@.ST_Dump(region)).geom LOOP
        CONTINUE WHEN @postgis@.ST_IsEmpty(member);
        part := part + 1;
        IF @postgis@.ST_Dimension(member) = 2 THEN
            kind := 1;
            FOR line IN SELECT @postgis@.ST_ExteriorRing((@postgis@.ST_DumpRings(member)).geom) LOOP
                CONTINUE WHEN line IS NULL OR @postgis@.ST_IsEmpty(line);
                RETURN NEXT;
                kind := 2;
            END LOOP;
        ELSE
            kind := 3;
            line := CASE @postgis@.ST_Dimension(member) WHEN 1 THEN member ELSE @postgis@.ST_MakeLine(member, member) END;
            RETURN NEXT;
        END IF;
    END LOOP;
    IF @postgis@.ST_XMax(region) = 180 THEN
        RETURN QUERY SELECT 0, 4, @postgis@.ST_MakeLine(
            @postgis@.ST_MakePoint(-180, CASE e.x1 WHEN 180 THEN e.y1 ELSE e.y2 END),
            @postgis@.ST_MakePoint(-180, CASE e.x2 WHEN 180 THEN e.y2 ELSE e.y1 END))
        FROM gridsql._edges(region) AS e WHERE 180 IN (e.x1, e.x2);
    END IF;
END $$;

CREATE OR REPLACE FUNCTION gridsql._tile_check_count(count float8, level integer) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    most CONSTANT integer := 1000000;
BEGIN
    IF count > most THEN
        RAISE numeric_value_out_of_range USING MESSAGE = format(
            'the shape would have about %s tiles at level %s, and the limit is %s; use a coarser level',
            ceil(count)::numeric, level, most);
    END IF;
    RETURN true;
END $$;

-- The tiles of any region, by one scan of its edges. u and v count squares as _tile_key counts tiles. An edge marks
-- the squares near it, and where it crosses the middle of a row of squares, it flips all those to the east.
CREATE OR REPLACE FUNCTION gridsql._tile_cut_large(region @postgis@.geometry, level integer)
RETURNS TABLE (tile bigint, raster varbit, frame bigint, piece @postgis@.geometry, edges @postgis@.geometry)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 20
SET jit = off SET plan_cache_mode = force_generic_plan SET work_mem = '32MB' AS $$
#variable_conflict use_column
DECLARE
    across CONSTANT float8 := gridsql._tile_across(level) * 32;
    up CONSTANT float8 := gridsql._tile_up(level) * 32;
    columns CONSTANT bigint := gridsql._tile_columns(level);
    du CONSTANT float8 := gridsql._tile_margin() * across;
    dv CONSTANT float8 := gridsql._tile_margin() * up;
    nears CONSTANT varbit := ('x' || repeat('A', 512))::varbit;
    ones CONSTANT varbit := nears | (nears >> 1);
    everything CONSTANT @postgis@.geometry := 'LINESTRING(-1000 1000, 1000 1000, 1000 -1000, -1000 -1000, -1000 1000)';
    parts integer[];
    kinds integer[];
    lines @postgis@.geometry[];
    firsts integer[];
    lasts integer[];
    coordinates bytea;
BEGIN
    SELECT array_agg(part), array_agg(kind), array_agg(line), array_agg(stop - vertices), array_agg(stop - 1),
           string_agg(substring(@postgis@.ST_AsBinary(line, 'XDR') FROM 10), '')
    INTO parts, kinds, lines, firsts, lasts, coordinates
    FROM (SELECT part, kind, line, @postgis@.ST_NPoints(line) AS vertices,
                 sum(@postgis@.ST_NPoints(line)) OVER (ROWS UNBOUNDED PRECEDING) AS stop
          FROM gridsql._tile_outlines(region)) AS outlines;

    RETURN QUERY
    WITH vertices AS (
        SELECT ring::integer, first + (vertex).path[1] - 1 AS n, last,
               (@postgis@.ST_X((vertex).geom) + '180') * across AS u, (@postgis@.ST_Y((vertex).geom) + '272') * up AS v
        FROM (SELECT ring, first, last, @postgis@.ST_DumpPoints(line) AS vertex
              FROM unnest(lines, firsts, lasts) WITH ORDINALITY AS o (line, first, last, ring) OFFSET 0) AS dumped
        OFFSET 0
    ), segments AS (
        SELECT ring, n, u1, v1, u2, v2, floor(least(v1, v2) - dv)::bigint AS low, floor(greatest(v1, v2) + dv)::bigint AS high
        FROM (SELECT ring, n, last, u AS u1, v AS v1, lead(u) OVER () AS u2, lead(v) OVER () AS v2 FROM vertices) AS pairs
        WHERE n < last OFFSET 0
    ), crossings AS (
        -- Where an edge enters and leaves a row of squares, at its southern end and at its northern.
        SELECT ring, n, u1, v1, u2, v2, low, high, r,
               CASE WHEN r = low THEN CASE WHEN v1 <= v2 THEN u1 ELSE u2 END
                    WHEN r - dv <= least(v1, v2) THEN CASE WHEN v1 <= v2 THEN u1 ELSE u2 END
                    ELSE u1 + (u2 - u1) * ((least(r - dv, greatest(v1, v2)) - v1) / (v2 - v1)) END AS ua,
               CASE WHEN r = high THEN CASE WHEN v1 <= v2 THEN u2 ELSE u1 END
                    WHEN r + 1 + dv >= greatest(v1, v2) THEN CASE WHEN v1 <= v2 THEN u2 ELSE u1 END
                    ELSE u1 + (u2 - u1) * ((greatest(r + 1 + dv, least(v1, v2)) - v1) / (v2 - v1)) END AS ub
        FROM (SELECT *, generate_series(low, high) AS r FROM segments) AS each OFFSET 0
    ), spans AS (
        -- An edge that crosses the middle of a row of tiles turns around the tiles east of the last that it is near.
        SELECT ring, n, r >> 5 AS y, (r & 31)::integer AS j,
               floor(least(ua, ub) - du)::bigint AS west, floor(greatest(ua, ub) + du)::bigint AS east,
               (v1 <= r + '0.5'::float8) <> (v2 <= r + '0.5'::float8) AS flips,
               CASE WHEN low < high AND CASE WHEN (u1 <= u2) = (v1 <= v2) THEN r = high OR r & 31 = 31
                                             ELSE r = low OR r & 31 = 0 END
                    THEN (v2 <= (r | 31) - 15)::integer - (v1 <= (r | 31) - 15)::integer
               END AS turn
        FROM crossings OFFSET 0
    ), marks AS (
        -- The two bits of each square from the first that the edge is near, and of those after its last.
        SELECT ring, n, y, x, j, flips, turn, east >> 5 = x AS ends,
               CASE WHEN west >> 5 = x THEN ~(-1::bigint << 2 << (62 - 2 * (west & 31)::integer)) ELSE -1 END AS onward,
               CASE WHEN east >> 5 = x THEN ~(-1::bigint << (62 - 2 * (east & 31)::integer)) ELSE 0 END AS beyond
        FROM (SELECT *, generate_series(west >> 5, east >> 5) AS x FROM spans) AS each
        OFFSET 0
    ), ring_tiles AS (
        SELECT ring, y, x, range_agg(int4range(n, n + 1)) AS runs,
               bit_or((onward # beyond)::bit(64)::bit(2048) >> 64 * j) AS near,
               bit_xor(beyond::bit(64)::bit(2048) >> 64 * j) FILTER (WHERE flips AND ends) AS flipped,
               bit_xor(1 << (31 - j)) FILTER (WHERE flips AND ends) AS carry,
               sum(turn) FILTER (WHERE ends) AS turn
        FROM marks GROUP BY ring, y, x
    ), ring_pieces AS (
        SELECT parts[ring] AS part, kinds[ring] AS kind, y, x, near, flipped, carry,
               CASE WHEN kinds[ring] <= 2 THEN gridsql._tile_ring(
                        coordinates, runs, firsts[ring], lasts[ring], coalesce(sum(turn) OVER westward, 0)::integer,
                        x * 32 + 16, y * 32 + 16, across, up)
                    ELSE ARRAY[gridsql._tile_runs(coordinates, runs)] END AS cut
        FROM ring_tiles
        WINDOW westward AS (PARTITION BY ring, y ORDER BY x ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
        OFFSET 0
    ), part_tiles AS (
        SELECT part, y, x, min(kind) AS kind, bit_or(near) AS near, coalesce(bit_xor(flipped), ~ones) AS flipped,
               coalesce(bit_xor(carry) FILTER (WHERE kind <= 2), 0) AS carry,
               (array_agg(cut[2]) FILTER (WHERE kind = 1))[1] AS shell,
               array_agg(cut[2]) FILTER (WHERE kind = 2) AS holes,
               gridsql._tile_gather(array_agg(cut[1])) AS edges
        FROM ring_pieces GROUP BY part, y, x
    ), carried AS MATERIALIZED (
        SELECT *, bit_xor(carry) OVER eastward AS leaving, lead(x) OVER eastward AS following
        FROM part_tiles WINDOW eastward AS (PARTITION BY part, y ORDER BY x ROWS UNBOUNDED PRECEDING)
    ), shares AS (
        SELECT y * columns + x AS tile, kind, edges,
               CASE WHEN kind > 2 THEN near & nears ELSE (near & nears) | (~near & (flipped # ('x' || replace(replace(
                   (leaving # carry)::bit(32)::text, '0', '0000000000000000'), '1', 'FFFFFFFFFFFFFFFF'))::varbit))
               END AS raster,
               CASE WHEN kind > 2 THEN edges WHEN holes IS NULL THEN @postgis@.ST_MakePolygon(shell)
                    ELSE @postgis@.ST_MakePolygon(coalesce(shell, everything), holes) END AS piece
        FROM carried WHERE x BETWEEN 0 AND columns - 1
        UNION ALL
        SELECT y * columns + generate_series(x + 1, following - 1), 0, NULL, ones, NULL
        FROM carried WHERE leaving <> 0 AND following > x + 1
    )
    SELECT tile, CASE WHEN NOT whole THEN raster END, NULL::bigint,
           CASE WHEN NOT whole THEN gridsql._tile_piece(gridsql._tile_gather(pieces)) END,
           CASE WHEN NOT whole THEN coalesce(gridsql._tile_gather(edges), 'POINT EMPTY') END
    FROM (SELECT tile, bit_or(raster) = ones AS whole, bit_or(raster)::varbit AS raster,
                 array_agg(piece) AS pieces, array_agg(edges) FILTER (WHERE kind < 4) AS edges
          FROM shares GROUP BY tile) AS merged;
END $$;
