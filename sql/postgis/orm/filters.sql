-- Geometries in predicates. Used by gridsql/_pg/predicates/filters.py.
-- needs: postgis/regions.sql

CREATE OR REPLACE FUNCTION gridsql._geometry(wkb bytea) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN gridsql._shape(@postgis@.ST_GeomFromWKB(wkb));
END $$;

-- One place of calling, and so one index of the edges: an invalid polygon's answers differ with and without it.
CREATE OR REPLACE FUNCTION gridsql._geos_meets(region @postgis@.geometry, box @postgis@.geometry) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN @postgis@.ST_Intersects(region, box);
END $$;

-- Whether a geometry, as it is stored, meets a cell's owned box (see orm/filters.sql), with ±180 as one meridian.
CREATE OR REPLACE FUNCTION gridsql._meets_geometry(owned float8[], region @postgis@.geometry) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 50 AS $$
DECLARE
    srid integer := @postgis@.ST_SRID(region);
    kind text := @postgis@.ST_GeometryType(region);
    areal boolean := kind IN ('ST_Polygon', 'ST_MultiPolygon');
    turn float8;
    shape @postgis@.geometry;
BEGIN
    IF owned[1] > owned[3] THEN
        RETURN gridsql._meets_geometry(ARRAY[owned[1], owned[2], 180, owned[4]], region)
            OR gridsql._meets_geometry(ARRAY[-180, owned[2], owned[3], owned[4]], region);
    ELSIF kind = 'ST_GeometryCollection' THEN
        RETURN gridsql._meets_geometry(owned, @postgis@.ST_CollectionExtract(region, 3))
            OR gridsql._meets_geometry(owned, @postgis@.ST_CollectionExtract(region, 2))
            OR gridsql._meets_geometry(owned, @postgis@.ST_CollectionExtract(region, 1));
    ELSIF areal AND pg_column_size(region) <= @gridsql.boundaries.OFTEN_BYTES@ AND NOT @postgis@.ST_IsClosed(region) THEN
        region := @postgis@.ST_SetSRID(gridsql._shape(region), srid);
    END IF;
    -- GEOS multiplies coordinates, and the double next to zero would vanish.
    FOR n IN 1..4 LOOP
        IF abs(owned[n]) < 1e-30::float8 THEN
            owned[n] := sign(owned[n]) * 1e-30::float8;
        END IF;
    END LOOP;
    FOREACH turn IN ARRAY '{0, 360, -360}'::float8[] LOOP
        shape := @postgis@.ST_MakeEnvelope(owned[1] + turn, owned[2], owned[3] + turn, owned[4], srid);
        CONTINUE WHEN NOT region OPERATOR(@postgis@.&&) shape;
        -- GEOS takes two rings that overlap to cancel out. Where no edge is in the box, any corner gives the answer.
        IF areal AND gridsql._covers(region, owned[1], owned[2], true) THEN
            RETURN true;
        ELSIF gridsql._geos_meets(region, shape) THEN
            RETURN NOT areal
                OR NOT gridsql._geos_meets(region, gridsql._speck(@postgis@.ST_StartPoint(@postgis@.ST_ExteriorRing(shape))))
                OR gridsql._meets(gridsql._region(region), @postgis@.ST_MakeEnvelope(owned[1], owned[2], owned[3], owned[4], 4326));
        END IF;
    END LOOP;
    RETURN false;
END $$;
