-- Joins with a table of shapes. Used by gridsql/_pg/predicates/shapes.py and gridsql/orm/_queries/tiles/.
-- needs: postgis/tiles/catalog.sql postgis/ranges.sql postgis/airspace/volumes.sql ranges.sql

-- Whether a model's key is the table's primary key, in any order, by which tiles name their rows. If it is not, it must
-- tell the rows apart all the same, or this is an error. So it is if `lookup`, the _at function that the model's names
-- lead to, is of other tiles than the column's, as after two tables have swapped names. This is IMMUTABLE so that it
-- costs nothing once a statement is planned: a plan is made again when its table's name, indexes or triggers change.
CREATE OR REPLACE FUNCTION gridsql._tiles_keyed(tbl regclass, col name, keys name[], lookup text) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    is_primary boolean;
    columns name[];
BEGIN
    IF NOT EXISTS (
        SELECT FROM gridsql._tilings(tbl) AS t
        WHERE t.col = coalesce(_tiles_keyed.col, t.col) AND coalesce(
            pg_catalog.to_regprocedure(lookup || '(float8, float8)')
                = pg_catalog.to_regprocedure(gridsql._side_object(t.schema, t.stem, '_at') || '(float8, float8)'),
            -- A Citus worker lacks the session's search path.
            pg_catalog.parse_ident(lookup) = (pg_catalog.parse_ident(gridsql._side_object(t.schema, t.stem, '_at')))[2:])) THEN
        RAISE object_not_in_prerequisite_state USING MESSAGE = format(
            'the model of %s finds its tiles by the name %s, which belongs to another table or column', tbl, lookup),
            HINT = 'Tiles keep their names through a rename. Drop those of both with gridsql.drop_tiles, and make them again.';
    END IF;
    FOR is_primary, columns IN
        SELECT i.indisprimary, ARRAY(
            SELECT (SELECT a.attname FROM pg_catalog.pg_attribute AS a WHERE a.attrelid = tbl AND a.attnum = number)
            FROM pg_catalog.unnest(i.indkey[0:i.indnkeyatts - 1]) AS number)
        FROM pg_catalog.pg_index AS i WHERE i.indrelid = tbl AND i.indisunique AND i.indisvalid AND i.indpred IS NULL
        ORDER BY 1 DESC
    LOOP
        IF columns <@ _tiles_keyed.keys THEN
            RETURN is_primary AND columns @> _tiles_keyed.keys;
        END IF;
    END LOOP;
    RAISE invalid_table_definition USING MESSAGE = format(
        'the model of %s has the key (%s), which no unique index holds, so its tiles could give the wrong rows',
        tbl, array_to_string(keys, ', ')),
        HINT = 'Give primary_key=True to the columns of the table''s own primary key.';
END $$;

-- A column of the row that has this primary key, as the type of `sample`. It is for a model with another key.
CREATE OR REPLACE FUNCTION gridsql._tiles_column(tbl regclass, col name, key jsonb, sample anyelement) RETURNS anyelement
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
    value text;
    rows integer;
BEGIN
    EXECUTE format('SELECT %I::text FROM %s WHERE %s', col, tbl, (
        SELECT string_agg(format('%I = CAST($1 ->> ''f%s'' AS %s)', a.attname, k.place, format_type(a.atttypid, a.atttypmod)), ' AND ')
        FROM pg_catalog.pg_index AS i, unnest(i.indkey[0:i.indnkeyatts - 1]) WITH ORDINALITY AS k (number, place),
             pg_catalog.pg_attribute AS a
        WHERE i.indrelid = tbl AND i.indisprimary AND (a.attrelid, a.attnum) = (tbl, k.number))) INTO value USING key;
    GET DIAGNOSTICS rows = ROW_COUNT;
    IF value IS NULL AND rows > 0 THEN
        RAISE not_null_violation USING MESSAGE = format('column %I of %s is NULL in a row, and is the model''s key', col, tbl);
    END IF;
    RETURN value;
END $$;

-- All eight of _beidou_box_bound in one call. The fast path is that of _beidou_circle_bound, for a box that is under 6
-- degrees wide and within a quadrant. It saves the search for each cut.
CREATE OR REPLACE FUNCTION gridsql._beidou_key_ends(box float8[], level integer, OUT bigint, OUT bigint, OUT bigint,
    OUT bigint, OUT bigint, OUT bigint, OUT bigint, OUT bigint)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 40 AS $$
