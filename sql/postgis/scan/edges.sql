-- The cells of a geometry, from the pieces into which rows cut its edges. Mirrors gridsql/scan/edges.py.
-- needs: scan/lattice.sql postgis/regions.sql

-- Whether a geometry is a box, whose cover needs no scan.
CREATE OR REPLACE FUNCTION gridsql._is_rectangle(geom @postgis@.geometry) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN @postgis@.ST_GeometryType(geom) = 'ST_Polygon' AND @postgis@.ST_NPoints(geom) = 5
            THEN @postgis@.ST_Equals(geom, @postgis@.ST_Envelope(geom)) ELSE false END;

-- The longitude at which an edge has a latitude between its ends. The first case keeps products from underflowing.
CREATE OR REPLACE FUNCTION gridsql._edge_x(x1 float8, y1 float8, x2 float8, y2 float8, y float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN abs(x2 - x1) < '1e-20' OR (y - y1) * '1e20' < y2 - y1 THEN x1
            ELSE x1 + (x2 - x1) * ((y - y1) / (y2 - y1)) END;

-- A cell is touched if an edge is in it or the edges wind around it, and is interior if then no edge cuts it.
CREATE OR REPLACE FUNCTION gridsql._scan_edges(
    geom @postgis@.geometry, measures bigint[], starts bigint[], widths bigint[],
    OUT touched int8multirange, OUT interior int8multirange)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    margin CONSTANT float8 := @gridsql.scan.edges.MARGIN@;
    scale CONSTANT integer := measures[1];
    turn CONSTANT bigint := 360 * measures[1];  -- added so that / sees no negative number
    inside int8multirange;
    cut int8multirange;
BEGIN
    WITH edges AS MATERIALIZED (
        SELECT *, gridsql._lattice_row(measures, gridsql._lattice_unit(measures, y1, 90)) AS first,
                  gridsql._lattice_row(measures, gridsql._lattice_unit(measures, y2, 90)) AS last
        FROM (
            SELECT CASE WHEN y1 > y2 THEN x2 ELSE x1 END AS x1, least(y1, y2) AS y1,
                   CASE WHEN y1 > y2 THEN x1 ELSE x2 END AS x2, greatest(y1, y2) AS y2,
                   CASE WHEN NOT encloses THEN 0 WHEN y1 > y2 THEN 1 ELSE -1 END AS wind
            FROM gridsql._edges(geom) OFFSET 0
        ) AS northward
    ), crossings AS (
        SELECT *, gridsql._lattice_south(measures, r)::float8 / scale AS south,
               gridsql._lattice_south(measures, r + 1)::float8 / scale AS north,
               gridsql._lattice_width(measures, starts, widths, r) AS width
        FROM (SELECT x1, y1, x2, y2, wind, generate_series(first, last) AS r FROM edges
              WHERE (SELECT gridsql._lattice_check_crossings(measures, sum(last - first)) FROM edges)) AS each
        OFFSET 0
    ), meetings AS (
        -- Where the piece starts and ends, and by how much that may be off.
        SELECT *, CASE WHEN y1 >= south THEN x1 WHEN y2 = south THEN x2 ELSE gridsql._edge_x(x1, y1, x2, y2, south) END AS xa,
                  CASE WHEN y2 <= north THEN x2 WHEN y1 = north THEN x1 ELSE gridsql._edge_x(x1, y1, x2, y2, north) END AS xb,
                  CASE WHEN y1 < south AND south < y2 THEN margin ELSE 0 END AS off_a,
                  CASE WHEN y1 < north AND north < y2 THEN margin ELSE 0 END AS off_b,
                  CASE WHEN x1 = x2 THEN (gridsql._floor_scaled(x1, scale) + turn) / width - turn / width END AS line
        FROM crossings OFFSET 0
    ), spans AS (
        SELECT (r << 33) - turn / width AS base, width, wind, y2 > south AND y1 < north AS enters,
               greatest(least(xa - off_a, xb - off_b), least(x1, x2)) AS west,
               least(greatest(xa + off_a, xb + off_b), greatest(x1, x2)) AS east,
               y1 <= south AND south < y2 AS winds,
               CASE WHEN x1 = (line * width)::float8 / scale THEN (r << 33) + line END AS meridian
        FROM meetings OFFSET 0
    ), pieces AS MATERIALIZED (
        -- An edge that lies along a grid line touches the cells that own the line, and cuts none.
        SELECT base + (gridsql._lattice_unit(measures, west, 180) + turn) / width AS start,
               base + (gridsql._lattice_unit(measures, east, 180) + turn) / width + 1 AS stop,
               wind <> 0 AND enters AND meridian IS NULL AS cuts, wind * winds::integer AS wind, meridian
        FROM spans
    ), counts AS (
        SELECT place, lead(place) OVER eastward AS following, sum(wind) OVER eastward AS winding
        FROM (SELECT coalesce(meridian, start) AS place, wind FROM pieces WHERE wind <> 0) AS steps
        WINDOW eastward AS (ORDER BY place ROWS UNBOUNDED PRECEDING)
    )
    -- Ranges are sorted before range_agg, whose own sort is slower and cannot be cancelled.
    SELECT coalesce(range_agg(int8range(start, stop)), '{}'),
           coalesce(range_agg(int8range(start, stop)) FILTER (WHERE cuts), '{}'),
           (SELECT coalesce(range_agg(int8range(place, following)), '{}') FROM counts WHERE winding > 0 AND place < following)
    INTO touched, cut, inside
    FROM (SELECT start, stop, cuts FROM pieces ORDER BY start, stop) AS sorted;
    touched := gridsql._lattice_wrap(measures, starts, widths, touched + inside);
    interior := gridsql._lattice_wrap(measures, starts, widths, inside - cut);
END $$;
