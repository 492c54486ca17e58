-- When a flight is in or near a volume. Mirrors gridsql/airspace/_entries.py.
-- needs: postgis/flights/nearness.sql postgis/segments.sql

-- The edges of an outline that are in a leg's box, when that is widened, as legs with no height or time.
CREATE OR REPLACE FUNCTION gridsql._flight_edges(outline @postgis@.geometry, leg float8[], meters float8)
RETURNS SETOF float8[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 10
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    reach record := gridsql._flight_reach(leg[2], leg[6], meters);
    west float8 := least(leg[1], leg[5]) - reach.run;
    east float8 := greatest(leg[1], leg[5]) + reach.run;
    frame @postgis@.geometry;
BEGIN
    FOR turn IN ceil((-180 - east) / 360)..floor((180 - west) / 360) LOOP
        frame := @postgis@.ST_MakeEnvelope(west + 360 * turn, least(leg[2], leg[6]) - reach.rise,
                                           east + 360 * turn, greatest(leg[2], leg[6]) + reach.rise, 4326);
        CONTINUE WHEN NOT outline OPERATOR(@postgis@.&&) frame;
        -- An edge is left out if it is wholly on one side of the band that the leg's widened box sweeps.
        RETURN QUERY
        SELECT ARRAY[gridsql._flight_number(x1), gridsql._flight_number(y1), 0, 0,
                     gridsql._flight_number(x2), gridsql._flight_number(y2), 0, 0]
        FROM gridsql._edges(@postgis@.ST_ClipByBox2D(outline, frame::@postgis@.box2d)), LATERAL (VALUES (
            (leg[5] - leg[1]) * (y1 - leg[2]) - (leg[6] - leg[2]) * (x1 - 360 * turn - leg[1]),
            (leg[5] - leg[1]) * (y2 - leg[2]) - (leg[6] - leg[2]) * (x2 - 360 * turn - leg[1]),
            abs(leg[5] - leg[1]) * reach.rise + abs(leg[6] - leg[2]) * reach.run)) AS aside (one, other, band)
        WHERE least(one, other) <= band AND greatest(one, other) >= -band;
    END LOOP;
END $$;

CREATE OR REPLACE FUNCTION gridsql.flight_entries(route @postgis@.geometry, region @postgis@.geometry,
    bottom float8, top float8, meters float8 DEFAULT 0, vertical float8 DEFAULT 0) RETURNS SETOF tstzrange
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 1000 ROWS 1 SET jit = off AS $$
DECLARE
    pause CONSTANT float8 := @gridsql.airspace._entries.PAUSE@;
    far CONSTANT float8 := 1e12;  -- past every height, and far from an overflow
    legs float8[] := gridsql._flight_legs(route);
    low float8 := least(greatest(bottom, -far), far) - vertical - @gridsql.airspace._nearness.ROUNDING@;
    high float8 := greatest(least(top, far), -far) + vertical + @gridsql.airspace._nearness.ROUNDING@;
    stays tstzmultirange := '{}';  -- each with a pause at its end, which joins it to one that follows at once
    outline @postgis@.geometry;
    leg float8[]; edge float8[]; gap tstzrange; share float8;
BEGIN
    IF legs IS NULL OR region IS NULL THEN
        RETURN;
    END IF;
    PERFORM gridsql._flight_check_heights(bottom, top), gridsql._flight_check_margins(meters, vertical, 0);
    region := gridsql._region(region);
    IF @postgis@.ST_IsEmpty(region) THEN
        RAISE invalid_parameter_value USING MESSAGE = 'the volume''s region is empty';
    END IF;
    outline := @postgis@.ST_SetSRID(gridsql._outline(region), 4326);
    FOREACH leg SLICE 1 IN ARRAY legs LOOP
        CONTINUE WHEN least(leg[3], leg[7]) > high OR greatest(leg[3], leg[7]) < low;
        IF leg[3] <> leg[7] THEN
            leg := gridsql._flight_cut(leg, (least(greatest(leg[3], low), high) - leg[3]) / (leg[7] - leg[3]),
                                            (least(greatest(leg[7], low), high) - leg[3]) / (leg[7] - leg[3]));
        END IF;
        FOR edge IN SELECT * FROM gridsql._flight_edges(outline, leg, meters) LOOP
            stays := gridsql._flight_near(leg, edge, meters, '{}', stays, pause);
        END LOOP;
        -- Between the times at which it nears or leaves an edge, a leg is either inside throughout or not at all.
        FOR gap IN SELECT unnest(tstzmultirange(tstzrange(to_timestamp(leg[4]), to_timestamp(leg[8]), '[]')) - stays) LOOP
            share := ((extract(epoch FROM lower(gap)) + extract(epoch FROM upper(gap)))::float8 / 2 - leg[4])
                / gridsql._flight_nonzero(leg[8] - leg[4]);
            edge := gridsql._flight_cut(leg, least(greatest(share, 0), 1), 1);
            IF gridsql._covers(region, edge[1], edge[2], true) THEN
                stays := stays + tstzmultirange(tstzrange(
                    lower(gap), to_timestamp(extract(epoch FROM upper(gap))::float8 + pause), '[]'));
            END IF;
        END LOOP;
    END LOOP;
    RETURN QUERY SELECT tstzrange(lower(stay), greatest(lower(stay), upper(stay) - make_interval(secs => pause)), '[]')
                 FROM unnest(stays) AS stay;
END $$;
COMMENT ON FUNCTION gridsql.flight_entries(@postgis@.geometry, @postgis@.geometry, float8, float8, float8, float8) IS
'Each stay of a flight within meters of a region and vertical of its heights, in order, both ends included. A NULL bottom or top is no limit.';
