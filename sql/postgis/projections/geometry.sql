-- Projects PostGIS geometries. Mirrors gridsql/projections/geometry.py.
-- A geometry is followed onto the rotated sphere, cut at its seam, and followed from there onto the map.
-- needs: postgis/coordinates.sql postgis/projections/seam.sql

-- Every point (0), line (1) or polygon (2) of a geometry that is not empty.
CREATE OR REPLACE FUNCTION gridsql._simple_parts(whole @postgis@.geometry, dimension integer)
RETURNS SETOF @postgis@.geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT geom FROM @postgis@.ST_Dump(whole)
    WHERE NOT @postgis@.ST_IsEmpty(geom) AND @postgis@.ST_Dimension(geom) = dimension
$$;

-- Makes polygons valid. Parts that overlap are joined, where ST_MakeValid alone would cut the overlap out.
CREATE OR REPLACE FUNCTION gridsql._repair_area(area @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    -- Unlike ST_IsValid, this sends no notice.
    IF (@postgis@.ST_IsValidDetail(area)).valid THEN
        RETURN area;
    END IF;
    RETURN (SELECT @postgis@.ST_Union(repaired)
            FROM gridsql._simple_parts(area, 2) part, gridsql._simple_parts(@postgis@.ST_MakeValid(part), 2) repaired);
END $$;

-- Gives edges at -180° and 180° the same vertices, so that they meet without a crack where the map joins them.
CREATE OR REPLACE FUNCTION gridsql._match_antimeridian(area @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    snap CONSTANT float8 := @gridsql.projections.densify.SNAP@::float8;
BEGIN
    IF @postgis@.ST_XMax(area) - @postgis@.ST_XMin(area) <= 360 - 2 * snap THEN
        RETURN area;
    END IF;
    RETURN (SELECT coalesce(@postgis@.ST_Snap(
                area, @postgis@.ST_Collect(@postgis@.ST_MakePoint(side, lat) ORDER BY lat, side), snap), area)
            FROM (SELECT DISTINCT vertex[1] FROM unnest(gridsql._vertices(area)) vertex
                  WHERE abs(abs(vertex[0]) - 180) < snap) shared (lat),
                 unnest(ARRAY[-180, 180]) side);
END $$;

-- Mercator has no poles, so its lines and polygons stop at its outline.
CREATE OR REPLACE FUNCTION gridsql._crop_to_map(turned @postgis@.geometry, shape text) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    top CONSTANT float8 := @gridsql.projections.catalog.MERCATOR_LIMIT@::float8;
BEGIN
    IF shape = 'mercator' AND greatest(@postgis@.ST_YMax(turned), -@postgis@.ST_YMin(turned)) > top THEN
        RETURN @postgis@.ST_Intersection(turned, @postgis@.ST_MakeEnvelope(-180, -top, 180, top));
    END IF;
    RETURN turned;
END $$;

CREATE OR REPLACE FUNCTION gridsql._project_lines(lines @postgis@.geometry, shape text, view float8[])
RETURNS @postgis@.geometry[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN ARRAY(
        SELECT drawn
        FROM gridsql._simple_parts(lines, 1) line,
             gridsql._densify(line, NULL, view) turned,
             unnest(gridsql._seam_cut(turned.image, view[2] <> 0 OR view[3] <> 0)) piece,
             gridsql._simple_parts(gridsql._crop_to_map(piece, shape), 1) shown,
             gridsql._densify(shown, shape, view) flat,
             gridsql._line(flat.image) drawn
        WHERE @postgis@.ST_Length(drawn) > 0);
END $$;

CREATE OR REPLACE FUNCTION gridsql._project_polygons(area @postgis@.geometry, shape text, view float8[])
RETURNS @postgis@.geometry[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    polygon @postgis@.geometry;
    rings @postgis@.geometry[];
    turned @postgis@.geometry[];
    drawn @postgis@.geometry[];
BEGIN
    FOR polygon IN SELECT gridsql._simple_parts(gridsql._repair_area(gridsql._match_antimeridian(area)), 2) LOOP
        rings := ARRAY(SELECT gridsql._seam_fill(geom, view) FROM @postgis@.ST_DumpRings(polygon) ORDER BY path);
        turned := array_append(turned, CASE WHEN cardinality(rings) = 1 THEN rings[1]
                                            ELSE @postgis@.ST_Difference(rings[1], @postgis@.ST_Union(rings[2:])) END);
    END LOOP;
    FOR polygon IN SELECT gridsql._simple_parts(gridsql._crop_to_map(@postgis@.ST_Union(turned), shape), 2) LOOP
        rings := ARRAY(SELECT gridsql._line(flat.image)
                       FROM @postgis@.ST_DumpRings(polygon) ring, gridsql._densify(ring.geom, shape, view) flat
                       ORDER BY ring.path);
        drawn := array_append(drawn, @postgis@.ST_MakePolygon(rings[1], rings[2:]));
    END LOOP;
    -- Chords of two curves that nearly touch can cross.
    RETURN ARRAY(SELECT gridsql._simple_parts(gridsql._repair_area(@postgis@.ST_Collect(drawn)), 2));
END $$;

-- The projected parts of a geometry that has one dimension.
CREATE OR REPLACE FUNCTION gridsql._project_parts(geom @postgis@.geometry, shape text, view float8[])
RETURNS @postgis@.geometry[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    CASE replace(@postgis@.GeometryType(geom), 'MULTI', '')
    WHEN 'POINT' THEN
        RETURN ARRAY(SELECT @postgis@.ST_MakePoint(xy[0], xy[1])
                     FROM unnest(gridsql._vertices(geom)) vertex, gridsql._project(vertex[0], vertex[1], shape, view) xy);
    WHEN 'LINESTRING' THEN
        RETURN gridsql._project_lines(geom, shape, view);
    WHEN 'POLYGON' THEN
        RETURN gridsql._project_polygons(geom, shape, view);
    ELSE
        PERFORM gridsql._fail(format('a %s cannot be projected; convert it with ST_CurveToLine or ST_ForceSFS',
                                     substr(@postgis@.ST_GeometryType(geom), 4)));
    END CASE;
END $$;

CREATE OR REPLACE FUNCTION gridsql.project_geometry(
    geometry @postgis@.geometry, projection text,
    rotate float8[] DEFAULT NULL, angle float8 DEFAULT NULL, radius float8 DEFAULT NULL, parallel float8 DEFAULT NULL
) RETURNS @postgis@.geometry LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 10000 AS $$
DECLARE
    max_length CONSTANT integer := @gridsql.projections.geometry.MAX_LENGTH@;
    shape text := gridsql._projection_shape(projection);
    view float8[];
    geom @postgis@.geometry := @postgis@.ST_SetSRID(@postgis@.ST_Force2D(geometry), 0);
    kind text := @postgis@.GeometryType(geom);
    edges float8;
    parts @postgis@.geometry[];
BEGIN
    IF geometry IS NULL OR projection IS NULL THEN
        RETURN NULL;
    END IF;
    view := gridsql._projection_view(projection, rotate, angle, radius, parallel);
    IF @postgis@.ST_IsEmpty(geom) THEN
        RETURN NULL;
    END IF;
    PERFORM gridsql._check_srid(@postgis@.ST_SRID(geometry));
    PERFORM gridsql._check_point(vertex[0], vertex[1]) FROM unnest(gridsql._vertices(geom)) vertex;
    edges := @postgis@.ST_Length(geom) + @postgis@.ST_Perimeter(geom);
    IF edges > max_length THEN
        RAISE numeric_value_out_of_range USING MESSAGE = format(
            'the geometry''s edges are %s degrees long, over the limit of %s', round(edges), max_length);
    END IF;
    IF kind = 'GEOMETRYCOLLECTION' THEN
        parts := ARRAY(SELECT unnest(gridsql._project_parts(member.geom, shape, view))
                       FROM @postgis@.ST_Dump(geom) member);
    ELSE
        parts := gridsql._project_parts(geom, shape, view);
    END IF;
    RETURN CASE WHEN cardinality(parts) = 0 THEN @postgis@.ST_GeomFromText(kind || ' EMPTY')
                WHEN kind = 'GEOMETRYCOLLECTION' THEN @postgis@.ST_ForceCollection(@postgis@.ST_Collect(parts))
                WHEN kind LIKE 'MULTI%' OR cardinality(parts) > 1 THEN @postgis@.ST_Collect(parts)
                ELSE parts[1] END;
END $$;
COMMENT ON FUNCTION gridsql.project_geometry(@postgis@.geometry, text, float8[], float8, float8, float8) IS
'A geometry as a world map shows it: densified, cut at the seam, closed along the outline, and valid, with SRID 0. '
'Edges are straight in degrees. The options are project''s.';
