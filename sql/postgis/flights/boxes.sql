-- What an index is asked, to find the volumes and the flights near a flight.
-- needs: postgis/flights/nearness.sql

CREATE OR REPLACE FUNCTION gridsql.flight_boxes(route @postgis@.geometry,
    meters float8 DEFAULT 0, vertical float8 DEFAULT 0, seconds float8 DEFAULT 0) RETURNS @postgis@.geometry[]
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 200 AS $$
DECLARE
    legs float8[] := gridsql._flight_legs(route);
    box @postgis@.box3d := @postgis@.Box3D(route);
    upward float8 := vertical + @gridsql.airspace._nearness.ROUNDING@;
    later float8 := seconds + @gridsql.airspace._nearness.ROUNDING@;
    reach record; west float8; east float8;
    boxes @postgis@.geometry[] := '{}';
BEGIN
    IF legs IS NULL OR NOT gridsql._flight_check_margins(meters, vertical, seconds) THEN
        RETURN NULL;
    END IF;
    reach := gridsql._flight_reach(@postgis@.ST_YMin(box), @postgis@.ST_YMax(box), meters);
    west := @postgis@.ST_XMin(box) - reach.run;
    east := @postgis@.ST_XMax(box) + reach.run;
    -- A stored longitude is any from -360 to 360, so each place can be written in two ways.
    FOR turn IN ceil((-360 - east) / 360)..floor((360 - west) / 360) LOOP
        boxes := array_append(boxes, @postgis@.ST_SetSRID(@postgis@.ST_MakeLine(
            @postgis@.ST_MakePoint(west + 360 * turn, @postgis@.ST_YMin(box) - reach.rise,
                                   @postgis@.ST_ZMin(box) - upward, legs[1][4] - later),
            @postgis@.ST_MakePoint(east + 360 * turn, @postgis@.ST_YMax(box) + reach.rise,
                                   @postgis@.ST_ZMax(box) + upward, legs[array_length(legs, 1)][8] + later)),
            @postgis@.ST_SRID(route)));
    END LOOP;
    RETURN boxes;
END $$;
COMMENT ON FUNCTION gridsql.flight_boxes(@postgis@.geometry, float8, float8, float8) IS
'Boxes of space and time that hold all within the margins of a flight, for GiST: zone.geom && ANY(...), or flight.route &&& ANY(...).';