DECLARE
    margin CONSTANT float8 := @gridsql.extents.MARGIN@;
    near_x CONSTANT float8 := greatest(box[1], -box[3]) - margin;
    far_x CONSTANT float8 := greatest(box[3], -box[1]) + margin;
    near_y CONSTANT float8 := greatest(box[2], -box[4]) - margin;
    far_y CONSTANT float8 := greatest(box[4], -box[2]) + margin;
    is_small CONSTANT boolean := box[1] <= box[3] AND least(near_x, near_y) > '0' AND far_x < '179.999' AND far_y < '87.999'
        AND greatest(far_x - near_x, far_y - near_y) < '5.8';
    low_x CONSTANT integer := CASE WHEN is_small THEN gridsql._beidou_unit(near_x) END;
    high_x CONSTANT integer := CASE WHEN is_small THEN gridsql._beidou_unit(far_x) END;
    low_y CONSTANT integer := CASE WHEN is_small THEN gridsql._beidou_unit(near_y) END;
    high_y CONSTANT integer := CASE WHEN is_small THEN gridsql._beidou_unit(far_y) END;
    ends bigint[] := array_fill(NULL::bigint, '{8}');
    x integer;
    y integer;
BEGIN
    FOR slot IN 0..7 LOOP
        x := gridsql._beidou_part_end(low_x, high_x, @gridsql.beidou.grid.WIDTHS@, least(level, 5), slot & 2 = 2, slot & 1 = 1);
        y := gridsql._beidou_part_end(low_y, high_y, @gridsql.beidou.grid.HEIGHTS@, least(level, 4), slot > 3, slot & 1 = 1);
        ends[slot + 1] := CASE WHEN NOT is_small THEN gridsql._beidou_box_bound(box, level, slot)
            WHEN level = 10 THEN gridsql._beidou_unit_key(x, y, box[1] < '0', box[2] < '0')
            ELSE gridsql.beidou_encode_key_stored(
                sign(box[1]) * gridsql._beidou_middle(x), sign(box[2]) * gridsql._beidou_middle(y), level) END;
    END LOOP;
    $3 := ends[1]; $4 := ends[2]; $5 := ends[3]; $6 := ends[4]; $7 := ends[5]; $8 := ends[6]; $9 := ends[7]; $10 := ends[8];
END $$;

CREATE OR REPLACE FUNCTION gridsql._beidou_code_ends(box float8[], level integer, OUT text, OUT text, OUT text, OUT text,
    OUT text, OUT text, OUT text, OUT text)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 80 AS $$
DECLARE
    keys CONSTANT record := gridsql._beidou_key_ends(box, level);
BEGIN
    $3 := gridsql.beidou_from_key(keys.column1); $4 := gridsql.beidou_from_key(keys.column2);
    $5 := gridsql.beidou_from_key(keys.column3); $6 := gridsql.beidou_from_key(keys.column4);
    $7 := gridsql.beidou_from_key(keys.column5); $8 := gridsql.beidou_from_key(keys.column6);
    $9 := gridsql.beidou_from_key(keys.column7); $10 := gridsql.beidou_from_key(keys.column8);
END $$;

