-- Adds vertices to edges until their images are smooth. Mirrors gridsql/projections/densify.py.

-- With no shape, a vertex's image on the rotated sphere; with one, the image on the map of a rotated vertex.
CREATE OR REPLACE FUNCTION gridsql._vertex_image(vertex point, shape text, view float8[]) RETURNS point
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    snap CONSTANT float8 := @gridsql.projections.densify.SNAP@::float8;
BEGIN
    IF shape IS NOT NULL THEN
        RETURN gridsql._projection_forward(vertex, shape, view);
    END IF;
    vertex := gridsql._rotate(vertex[0], vertex[1], view[1:3]);
    RETURN point(CASE WHEN 180 - abs(vertex[0]) < snap THEN 180 * sign(vertex[0]) ELSE vertex[0] END,
                 CASE WHEN 90 - abs(vertex[1]) < snap THEN 90 * sign(vertex[1]) ELSE vertex[1] END);
END $$;

CREATE OR REPLACE FUNCTION gridsql._vertices(line @postgis@.geometry) RETURNS point[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN ARRAY(SELECT point(@postgis@.ST_X(geom), @postgis@.ST_Y(geom))
                 FROM @postgis@.ST_DumpPoints(line) ORDER BY path);
END $$;

CREATE OR REPLACE FUNCTION gridsql._line(vertices point[]) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN @postgis@.ST_MakeLine(ARRAY(SELECT @postgis@.ST_MakePoint(vertex[0], vertex[1]) FROM unnest(vertices) vertex));
END $$;

-- Halves each long or rough edge, and then its halves, and returns the vertices with their images (see _vertex_image).
-- Halving gives an edge the same vertices in both directions, so polygons that share it still meet exactly.
CREATE OR REPLACE FUNCTION gridsql._densify(
    line @postgis@.geometry, shape text, view float8[], OUT source point[], OUT image point[]
) LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    step CONSTANT float8 := @gridsql.projections.densify.STEP@::float8;
    shortest CONSTANT float8 := @gridsql.projections.densify.SNAP@::float8 / 10;
    tolerance CONSTANT float8 := @gridsql.projections.densify.TOLERANCE@
        * CASE WHEN shape IS NULL THEN 1 ELSE (gridsql._shape_forward(shape, 180, 0))[0] * view[6] / 180 END;
    -- The ends still to be reached from the vertex a, nearest last.
    ends point[];
    end_images point[];
    depth integer;
    a point;
    a_image point;
    middle point;
    middle_image point;
    first_half point;
    second_half point;
    span float8;
    split boolean;
    vertex point;
BEGIN
    FOREACH vertex IN ARRAY gridsql._vertices(line) LOOP
        depth := 1;
        ends[1] := vertex;
        end_images[1] := gridsql._vertex_image(vertex, shape, view);
        WHILE depth > 0 LOOP
            span := greatest(abs((ends[depth] - a)[0]), abs((ends[depth] - a)[1]));
            split := span > shortest;
            IF split THEN
                middle := point((a + ends[depth])[0] / 2, (a + ends[depth])[1] / 2);
                middle_image := gridsql._vertex_image(middle, shape, view);
                first_half := middle_image - a_image;
                second_half := end_images[depth] - middle_image;
                IF shape IS NULL THEN
                    first_half[0] := gridsql._wrap_degrees(first_half[0]);
                    second_half[0] := gridsql._wrap_degrees(second_half[0]);
                END IF;
                split := greatest(abs(first_half[0] - second_half[0]), abs(first_half[1] - second_half[1]))
                         > 2 * tolerance;
                IF shape IS NULL THEN
                    -- An edge that passes close to a pole swings through many degrees, and at the pole it jumps.
                    split := (split OR abs(first_half[0] + second_half[0]) > 2 * step)
                             AND NOT (abs(a_image[1]) = 90 AND abs((end_images[depth])[1]) = 90);
                END IF;
            END IF;
            IF split OR span > step THEN
                depth := depth + 1;
                ends[depth] := middle;
                end_images[depth] := middle_image;
            ELSE
                a := ends[depth];
                a_image := end_images[depth];
                source := array_append(source, a);
                image := array_append(image, a_image);
                depth := depth - 1;
            END IF;
        END LOOP;
    END LOOP;
END $$;
