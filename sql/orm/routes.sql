-- Routes in predicates. Used by gridsql/_pg/predicates/routes.py.
-- needs: beidou3d/routes/traces.sql segments.sql

-- Whether a point is in the corridor of some legs: within `meters` of a stretch that is within `vertical` of its height.
CREATE OR REPLACE FUNCTION gridsql._in_corridor(legs float8[], lng float8, lat float8, height float8,
    meters float8, vertical float8) RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 200 AS $$
DECLARE
    rise float8 := meters / @gridsql.geodesy.SHORTEST_DEGREE@;
    leg float8[];
    first float8;
    last float8;
BEGIN
    FOREACH leg SLICE 1 IN ARRAY legs LOOP
        CONTINUE WHEN lat NOT BETWEEN least(leg[2], leg[5]) - rise AND greatest(leg[2], leg[5]) + rise
            OR height NOT BETWEEN least(leg[3], leg[6]) - vertical AND greatest(leg[3], leg[6]) + vertical;
        first := CASE WHEN leg[3] = leg[6] THEN 0
                      ELSE gridsql._route_clip((height - vertical - leg[3]) / (leg[6] - leg[3]), 0, 1) END;
        last := CASE WHEN leg[3] = leg[6] THEN 1
                     ELSE gridsql._route_clip((height + vertical - leg[3]) / (leg[6] - leg[3]), 0, 1) END;
        IF gridsql._near_segment(lng, lat,
            gridsql._route_clip(leg[1] + first * (leg[4] - leg[1]), -360, 360),
            gridsql._route_clip(leg[2] + first * (leg[5] - leg[2]), -90, 90),
            gridsql._route_clip(leg[1] + last * (leg[4] - leg[1]), -360, 360),
            gridsql._route_clip(leg[2] + last * (leg[5] - leg[2]), -90, 90), meters) THEN
            RETURN true;
        END IF;
    END LOOP;
    RETURN false;
END $$;

-- The crossings {share, late} (see beidou3d/routes/traces.sql) at which a leg enters and leaves a cell's stretch of one
-- axis, or NULL if it is never there. Each array is the leg's two ends and then the stretch's: in whole units or layers,
-- and as measured. `owned_above` says whether each of the two edges belongs to what lies above it.
CREATE OR REPLACE FUNCTION gridsql._route_stay(units bigint[], places float8[], owned_above boolean[],
    OUT enters float8[], OUT leaves float8[]) LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    rising boolean := units[2] > units[1];
    near integer := 2 - rising::integer;
    far integer := 3 - near;
BEGIN
    IF greatest(units[1], units[2]) >= units[3] AND least(units[1], units[2]) < units[4] THEN
        enters := CASE WHEN units[1] BETWEEN units[3] AND units[4] - 1 THEN '{0, -1}' ELSE ARRAY[
            gridsql._route_share(places[2 + near], places[1], places[2]), (owned_above[near] <> rising)::integer] END;
        leaves := CASE WHEN units[2] BETWEEN units[3] AND units[4] - 1 THEN '{Infinity, 0}' ELSE ARRAY[
            gridsql._route_share(places[2 + far], places[1], places[2]), (owned_above[far] <> rising)::integer] END;
    END IF;
END $$;

-- Whether a cell of any level is in the trace of some legs, with no walk.
CREATE OR REPLACE FUNCTION gridsql._route_passes(legs float8[], code text, heights text) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 200 AS $$
DECLARE
    steps CONSTANT bigint := @gridsql.beidou3d.routes.traces.STEPS@;
    turn CONSTANT bigint := @gridsql.beidou.grid.TURN@;
    checked text := gridsql._beidou3d_check(code, heights);
    cell record := gridsql._beidou_extent(gridsql._beidou3d_flat_part(checked));
    layers record := gridsql._beidou3d_layers(checked, heights);
    leg float8[];
    x record; y record; z record;
BEGIN
    FOREACH leg SLICE 1 IN ARRAY legs LOOP
        y := gridsql._route_stay(
            ARRAY[gridsql._beidou_unit_y(leg[2]), gridsql._beidou_unit_y(leg[5]), cell.south, cell.north],
            ARRAY[gridsql._route_in_steps(leg[2]), gridsql._route_in_steps(leg[5]), cell.south * steps, cell.north * steps],
            ARRAY[cell.south >= 0, cell.north >= 0]);
        CONTINUE WHEN y.enters IS NULL;
        z := gridsql._route_stay(
            ARRAY[gridsql._beidou3d_layer(leg[3]), gridsql._beidou3d_layer(leg[6]), layers.start, layers.stop],
            ARRAY[leg[3], leg[6], gridsql._beidou3d_edge_height(layers.start, leg[3], leg[6]),
                  gridsql._beidou3d_edge_height(layers.stop, leg[3], leg[6])], '{t, t}');
        CONTINUE WHEN z.enters IS NULL;
        FOR turns IN -1..1 LOOP
            x := gridsql._route_stay(
                ARRAY[gridsql._route_unwrapped_unit(leg[1]), gridsql._route_unwrapped_unit(leg[4]),
                      cell.west + turns * turn, cell.east + turns * turn],
                ARRAY[gridsql._route_in_steps(leg[1]), gridsql._route_in_steps(leg[4]),
                      (cell.west + turns * turn) * steps, (cell.east + turns * turn) * steps],
                ARRAY[gridsql._route_east_owns(cell.west), gridsql._route_east_owns(cell.east)]);
            IF x.enters IS NOT NULL AND greatest(x.enters, y.enters, z.enters) < least(x.leaves, y.leaves, z.leaves) THEN
                RETURN true;
            END IF;
        END LOOP;
    END LOOP;
    RETURN false;
END $$;
