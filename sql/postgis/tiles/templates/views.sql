-- The levels in use, as _tile_key wants them. The tiles' own index tells them, so they cannot be out of step.
-- The key is for the _at function, which passes rows of this type.
CREATE OR REPLACE VIEW {probes} AS
SELECT s.across, s.up, s.columns, s.level, {no_key}
FROM gridsql._tile_scales(CASE WHEN {level} IS NOT NULL THEN ARRAY[{level}]::integer[] ELSE gridsql._tile_levels(ARRAY(
    SELECT (SELECT tile FROM {tiles} WHERE tile >= start ORDER BY tile LIMIT 1) FROM unnest({level_starts}::bigint[]) AS start
)) END) AS s;

-- Every query asks these two, so they are PL/pgSQL, which plans them once for the session. Each is given its view, and
-- its body is kept_plan.sql. They run as the owner, since the reader of a user's view may not name this schema's objects.
CREATE OR REPLACE FUNCTION {used}(regclass, OUT answer {probes}[])
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER COST 1 SET search_path = pg_catalog, pg_temp AS {used_body};
CREATE OR REPLACE FUNCTION {ready}(regclass, OUT answer boolean)
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER COST 1 SET search_path = pg_catalog, pg_temp AS {ready_body};

-- The tiles, for a role that may read all the table's rows. The planner sees through this view, and asks its conditions
-- once, before it reads a tile. The last one is never run: naming the table makes a plan depend on the role.
CREATE OR REPLACE VIEW {open} AS
SELECT t.*, {key_hash} AS key_hash FROM {tiles} AS t
WHERE gridsql._side_owned({table_id}, {mark_id}, {kind}, {stem}) AND NOT {is_guarded}
  AND (SELECT gridsql._side_readable({table_id}, {kind}, {stem}, true) AND {ready}({state_id}))
  AND CASE WHEN false THEN EXISTS (SELECT FROM {table}) ELSE true END;

-- A row if the current role sees the row with this key, or at this place. A function, unlike a view, reads as its caller.
CREATE OR REPLACE FUNCTION {shows}({key_parameters}) RETURNS SETOF boolean LANGUAGE sql STABLE ROWS 1
BEGIN ATOMIC SELECT true FROM ONLY {table} AS z WHERE {row_has_key}; END;
CREATE OR REPLACE FUNCTION {place_shows}(place tid) RETURNS SETOF boolean LANGUAGE sql STABLE ROWS 1
BEGIN ATOMIC SELECT true FROM ONLY {table} AS z WHERE z.ctid = $1; END;

-- The tiles, for a role that the table's policies bind. OFFSET 0 keeps each test a lookup.
CREATE OR REPLACE VIEW {guarded} WITH (security_barrier) AS
SELECT t.*, {key_hash} AS key_hash FROM {tiles} AS t
WHERE {is_guarded} AND gridsql._side_mind_policies({table_id})
  AND (SELECT gridsql._side_readable({table_id}, {kind}, {stem}, false) AND {ready}({state_id}))
  AND {row_is_shown};