-- A geometry's box, moved by 360 degrees to where another may be written that meets it. Across Greenwich it has two
-- such places, so there it is a band of all longitudes.
CREATE OR REPLACE FUNCTION gridsql._turned(geom @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1 AS $$
DECLARE
    box CONSTANT @postgis@.box3d := @postgis@.postgis_getbbox(geom);
BEGIN
    RETURN CASE
        WHEN @postgis@.ST_XMin(box) > '0' THEN @postgis@.ST_Translate(box::@postgis@.geometry, '-360', '0')
        WHEN @postgis@.ST_XMax(box) < '0' THEN @postgis@.ST_Translate(box::@postgis@.geometry, '360', '0')
        ELSE @postgis@.ST_MakeEnvelope('-360', @postgis@.ST_YMin(box), '360', @postgis@.ST_YMax(box)) END;
END $$;

-- A geometry's box, which is small enough for a hash join to carry.
CREATE OR REPLACE FUNCTION gridsql._envelope(geom @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN @postgis@.postgis_getbbox(geom)::@postgis@.geometry;

-- Whether two boxes overlap, in the form that GiST serves.
CREATE OR REPLACE FUNCTION gridsql._boxes_meet(a @postgis@.geometry, b @postgis@.geometry) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN a OPERATOR(@postgis@.&&) b;

CREATE OR REPLACE FUNCTION gridsql._boxes_meet(a @postgis@.geography, b @postgis@.geography) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN a OPERATOR(@postgis@.&&) b;

-- A geography whose box in space holds every point of a box of ranges.sql. A point's x, y and z are greatest and least
-- at the corners, or where the box meets the equator or one of four meridians.
CREATE OR REPLACE FUNCTION gridsql._on_globe(box float8[]) RETURNS @postgis@.geography
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
DECLARE
    margin CONSTANT float8 := 1e-6;
    west CONSTANT float8 := box[1] - margin;
    east CONSTANT float8 := box[3] + margin + 360 * (box[1] > box[3])::integer;
    south CONSTANT float8 := greatest(box[2] - margin, -90);
    north CONSTANT float8 := least(box[4] + margin, 90);
    spots @postgis@.geometry[];
    x float8;
BEGIN
    FOR quarter IN floor(west / 90)::integer..ceil(east / 90)::integer LOOP
        x := greatest(west, least(east, 90 * quarter));
        x := x - 360 * round(x / 360);
        spots := spots || ARRAY[@postgis@.ST_MakePoint(x, south), @postgis@.ST_MakePoint(x, north),
                                @postgis@.ST_MakePoint(x, greatest(south, least(north, 0)))];
    END LOOP;
    RETURN @postgis@.ST_Collect(spots)::@postgis@.geography;
END $$;

-- Whether a geometry is a line or one closed ring, within the world. GEOS's index of its edges then follows the rule
-- of regions.sql, whether it is valid or not.
CREATE OR REPLACE FUNCTION gridsql._is_simple_part(geom @postgis@.geometry) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE @postgis@.GeometryType(geom)
    WHEN 'LINESTRING' THEN @postgis@.ST_Length(geom) BETWEEN '1e-9' AND '1e9'
    WHEN 'POLYGON' THEN @postgis@.ST_NRings(geom) = 1 AND @postgis@.ST_IsClosed(geom)
                    AND @postgis@.ST_NPoints(geom) > 3 AND @postgis@.ST_Perimeter(geom) BETWEEN '1e-9' AND '1e9'
    ELSE false END AND gridsql._in_world(@postgis@.Box3D(geom));

-- Whether two geometries meet, as they are stored. The first path saves checking that they are valid, which costs
-- several times the test itself.
CREATE OR REPLACE FUNCTION gridsql._shapes_meet(a @postgis@.geometry, b @postgis@.geometry) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 100 SET jit = off AS $$
DECLARE
    checked CONSTANT boolean := gridsql._check_srid(@postgis@.ST_SRID(a)) AND gridsql._check_srid(@postgis@.ST_SRID(b));
    other @postgis@.geometry;
    met boolean;
BEGIN
    a := @postgis@.ST_SetSRID(a, 0);  -- a copy in memory, or each call below would unpack the stored value
    b := @postgis@.ST_SetSRID(b, 0);
    IF gridsql._is_simple_part(a) AND gridsql._is_simple_part(b) THEN
        -- PostGIS indexes a shape's edges when one place of calling sees it twice. Without that index GEOS can fail on
        -- a ring that crosses itself, though never against a rectangle. So a rectangle goes first.
        FOREACH other IN ARRAY ARRAY[@postgis@.ST_Expand(gridsql._envelope(a), '1'), b] LOOP
            met := @postgis@.ST_Intersects(a, other);
        END LOOP;
        RETURN met;
    ELSIF (@postgis@.GeometryType(a) LIKE 'MULTI%' OR @postgis@.GeometryType(b) LIKE 'MULTI%')
        AND gridsql._in_world(@postgis@.Box3D(a)) AND gridsql._in_world(@postgis@.Box3D(b)) THEN
        RETURN EXISTS (
            SELECT FROM @postgis@.ST_Dump(a) AS one, @postgis@.ST_Dump(b) AS two
            WHERE one.geom OPERATOR(@postgis@.&&) b AND two.geom OPERATOR(@postgis@.&&) a
              AND CASE WHEN one.geom OPERATOR(@postgis@.&&) two.geom THEN gridsql._shapes_meet(one.geom, two.geom) END);
    END IF;
    RETURN gridsql._meets(gridsql._region(a), gridsql._region(b));
END $$;

-- Whether a shape meets a volume. A NULL bottom or top is no limit, and a shape with no heights has them all.
CREATE OR REPLACE FUNCTION gridsql._meets_volume(
    shape @postgis@.geometry, footprint @postgis@.geometry, bottom float8, top float8)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    WHEN @postgis@.ST_Zmflag(shape) < 2 THEN gridsql._shapes_meet(footprint, shape)
    WHEN @postgis@.ST_ZMax(shape) < bottom OR @postgis@.ST_ZMin(shape) > top THEN false
    WHEN NOT gridsql._shapes_meet(footprint, shape) THEN false
    WHEN (@postgis@.ST_ZMin(shape) < bottom OR @postgis@.ST_ZMax(shape) > top) IS NOT TRUE THEN true
    ELSE gridsql._meets_between(shape, gridsql._region(footprint), coalesce(bottom, '-Infinity'), coalesce(top, 'Infinity')) END;
