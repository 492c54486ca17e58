-- Rebuilds a part that is invalid, out of range or drawn across ±180 as valid parts. Mirrors gridsql/boundaries.py.
-- needs: postgis/geometries.sql

CREATE OR REPLACE FUNCTION gridsql._in_world(box @postgis@.box3d) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN @postgis@.ST_XMin(box) >= -180 AND @postgis@.ST_XMax(box) <= 180
   AND @postgis@.ST_YMin(box) >= -90 AND @postgis@.ST_YMax(box) <= 90;

-- The faces that a ring goes round an odd number of times.
CREATE OR REPLACE FUNCTION gridsql._enclosed(ring @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1000 SET jit = off AS $$
DECLARE
    sliver CONSTANT float8 := @gridsql.boundaries.SLIVER@;
    polygon @postgis@.geometry := @postgis@.ST_MakePolygon(ring);
    length float8;
BEGIN
    IF @postgis@.ST_IsValidReason(polygon) = 'Valid Geometry' THEN
        RETURN polygon;
    END IF;
    length := @postgis@.ST_Length(@postgis@.ST_Scale(ring,
        1 / greatest(@postgis@.ST_XMax(ring) - @postgis@.ST_XMin(ring), sliver),
        1 / greatest(@postgis@.ST_YMax(ring) - @postgis@.ST_YMin(ring), sliver)));
    IF length > @gridsql.boundaries.MAX_TANGLE@ THEN
        RAISE numeric_value_out_of_range USING MESSAGE = format(
            'a ring that crosses itself is %s times as long as its box, over the limit of %s; are its vertices in order?',
            length::bigint, @gridsql.boundaries.MAX_TANGLE@);
    END IF;
    RETURN (
        SELECT coalesce(@postgis@.ST_Union(face), 'SRID=4326;POLYGON EMPTY')
        FROM (
            SELECT d.geom AS face, @postgis@.ST_PointOnSurface(d.geom) AS spot
            FROM @postgis@.ST_Dump(@postgis@.ST_Polygonize(ARRAY[@postgis@.ST_UnaryUnion(ring)])) AS d
            WHERE @postgis@.ST_Area(d.geom) > sliver * @postgis@.ST_Perimeter(d.geom) OFFSET 0
        ) AS faces
        -- GEOS counts the crossings from an index, but takes a spot on a spike for inside. Then they are counted here.
        WHERE CASE WHEN NOT @postgis@.ST_Intersects(polygon, gridsql._speck(spot)) THEN false
                   WHEN NOT @postgis@.ST_Intersects(ring, gridsql._speck(spot)) THEN true ELSE (
            SELECT count(*) % 2 = 1
            FROM @postgis@.ST_X(spot) AS x, @postgis@.ST_Y(spot) AS y, gridsql._edges(ring)
            WHERE y1 <= y AND y < y2 AND (x2 - x1) * (y - y1) > (x - x1) * (y2 - y1)
               OR y2 <= y AND y < y1 AND (x1 - x2) * (y - y2) > (x - x2) * (y1 - y2)) END);
END $$;

-- A part as valid geometries. A polygon keeps its outline as lines, since a spike holds points but has no area.
CREATE OR REPLACE FUNCTION gridsql._valid(part @postgis@.geometry) RETURNS SETOF @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1000 ROWS 2 SET jit = off AS $$
DECLARE
    rings @postgis@.geometry[];
    shell @postgis@.geometry;
BEGIN
    IF @postgis@.ST_IsValidReason(part) = 'Valid Geometry' THEN
        RETURN NEXT part;
    ELSIF @postgis@.ST_Dimension(part) < 2 THEN
        RETURN NEXT @postgis@.ST_StartPoint(part);  -- An invalid line has no length.
    ELSE
        rings := gridsql._rings(part);
        shell := gridsql._enclosed(rings[1]);
        RETURN QUERY SELECT coalesce(@postgis@.ST_Difference(shell, @postgis@.ST_Union(gridsql._enclosed(hole))), shell)
                     FROM unnest(rings[2:]) AS hole;
        RETURN QUERY SELECT gridsql._valid(rings[1]);
        RETURN QUERY SELECT CASE WHEN @postgis@.ST_Covers(shell, rim) THEN rim ELSE @postgis@.ST_Intersection(shell, rim) END
                     FROM unnest(rings[2:]) AS hole, gridsql._valid(hole) AS rim;
    END IF;
END $$;

-- The valid parts of one that lie within the world.
CREATE OR REPLACE FUNCTION gridsql._cut_to_world(part @postgis@.geometry) RETURNS SETOF @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1000 ROWS 2 SET jit = off AS $$
BEGIN
    RETURN QUERY SELECT cut.geom
    FROM gridsql._valid(part) AS whole, @postgis@.ST_Dump(whole) AS piece, @postgis@.ST_Dump(
        CASE WHEN gridsql._in_world(@postgis@.Box3D(piece.geom)) THEN piece.geom
             ELSE @postgis@.ST_Intersection(piece.geom, @postgis@.ST_MakeEnvelope(-180, -90, 180, 90, 4326)) END) AS cut
    WHERE NOT @postgis@.ST_IsEmpty(cut.geom);
END $$;

-- Whether an edge may span over 180° of longitude: if so, cutting the flattened edges to that length adds a vertex. An
-- open ring has an edge that this cannot see.
CREATE OR REPLACE FUNCTION gridsql._crosses_180(geom @postgis@.geometry) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5 AS $$
DECLARE
    box @postgis@.box3d := @postgis@.postgis_getbbox(geom);
BEGIN
    IF box IS NULL OR @postgis@.ST_XMax(box) - @postgis@.ST_XMin(box) <= 180 THEN
        RETURN false;
    ELSIF @postgis@.ST_Dimension(geom) = 2 AND NOT @postgis@.ST_IsClosed(geom) THEN
        RETURN true;
    END IF;
    geom := @postgis@.ST_Scale(geom, 1, 0);
    RETURN @postgis@.ST_NPoints(@postgis@.ST_Segmentize(geom, 180)) > @postgis@.ST_NPoints(@postgis@.ST_Segmentize(geom, 720));
END $$;

-- The turn that brings a step in longitude within 180°.
CREATE OR REPLACE FUNCTION gridsql._jump(step float8) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN CASE WHEN step < -180 THEN 1 WHEN step > 180 THEN -1 ELSE 0 END;

-- Which pole is held by a polygon's rings that circle one: the nearer, or where two do, the one beyond the hole. The
-- polygon is then the band between the two. Antarctica is published so, with its coast as the hole.
CREATE OR REPLACE FUNCTION gridsql._holds_north(rings @postgis@.geometry[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1000 SET jit = off AS $$
DECLARE
    means float8[] := ARRAY(
        SELECT sum((x2 - x1 + 360 * jump) * (y1 + y2)) / (720 * sum(jump))
        FROM unnest(rings) WITH ORDINALITY AS r (ring, n), gridsql._edges(ring), gridsql._jump(x2 - x1) AS jump
        GROUP BY n HAVING sum(jump) <> 0 ORDER BY n);
BEGIN
    RETURN coalesce(means[2] >= means[1], means[1] >= 0, true);
END $$;

-- A geography's ring without its jumps at ±180, once for each turn at which it shows in the world. One round a pole
-- is repeated until both its ends are out of sight, and is closed beyond the pole it holds.
CREATE OR REPLACE FUNCTION gridsql._unrolled(line @postgis@.geometry, north boolean) RETURNS @postgis@.geometry[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1000 SET jit = off AS $$
DECLARE
    path record;
    laps integer;
    copies @postgis@.geometry[];
    beyond CONSTANT float8 := CASE WHEN north THEN 91 ELSE -91 END;
BEGIN
    SELECT array_agg(x ORDER BY n) AS xs, array_agg(y ORDER BY n) AS ys, array_agg(turn ORDER BY n) AS turns,
           ceil((-180 - max(x + 360 * turn)) / 360)::integer AS first, floor((180 - min(x + 360 * turn)) / 360)::integer AS last
    INTO path
    FROM (
        SELECT n, x, y, sum(jump) OVER (ORDER BY n) AS turn
        FROM (
            SELECT n, x, y, gridsql._jump(x - lag(x) OVER (ORDER BY n)) AS jump
            FROM (SELECT d.path[1], @postgis@.ST_X(d.geom), @postgis@.ST_Y(d.geom)
                  FROM @postgis@.ST_DumpPoints(line) AS d) AS vertices (n, x, y)
        ) AS steps
    ) AS turned;
    laps := path.turns[cardinality(path.turns)];
    IF abs(laps) > 1 THEN
        RAISE invalid_parameter_value USING MESSAGE = format('a ring of the geography circles a pole %s times', abs(laps));
    END IF;
    -- Whole turns are summed first, so that a vertex within the world keeps its every bit.
    copies := ARRAY(
        SELECT @postgis@.ST_SetSRID(@postgis@.ST_MakeLine(ARRAY(
            SELECT @postgis@.ST_MakePoint(x + 360 * (turn + shift), y) FROM unnest(path.xs, path.ys, path.turns) AS v (x, y, turn))), 4326)
        FROM generate_series(path.first - abs(laps), path.last + abs(laps)) AS shift ORDER BY shift * laps, shift);
    IF laps = 0 THEN
        RETURN copies;
    END IF;
    line := @postgis@.ST_MakeLine(copies);
    RETURN ARRAY[@postgis@.ST_MakeLine(ARRAY[line,
        @postgis@.ST_SetSRID(@postgis@.ST_MakePoint(@postgis@.ST_X(@postgis@.ST_EndPoint(line)), beyond), 4326),
        @postgis@.ST_SetSRID(@postgis@.ST_MakePoint(@postgis@.ST_X(@postgis@.ST_StartPoint(line)), beyond), 4326),
        @postgis@.ST_StartPoint(line)])];
END $$;

-- The parts that hold what one part of a geography does.
CREATE OR REPLACE FUNCTION gridsql._short_way(part @postgis@.geometry) RETURNS SETOF @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1000 ROWS 2 SET jit = off AS $$
DECLARE
    rings @postgis@.geometry[];
    holes @postgis@.geometry[];
    north boolean;
BEGIN
    IF NOT gridsql._crosses_180(part) THEN
        RETURN NEXT part;
    ELSIF @postgis@.ST_Dimension(part) = 1 THEN
        -- A line keeps its heights. It is broken after each jump, whose far end is written past ±180.
        RETURN QUERY
        SELECT @postgis@.ST_MakeLine(vertex ORDER BY n)
        FROM (
            SELECT n, spot, turn, sum(abs(turn)) OVER (ORDER BY n) AS stretch
            FROM (
                SELECT n, spot, gridsql._jump(step) AS turn
                FROM (SELECT d.path[1], d.geom, @postgis@.ST_X(d.geom) - lag(@postgis@.ST_X(d.geom)) OVER (ORDER BY d.path[1])
                      FROM @postgis@.ST_DumpPoints(part) AS d) AS steps (n, spot, step)
            ) AS jumps
        ) AS stretches, LATERAL (
            SELECT stretch, spot UNION ALL SELECT stretch - 1, @postgis@.ST_Translate(spot, 360 * turn, 0) WHERE turn <> 0
        ) AS vertices (line, vertex)
        GROUP BY line HAVING count(*) > 1 ORDER BY line;
    ELSE
        rings := gridsql._rings(part);
        north := gridsql._holds_north(rings);
        holes := ARRAY(SELECT unnest(gridsql._unrolled(hole, north)) FROM unnest(rings[2:]) AS hole);
        RETURN QUERY SELECT gridsql._cut_to_world(@postgis@.ST_MakePolygon(shell, holes))
                     FROM unnest(gridsql._unrolled(rings[1], north)) AS shell;
    END IF;
END $$;

-- The same for all of a geography's vertices, given as a geometry.
CREATE OR REPLACE FUNCTION gridsql._all_short_way(flat @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1000 SET jit = off AS $$
BEGIN
    IF @postgis@.ST_Dimension(flat) = 2 THEN
        flat := gridsql._shape(flat);
    END IF;
    RETURN @postgis@.ST_Collect(ARRAY(SELECT gridsql._short_way(d.geom) FROM @postgis@.ST_Dump(flat) AS d));
END $$;
