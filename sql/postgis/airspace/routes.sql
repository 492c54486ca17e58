-- The cells of a route that is a geometry with a Z. Mirrors gridsql/beidou3d/routes/legs.py.
-- needs: beidou3d/routes/covers.sql postgis/airspace/volumes.sql

-- One row for each leg. With `short_way`, none spans more than 180° of longitude.
CREATE OR REPLACE FUNCTION gridsql._route_each_leg(legs float8[], short_way boolean) RETURNS SETOF float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 10 AS $$
DECLARE
    leg float8[];
BEGIN
    FOREACH leg SLICE 1 IN ARRAY legs LOOP
        IF short_way AND abs(leg[4] - leg[1]) > 180 THEN
            leg[4] := leg[4] - 360 * sign(leg[4] - leg[1]);
        END IF;
        RETURN NEXT leg;
    END LOOP;
END $$;

-- The legs of every line and point.
CREATE OR REPLACE FUNCTION gridsql._route_legs(route @postgis@.geometry, short_way boolean) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    legs float8[];
BEGIN
    PERFORM gridsql._check_srid(@postgis@.ST_SRID(route)), gridsql._route_check_count(@postgis@.ST_NPoints(route)),
            gridsql._check_has_heights(route);
    SELECT array_agg(leg) INTO legs
    FROM (
        SELECT gridsql._route_legs(ARRAY(
            SELECT ARRAY[@postgis@.ST_X(p.geom), @postgis@.ST_Y(p.geom), @postgis@.ST_Z(p.geom)]
            FROM @postgis@.ST_DumpPoints(part.geom) AS p)) AS line
        FROM @postgis@.ST_Dump(route) AS part WHERE NOT @postgis@.ST_IsEmpty(part.geom) OFFSET 0
    ) AS lines, gridsql._route_each_leg(line, short_way) AS leg;
    RETURN coalesce(legs, '{}');
END $$;

CREATE OR REPLACE FUNCTION gridsql.beidou3d_trace(points @postgis@.geometry,
    level integer, heights text DEFAULT 'standard')
RETURNS TABLE (code text, start float8, "end" float8) LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC SELECT * FROM gridsql._route_trace(gridsql._route_legs($1, false), level, heights); END;
COMMENT ON FUNCTION gridsql.beidou3d_trace(@postgis@.geometry, integer, text) IS
'The 3D cells of a LineString Z, in the order flown. start and end are shares of its length.';

CREATE OR REPLACE FUNCTION gridsql.beidou3d_trace(points @postgis@.geography,
    level integer, heights text DEFAULT 'standard')
RETURNS TABLE (code text, start float8, "end" float8) LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC SELECT * FROM gridsql._route_trace(gridsql._route_legs($1::@postgis@.geometry, true), level, heights); END;
COMMENT ON FUNCTION gridsql.beidou3d_trace(@postgis@.geography, integer, text) IS
'The same for a geography, whose edges go the short way round.';

CREATE OR REPLACE FUNCTION gridsql.beidou3d_trace(points text,
    level integer, heights text DEFAULT 'standard')
RETURNS TABLE (code text, start float8, "end" float8) LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC SELECT * FROM gridsql.beidou3d_trace($1::@postgis@.geometry, level, heights); END;
COMMENT ON FUNCTION gridsql.beidou3d_trace(text, integer, text) IS
'The same for a route written as WKT or hexadecimal WKB.';

CREATE OR REPLACE FUNCTION gridsql.beidou3d_cover_route(points @postgis@.geometry,
    level integer, meters float8 DEFAULT 0, vertical float8 DEFAULT 0, heights text DEFAULT 'standard')
RETURNS TABLE (code text, interior boolean) LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC SELECT * FROM gridsql._route_cover(gridsql._route_legs($1, false), level, meters, vertical, heights); END;
COMMENT ON FUNCTION gridsql.beidou3d_cover_route(@postgis@.geometry, integer, float8, float8, text) IS
'The 3D cells of a LineString Z, widened by meters sideways and by vertical up and down, in order.';

CREATE OR REPLACE FUNCTION gridsql.beidou3d_cover_route(points @postgis@.geography,
    level integer, meters float8 DEFAULT 0, vertical float8 DEFAULT 0, heights text DEFAULT 'standard')
RETURNS TABLE (code text, interior boolean) LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC SELECT * FROM gridsql._route_cover(
    gridsql._route_legs($1::@postgis@.geometry, true), level, meters, vertical, heights); END;
COMMENT ON FUNCTION gridsql.beidou3d_cover_route(@postgis@.geography, integer, float8, float8, text) IS
'The same for a geography, whose edges go the short way round.';

CREATE OR REPLACE FUNCTION gridsql.beidou3d_cover_route(points text,
    level integer, meters float8 DEFAULT 0, vertical float8 DEFAULT 0, heights text DEFAULT 'standard')
RETURNS TABLE (code text, interior boolean) LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC SELECT * FROM gridsql.beidou3d_cover_route($1::@postgis@.geometry, level, meters, vertical, heights); END;
COMMENT ON FUNCTION gridsql.beidou3d_cover_route(text, integer, float8, float8, text) IS
'The same for a route written as WKT or hexadecimal WKB.';
