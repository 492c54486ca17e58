-- What the tiles' own triggers, views and functions call, so these signatures never change.
-- needs: postgis/tiles/levels.sql postgis/tiles/meeting.sql side_tables/health.sql

-- Whether to compare a shape before and after an UPDATE that does not set it. Only a BEFORE trigger can have changed
-- it, and for a large shape it is quicker to look for one.
CREATE OR REPLACE FUNCTION gridsql._tiles_watch(tbl regclass, bytes integer) RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF bytes IS NULL OR bytes < 2000 THEN
        RETURN true;
    END IF;
    RETURN EXISTS (SELECT FROM pg_catalog.pg_trigger WHERE tgrelid = tbl AND tgtype & 19 = 19);  -- ROW, BEFORE, UPDATE
END $$;

-- The tiles of a row that is being written. `levels` are those noted in `levels_table`, which a shape keeps to if it can.
-- With no `levels_table` the one level is fixed.
CREATE OR REPLACE FUNCTION gridsql._tile_cut_written(
    shape @postgis@.geometry, bottom float8, top float8, levels integer[], levels_table regclass, tiles regclass, label text)
RETURNS TABLE (tile bigint, raster varbit, frame bigint, piece @postgis@.geometry, edges @postgis@.geometry, run integer)
LANGUAGE plpgsql ROWS 5 AS $$
DECLARE
    -- What a SERIALIZABLE writer reads, another must not write, or one of them could fail. So it neither counts a
    -- tile's shapes nor notes a level. Readers find the levels in the tiles themselves.
    alone CONSTANT boolean := current_setting('transaction_isolation') = 'serializable';
    region @postgis@.geometry;
    choice record;
    level integer;
    crowded boolean;
BEGIN
    IF levels_table IS NULL THEN
        RETURN QUERY SELECT c.tile, c.raster, c.frame, c.piece,
                            gridsql._tile_stored_edges(c.piece, c.edges), gridsql._tile_run(c.piece, c.edges)
        FROM gridsql._tile_cut(shape, levels, true, bottom, top, label) AS c;
        RETURN;
    END IF;
    BEGIN
        region := gridsql._tile_region(shape, bottom, top);
    EXCEPTION WHEN data_exception THEN
        RAISE USING ERRCODE = SQLSTATE, MESSAGE = format('cannot make tiles for %s: %s', label, SQLERRM);
    END;
    IF region IS NULL THEN
        RETURN;
    END IF;
    choice := gridsql._tile_choose(region, levels);
    level := choice.level;
    -- One speck in four looks, which is enough to notice a crowd.
    IF choice.spot IS NOT NULL AND (alone OR hashfloat8(@postgis@.ST_XMin(region) + @postgis@.ST_YMax(region)) & 3 = 0) THEN
        IF NOT alone THEN
            EXECUTE format('SELECT EXISTS (SELECT FROM %s WHERE tile = $1 OFFSET 32)', tiles) INTO crowded USING choice.spot;
        END IF;
        level := CASE WHEN alone OR crowded THEN choice.ideal ELSE level END;
    END IF;
    IF level <> ALL (levels) AND NOT alone THEN  -- Two writers may each note it, as neither should wait for the other.
        EXECUTE format('INSERT INTO %s VALUES ($1)', levels_table) USING level;
    END IF;
    IF choice.slight THEN
        RETURN QUERY SELECT *, NULL::integer FROM gridsql._tile_cut_small(region, level);
    ELSE
        RETURN QUERY SELECT c.tile, c.raster, c.frame, c.piece,
                            gridsql._tile_stored_edges(c.piece, c.edges), gridsql._tile_run(c.piece, c.edges)
        FROM gridsql._tile_cut_large(region, level) AS c;
    END IF;
END $$;

-- A fault if there are tiles and the table has never had a row, as when a dump left out its data alone. A reader that a
-- TRUNCATE has overtaken sees the same, but also that the mark has been deleted.
CREATE OR REPLACE FUNCTION gridsql._tiles_rowless_fault(tbl regclass, stem text) RETURNS jsonb
LANGUAGE plpgsql STABLE PARALLEL SAFE COST 1 AS $$
DECLARE
    schema name;
    stray boolean;
BEGIN
    IF pg_relation_size(tbl) > 0 THEN
        RETURN NULL;
    END IF;
    SELECT s.schema INTO schema FROM gridsql._side_sets(tbl) AS s WHERE s.kind = 'tiles' AND s.stem = _tiles_rowless_fault.stem;
    EXECUTE format('SELECT EXISTS (TABLE %s) AND EXISTS (SELECT FROM %s WHERE xmax = 0)',
                   gridsql._side_object(schema, stem, '_tiles'), gridsql._side_object(schema, stem, '_tiles_mark')) INTO stray;
    RETURN CASE WHEN stray THEN gridsql._side_fault(tbl, 'tiles', stem, 'are of rows that it lacks, as after a restore without them') END;
END $$;

-- Whether a reader under the table's policies finds a key's row by its place, which the owner looks up.
-- It is IMMUTABLE for the reason that _side_guarded is.
CREATE OR REPLACE FUNCTION gridsql._tiles_by_place(tbl regclass) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN pg_catalog.has_table_privilege(tbl, 'SELECT') AND NOT (SELECT relforcerowsecurity FROM pg_catalog.pg_class WHERE oid = tbl);
END $$;

-- Whether the table has row security, which could hide a row from the owner's view and not from its reader.
CREATE OR REPLACE FUNCTION gridsql._tiles_secured(tbl regclass) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN relrowsecurity FROM pg_catalog.pg_class WHERE oid = tbl;
END $$;

-- unnest, but the planner expects one row. Unlike a subquery's, a function's rows cost next to nothing to read again.
CREATE OR REPLACE FUNCTION gridsql._tile_rows(rows anyarray) RETURNS SETOF anyelement
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1 ROWS 1 AS $$
BEGIN
    FOR n IN 1..cardinality(rows) LOOP
        RETURN NEXT rows[n];
    END LOOP;
END $$;

-- The levels in use, from the first tile at or after the start of each. With none there is still one, so that a point is
-- checked, and the tiles' faults are looked for.
CREATE OR REPLACE FUNCTION gridsql._tile_levels(firsts bigint[]) RETURNS integer[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1 AS $$
DECLARE
    levels integer[];
    first bigint;
    last bigint;
BEGIN
    FOREACH first IN ARRAY array_remove(firsts, NULL) LOOP
        IF first IS DISTINCT FROM last THEN
            levels := levels || gridsql._tile_level(first);
            last := first;
        END IF;
    END LOOP;
    RETURN coalesce(levels, '{3}');
END $$;
