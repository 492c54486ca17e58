-- What a polygon holds, valid or not: the rule that gridsql/boundaries.py states, for filters, covers, tiles and joins.
-- needs: postgis/boundaries.sql

-- Whether a geometry is valid, in range and no collection, so that any PostGIS predicate already follows the rule.
CREATE OR REPLACE FUNCTION gridsql._is_plain(geom @postgis@.geometry) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 500 AS $$
BEGIN
    RETURN gridsql._check_srid(@postgis@.ST_SRID(geom))
       AND replace(@postgis@.ST_GeometryType(geom), 'Multi', '') IN ('ST_Point', 'ST_LineString', 'ST_Polygon')
       AND gridsql._in_world(@postgis@.Box3D(geom)) IS NOT FALSE
       AND @postgis@.ST_IsValidReason(geom) = 'Valid Geometry';
END $$;

-- The geometry that holds what a geography does, whose edges are straight in degrees but go the short way round.
CREATE OR REPLACE FUNCTION gridsql._as_geometry(geom @postgis@.geography) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5 AS $$
DECLARE
    flat @postgis@.geometry := geom::@postgis@.geometry;
BEGIN
    IF NOT gridsql._crosses_180(flat) THEN
        RETURN flat;
    -- A join calls this for every pair. A shape that keeps off Greenwich is quickly written from 0 to 360, at the price
    -- of a longitude's last bit, which _covers drops from the point too.
    ELSIF NOT gridsql._crosses_180(@postgis@.ST_ShiftLongitude(flat)) THEN
        RETURN @postgis@.ST_ShiftLongitude(flat);
    END IF;
    RETURN gridsql._all_short_way(flat);
END $$;

