-- The key of each shape that holds a point. The planner inlines this, and drops one arm of each CASE on _side_guarded.
--   For most roles, `l` is the levels, and the query is an inner join of the point's tile at each to the open view.
--   For a role under the table's policies, `l` is the answer itself, from the guarded view, and the open view is empty.
-- Behind the outer join to `once`, a point's tile and square are worked out once, and not for each tile that it meets.
CREATE {or_replace} FUNCTION {at}(lng float8, lat float8{and_height}) RETURNS TABLE ({result})
LANGUAGE sql STABLE PARALLEL SAFE ROWS 1
BEGIN ATOMIC
    SELECT {found_key}
    FROM {once} (
        SELECT gridsql._tile_key({lng}, $2, {scale}, {row_length}) AS tile, gridsql._tile_square($1, $2, {scale}) AS square,
               l.level, {probe_key}
        FROM gridsql._tile_rows(CASE WHEN NOT {is_guarded} THEN ARRAY(SELECT l FROM {probes} AS l) ELSE ARRAY(
            SELECT ROW(l.across, l.up, l.columns, l.level, {tile_key})::{probes}
            FROM gridsql._tile_rows(ARRAY(SELECT l FROM {probes} AS l)) AS l,
                 LATERAL (SELECT * FROM {guarded} AS t WHERE t.tile = gridsql._tile_key({lng}, $2, l.across, l.up, l.columns) OFFSET 0) AS t
            WHERE gridsql._tile_holds(t.raster, t.frame, t.piece, gridsql._tile_square($1, $2, l.across, l.up), $1, $2) {and_reaches}
        ) END) AS l
    ) AS p {on_true}
    LEFT JOIN {open} AS t ON NOT {is_guarded}
    WHERE p.level IS NOT NULL AND CASE WHEN {is_guarded} THEN true ELSE
        t.tile = p.tile AND gridsql._tile_holds(t.raster, t.frame, t.piece, p.square, $1, $2) {and_reaches} END;
END;
