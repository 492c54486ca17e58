-- What sql/postgis/tiles/templates makes of: CREATE TABLE zone (id integer PRIMARY KEY, geom geometry).
-- After a change to those, write it again with: GRIDSQL_WRITE_SAMPLE=1 pytest tests/tiling/test_sample.py

-- For a role under the table's policies: the key of each shape that holds a point, from the guarded view.
CREATE OR REPLACE FUNCTION public.zone_geom_tiles_guarded_at(lng float8, lat float8) RETURNS SETOF public.zone_geom_tiles_probes LANGUAGE sql STABLE ROWS 1
BEGIN ATOMIC
    SELECT l.across, l.up, l.columns, l.level, t.key1
    FROM gridsql._tile_rows(public.zone_geom_tiles_used('public.zone_geom_tiles_probes'::regclass)) AS l,
         LATERAL (SELECT gridsql._tile_square($1, $2, l.across, l.up) AS square) AS p,
         LATERAL (SELECT * FROM public.zone_geom_tiles_guarded AS t
                  WHERE t.tile = gridsql._tile_key($1, $2, l.across, l.up, l.columns) OFFSET 0) AS t
    WHERE CASE WHEN t.piece IS NULL THEN true
             WHEN get_bit(t.raster, p.square) = 0 THEN false WHEN get_bit(t.raster, p.square + 1) = 1 THEN true
             WHEN t.frame IS NOT NULL AND (t.frame >> (p.square >> 1 & 31)) & (t.frame >> (32 + (p.square >> 6))) & 1 = 0 THEN false
             ELSE gridsql._tile_piece_holds(t.piece, $1, $2) END ;
END;

-- The key of each shape that holds a point. The planner inlines this, and drops one arm of each CASE on _side_guarded.
--   For most roles, `l` is the levels, and this is an inner join of the point's tile at each to the open view.
--   For a role under the table's policies, `l` is the answer itself, and the open view is empty.
-- Behind an outer join to `once`, a point's tile and square are worked out once, and not for each tile that it meets.
CREATE OR REPLACE FUNCTION public.zone_geom_at(lng float8, lat float8) RETURNS TABLE (id integer)
LANGUAGE sql STABLE PARALLEL SAFE ROWS 1
BEGIN ATOMIC
    SELECT CASE WHEN gridsql._side_guarded('public.zone'::regclass) THEN p.key1 ELSE t.key1 END
    FROM (SELECT) AS once LEFT JOIN (
        SELECT gridsql._tile_key($1, $2, l.across, l.up, l.columns) AS tile,
               -- This is _tile_square, which the planner would read again for each use.
               CASE WHEN abs($1) < '179.9999' AND abs($2) <= '90'
                    THEN (floor(($2 + '272') * (l.up * '2048'))::bigint & '1984'
                          | (floor(($1 + '180') * (l.across * '64'))::bigint & '62'))::integer END AS square,
               l.level, l.key1
        FROM gridsql._tile_rows(CASE WHEN gridsql._side_guarded('public.zone'::regclass) THEN ARRAY(SELECT l FROM public.zone_geom_tiles_guarded_at($1, $2) AS l)
                                     ELSE public.zone_geom_tiles_used('public.zone_geom_tiles_probes'::regclass) END) AS l
    ) AS p ON true
    LEFT JOIN public.zone_geom_tiles_open AS t ON NOT gridsql._side_guarded('public.zone'::regclass)
    WHERE CASE WHEN gridsql._side_guarded('public.zone'::regclass) THEN p.level IS NOT NULL ELSE t.tile = p.tile AND CASE WHEN t.piece IS NULL THEN true
             WHEN get_bit(t.raster, p.square) = 0 THEN false WHEN get_bit(t.raster, p.square + 1) = 1 THEN true
             WHEN t.frame IS NOT NULL AND (t.frame >> (p.square >> 1 & 31)) & (t.frame >> (32 + (p.square >> 6))) & 1 = 0 THEN false
             ELSE gridsql._tile_piece_holds(t.piece, $1, $2) END  END;
END;

-- _at for one point, for a client that prepares nothing: PL/pgSQL keeps its plan for the session. It names _at in a
-- string, so after its schema is renamed it needs refresh_tiles.
CREATE OR REPLACE FUNCTION public.zone_geom_tiles_find(float8, float8) RETURNS TABLE (id integer)
LANGUAGE plpgsql STABLE ROWS 1 SET plan_cache_mode = force_generic_plan AS 'BEGIN RETURN QUERY SELECT * FROM public.zone_geom_at($1, $2); END';

