-- Flights that come too near one another. Mirrors gridsql/airspace/_conflicts.py.
-- needs: postgis/flights/nearness.sql

CREATE OR REPLACE FUNCTION gridsql.flight_conflict(a @postgis@.geometry, b @postgis@.geometry,
    meters float8, vertical float8, seconds float8 DEFAULT 0) RETURNS timestamptz
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 1000 AS $$
DECLARE
    ours float8[] := gridsql._flight_legs(a);
    theirs float8[] := gridsql._flight_legs(b);
    upward float8 := vertical + @gridsql.airspace._nearness.ROUNDING@;
    later float8 := seconds + @gridsql.airspace._nearness.ROUNDING@;
    known tstzmultirange := '{}';  -- all time from the first that has been found
    oldest integer := 1;  -- the first of their legs that has not ended too long before ours
    leg float8[];
    reach record;
BEGIN
    IF ours IS NULL OR theirs IS NULL OR NOT gridsql._flight_check_margins(meters, vertical, seconds) THEN
        RETURN NULL;
    END IF;
    FOREACH leg SLICE 1 IN ARRAY ours LOOP
        EXIT WHEN known @> to_timestamp(leg[4] - later);
        WHILE theirs[oldest][8] < leg[4] - later LOOP
            oldest := oldest + 1;
        END LOOP;
        reach := gridsql._flight_reach(leg[2], leg[6], meters);
        FOR n IN oldest..array_length(theirs, 1) LOOP
            EXIT WHEN theirs[n][4] > leg[8] + later;
            CONTINUE WHEN least(theirs[n][2], theirs[n][6]) > greatest(leg[2], leg[6]) + reach.rise
                OR greatest(theirs[n][2], theirs[n][6]) < least(leg[2], leg[6]) - reach.rise
                OR least(theirs[n][3], theirs[n][7]) > greatest(leg[3], leg[7]) + upward
                OR greatest(theirs[n][3], theirs[n][7]) < least(leg[3], leg[7]) - upward
                OR ceil((least(theirs[n][1], theirs[n][5]) - greatest(leg[1], leg[5]) - reach.run) / 360)
                   > (greatest(theirs[n][1], theirs[n][5]) - least(leg[1], leg[5]) + reach.run) / 360;
            DECLARE
                other float8[] := ARRAY[theirs[n][1], theirs[n][2], theirs[n][3], theirs[n][4],
                                        theirs[n][5], theirs[n][6], theirs[n][7], theirs[n][8]];
            BEGIN
                known := gridsql._flight_near(leg, other, meters, ARRAY[vertical, seconds], known, 'Infinity');
                IF seconds > 0 THEN
                    known := gridsql._flight_near(other, leg, meters, ARRAY[vertical, seconds], known, 'Infinity');
                END IF;
            END;
        END LOOP;
    END LOOP;
    RETURN lower(known);
END $$;
COMMENT ON FUNCTION gridsql.flight_conflict(@postgis@.geometry, @postgis@.geometry, float8, float8, float8) IS
'The first time at which either of two flights is at a point that is within meters, vertical and seconds of a point of the other, or NULL. A flight is a LineString ZM, with Unix seconds as M.';