CREATE OR REPLACE FUNCTION gridsql._as_geometry(geom @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN geom;

-- What a geometry holds, checked, in two dimensions with SRID 4326, as valid parts within ±180 and ±90. The parts may
-- overlap: a union would move their edges by rounding. So does rebuilding a part that is not plain, where an edge is
-- crossed or cut.
CREATE OR REPLACE FUNCTION gridsql._region(geom @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1000 SET jit = off AS $$
DECLARE
    parts @postgis@.geometry[] := '{}';
    part @postgis@.geometry;
BEGIN
    IF @postgis@.ST_NPoints(geom) <= @gridsql.geometries.MAX_VERTICES@ AND gridsql._is_plain(geom) THEN
        RETURN @postgis@.ST_SetSRID(@postgis@.ST_Force2D(geom), 4326);
    END IF;
    FOR part IN SELECT d.geom FROM @postgis@.ST_Dump(gridsql._shape(geom)) AS d WHERE NOT @postgis@.ST_IsEmpty(d.geom) LOOP
        IF gridsql._is_plain(part) THEN
            parts := array_append(parts, part);
        ELSE
            parts := parts || ARRAY(
                SELECT gridsql._cut_to_world(@postgis@.ST_Translate(part, turn, 0)) FROM unnest(ARRAY[0, 360, -360]) AS turn
                WHERE turn = 0 OR turn > 0 AND @postgis@.ST_XMin(part) < -180 OR turn < 0 AND @postgis@.ST_XMax(part) > 180);
        END IF;
    END LOOP;
    RETURN coalesce(@postgis@.ST_Collect(parts), 'SRID=4326;GEOMETRYCOLLECTION EMPTY');
END $$;

CREATE OR REPLACE FUNCTION gridsql._region(geom @postgis@.geography) RETURNS @postgis@.geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN gridsql._region(CASE WHEN gridsql._crosses_180(geom::@postgis@.geometry)
    THEN gridsql._all_short_way(geom::@postgis@.geometry) ELSE geom::@postgis@.geometry END);

-- The rule, ring by ring. Within one ring, a point that GEOS finds inside is one that PostGIS does, or is a rounding
-- error from an edge, where PostGIS decides.
CREATE OR REPLACE FUNCTION gridsql._covers_by_rings(polygons @postgis@.geometry, spot @postgis@.geometry) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 100 SET jit = off AS $$
BEGIN
    RETURN EXISTS (
        SELECT FROM @postgis@.ST_Dump(polygons) AS part
        WHERE CASE WHEN part.geom OPERATOR(@postgis@.&&) spot THEN (
            SELECT bool_or(n = 1) AND NOT bool_or(n > 1 AND @postgis@.ST_Contains(face, spot))
            FROM unnest(gridsql._rings(part.geom)) WITH ORDINALITY AS r (ring, n), @postgis@.ST_MakePolygon(ring) AS face
            WHERE CASE WHEN @postgis@.ST_Covers(face, spot) THEN @postgis@.ST_Intersects(face, gridsql._speck(spot)) END) END);
END $$;

-- Whether a geometry as it is stored, valid or not, holds a row's point. PostGIS takes the rings one by one, but counts
-- a point that one winds round twice as inside. GEOS counts crossings, but those of all the rings together. Both keep
-- an index of the edges from call to call, so the rule is spelled out only where the two differ, as on an edge.
-- The look for an open ring reads the whole shape. A caller that asks for every row sets `often`, which leaves it out
-- for a large shape: GEOS then reports the ring.
CREATE OR REPLACE FUNCTION gridsql._covers(geom @postgis@.geometry, lng float8, lat float8, often boolean DEFAULT false)
RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 25 AS $$
DECLARE
    x float8 := gridsql.wrap_longitude(lng);
    whole boolean := NOT often OR pg_column_size(geom) <= @gridsql.boundaries.OFTEN_BYTES@;
    kind text;
    spot @postgis@.geometry;
    held boolean;
BEGIN
    IF whole THEN
        geom := @postgis@.ST_SetSRID(geom, 0);  -- a copy in memory, or each call below would unpack the stored value
    END IF;
    kind := @postgis@.ST_GeometryType(geom);
    IF kind = 'ST_GeometryCollection' THEN
        RETURN gridsql._covers(@postgis@.ST_CollectionExtract(geom, 3), lng, lat)
            OR gridsql._covers(@postgis@.ST_CollectionExtract(geom, 2), lng, lat)
            OR gridsql._covers(@postgis@.ST_CollectionExtract(geom, 1), lng, lat);
    END IF;
    FOREACH x IN ARRAY CASE WHEN x = 0 THEN '{0, 360, -360}' ELSE ARRAY[x, x - 360 * sign(x)] END LOOP
        spot := @postgis@.ST_MakePoint(x, lat);
        CONTINUE WHEN NOT geom OPERATOR(@postgis@.&&) spot;
        IF NOT whole THEN
            spot := @postgis@.ST_SetSRID(spot, @postgis@.ST_SRID(geom));
        END IF;
        IF kind NOT IN ('ST_Polygon', 'ST_MultiPolygon') THEN
            held := @postgis@.ST_Covers(geom, spot);
        ELSIF whole AND NOT @postgis@.ST_IsClosed(geom) THEN
            held := gridsql._covers_by_rings(geom, spot);
        ELSE
            held := @postgis@.ST_Contains(geom, spot);
            IF held <> @postgis@.ST_Intersects(geom, gridsql._speck(spot)) THEN
                held := gridsql._covers_by_rings(geom, spot);
            END IF;
        END IF;
        IF held THEN
            RETURN true;
        END IF;
    END LOOP;
    RETURN false;
END $$;

-- ST_Intersects for two results of _region. GEOS fails on polygons that overlap, so they are taken one at a time.
CREATE OR REPLACE FUNCTION gridsql._meets(a @postgis@.geometry, b @postgis@.geometry) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 100 AS $$
BEGIN
    IF NOT a OPERATOR(@postgis@.&&) b THEN
        RETURN false;
    ELSIF @postgis@.ST_GeometryType(a) IN ('ST_MultiPolygon', 'ST_GeometryCollection') THEN
        RETURN EXISTS (SELECT FROM @postgis@.ST_Dump(a) AS part WHERE gridsql._meets(part.geom, b));
    ELSIF @postgis@.ST_GeometryType(b) IN ('ST_MultiPolygon', 'ST_GeometryCollection') THEN
        RETURN EXISTS (SELECT FROM @postgis@.ST_Dump(b) AS part WHERE @postgis@.ST_Intersects(a, part.geom));
    END IF;
    RETURN @postgis@.ST_Intersects(a, b);
END $$;
