-- Geometries in predicates. Used by gridsql/orm/filters.py.
-- needs: postgis/geometries.sql

CREATE OR REPLACE FUNCTION gridsql._geometry(wkb bytea) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN gridsql._region(@postgis@.ST_GeomFromWKB(wkb));
END $$;

-- Whether a geometry meets a cell's owned box (see orm/filters.sql), with ±180 as one meridian.
CREATE OR REPLACE FUNCTION gridsql._meets_geometry(owned float8[], region @postgis@.geometry) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 50 AS $$
DECLARE
    srid integer := @postgis@.ST_SRID(region);
    met boolean;
    shape @postgis@.geometry;
    shapes @postgis@.geometry[];
BEGIN
    -- GEOS multiplies coordinates, and the double next to zero would vanish.
    FOR n IN 1..4 LOOP
        IF abs(owned[n]) < 1e-30::float8 THEN
            owned[n] := sign(owned[n]) * 1e-30::float8;
        END IF;
    END LOOP;
    shapes := CASE WHEN owned[1] > owned[3] THEN ARRAY[
        @postgis@.ST_MakeEnvelope(owned[1], owned[2], 180, owned[4], srid),
        @postgis@.ST_MakeEnvelope(-180, owned[2], owned[3], owned[4], srid)]
    ELSE ARRAY[@postgis@.ST_MakeEnvelope(owned[1], owned[2], owned[3], owned[4], srid)] END;
    IF owned[1] = -180 THEN
        shapes := array_append(shapes, @postgis@.ST_SetSRID(@postgis@.ST_MakeLine(
            @postgis@.ST_MakePoint(180, owned[2]), @postgis@.ST_MakePoint(180, owned[4])), srid));
    END IF;
    FOREACH shape IN ARRAY shapes LOOP
        IF @postgis@.ST_GeometryType(region) <> 'ST_GeometryCollection' THEN
            met := @postgis@.ST_Intersects(region, shape);
        ELSE  -- GEOS fails on a collection whose polygons overlap
            met := EXISTS (SELECT FROM @postgis@.ST_Dump(region) AS part WHERE @postgis@.ST_Intersects(part.geom, shape));
        END IF;
        EXIT WHEN met;
    END LOOP;
    RETURN met;
END $$;