-- Keeps the tiles in step with each row, from the WHEN clauses of the triggers: see side_tables/claims.sql. The clauses
-- get the row as it was written, so neither function reads the table, which a snapshot or a policy could hide.
CREATE OR REPLACE FUNCTION public.zone_geom_tiles_add(key1 integer, shape public.geometry, bottom float8, top float8) RETURNS boolean
LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp
BEGIN ATOMIC
    INSERT INTO public.zone_geom_tiles SELECT c.tile, $1,  c.raster, c.frame, c.piece, c.edges, c.run
    FROM gridsql._tile_cut_written(
        shape, bottom, top, CASE WHEN NULL IS NULL THEN ARRAY(SELECT level FROM public.zone_geom_levels) ELSE ARRAY[NULL]::integer[] END,
        CASE WHEN NULL IS NULL THEN 'public.zone_geom_levels'::regclass END, 'public.zone_geom_tiles'::regclass, 'the row with (id) = ' || ROW($1)::text) AS c
    ON CONFLICT DO NOTHING;  -- An error would tell a caller by hand where another's shape is.
    SELECT gridsql._side_vouch('public.zone'::regclass, 'public.zone_geom_tiles_mark'::regclass, 'tiles', 'zone_geom', true);
END;

CREATE OR REPLACE FUNCTION public.zone_geom_tiles_remove(key1 integer) RETURNS boolean
LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET jit = off SET enable_seqscan = off
BEGIN ATOMIC
    DELETE FROM public.zone_geom_tiles AS t WHERE t.key1 OPERATOR(pg_catalog.=) $1;
    SELECT gridsql._side_vouch('public.zone'::regclass, 'public.zone_geom_tiles_mark'::regclass, 'tiles', 'zone_geom', EXISTS (SELECT FROM public.zone_geom_tiles_mark));
END;

CREATE TRIGGER zone_geom_tiles_write AFTER INSERT ON public.zone FOR EACH ROW
WHEN (public.zone_geom_tiles_add(new.id, gridsql._as_geometry(new.geom), NULL, NULL))
EXECUTE FUNCTION gridsql._side_settle('gridsql tiles', 'zone_geom');

-- It names the shape only to be dropped with that column.
CREATE TRIGGER zone_geom_tiles_erase AFTER DELETE ON public.zone FOR EACH ROW
WHEN (CASE WHEN false THEN old.geom IS NULL ELSE public.zone_geom_tiles_remove(old.id) END)
EXECUTE FUNCTION gridsql._side_settle('gridsql tiles', 'zone_geom');

-- Of these two, _tiles_watch picks the one that compares the rows. An array has both calls made, and in order.
CREATE TRIGGER zone_geom_tiles_change AFTER UPDATE ON public.zone FOR EACH ROW
WHEN (CASE WHEN gridsql._tiles_watch('public.zone'::regclass, pg_column_size(new.geom))
                AND record_image_ne(ROW(old.geom, old.id), ROW(new.geom, new.id))
      THEN true = ALL (ARRAY[public.zone_geom_tiles_remove(old.id), public.zone_geom_tiles_add(new.id, gridsql._as_geometry(new.geom), NULL, NULL)]) END)
EXECUTE FUNCTION gridsql._side_settle('gridsql tiles', 'zone_geom');

CREATE TRIGGER zone_geom_tiles_set AFTER UPDATE OF geom, id ON public.zone FOR EACH ROW
WHEN (CASE WHEN NOT gridsql._tiles_watch('public.zone'::regclass, pg_column_size(new.geom))
                AND record_image_ne(ROW(old.geom, old.id), ROW(new.geom, new.id))
      THEN true = ALL (ARRAY[public.zone_geom_tiles_remove(old.id), public.zone_geom_tiles_add(new.id, gridsql._as_geometry(new.geom), NULL, NULL)]) END)
EXECUTE FUNCTION gridsql._side_settle('gridsql tiles 2 0 1 0 0', 'zone_geom');

CREATE TRIGGER zone_geom_tiles_grow AFTER INSERT OR UPDATE ON public.zone FOR EACH STATEMENT
WHEN (gridsql._side_outgrown('public.zone_geom_tiles'::regclass)) EXECUTE FUNCTION public.zone_geom_tiles_keep('gridsql tiles', 'zone_geom');
