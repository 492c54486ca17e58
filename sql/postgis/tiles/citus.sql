-- Tiles of a Citus reference table. Its side tables are reference tables too, so each server has a copy of the one shard
-- of each, under the same name. Citus cannot plan an inlined function that reads its tables, nor let a trigger on a
-- shard write to them, so both name the shards, which to PostgreSQL are plain tables.

-- Whether a table is a reference table. One that Citus spreads in any other way is refused.
CREATE OR REPLACE FUNCTION gridsql._tiles_on_citus(tbl regclass) RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
DECLARE
    reference boolean;
BEGIN
    IF to_regclass('pg_catalog.pg_dist_partition') IS NOT NULL THEN
        SELECT partmethod = 'n' AND repmodel = 't' INTO reference FROM pg_catalog.pg_dist_partition WHERE logicalrelid = tbl;
    END IF;
    IF NOT reference THEN
        RAISE feature_not_supported USING MESSAGE = format('%s is a Citus table but no reference table, so it cannot have tiles', tbl);
    END IF;
    RETURN reference IS NOT NULL;
END $$;

-- The name by which a table's own functions read a table: its shard's on Citus.
CREATE OR REPLACE FUNCTION gridsql._tiles_local(tbl regclass) RETURNS text
LANGUAGE plpgsql STABLE AS $$
DECLARE
    shard text;
BEGIN
    IF NOT gridsql._tiles_on_citus(tbl) THEN
        RETURN tbl;
    END IF;
    SELECT pg_catalog.shard_name(tbl, shardid) INTO shard FROM pg_catalog.pg_dist_shard WHERE logicalrelid = tbl;
    IF cardinality(parse_ident(shard)) = 1 THEN
        shard := 'public.' || shard;
    END IF;
    IF to_regclass(shard) IS NULL THEN
        RAISE object_not_in_prerequisite_state USING MESSAGE = format('this server has no copy of %s, which its tiles need', tbl),
            HINT = 'Call citus_set_coordinator_host, and then replicate_reference_tables.';
    END IF;
    RETURN shard;
END $$;

-- A query as a function's body. Elsewhere it is bound to what it names, which Citus takes for a circle of dependencies.
CREATE OR REPLACE FUNCTION gridsql._tiles_body(tbl regclass, query text) RETURNS text
LANGUAGE sql STABLE
RETURN format(CASE WHEN gridsql._tiles_on_citus(tbl) THEN 'AS %L' ELSE 'BEGIN ATOMIC %s; END' END, query);
