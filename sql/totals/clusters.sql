-- Which points make a cluster. Mirrors gridsql/_pg/totals/clusters.py, which explains it.
-- needs: totals/numbers.sql predicates.sql

CREATE OR REPLACE FUNCTION gridsql._check_map_tile(z integer, x integer, y integer) RETURNS void
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    names CONSTANT text[] := '{zoom,x,y}';
    given CONSTANT integer[] := ARRAY[z, x, y];
    most integer := @gridsql._pg.totals.clusters.MAX_ZOOM@;
BEGIN
    FOR n IN 1..3 LOOP
        IF given[n] BETWEEN 0 AND most IS NOT TRUE THEN
            PERFORM gridsql._fail(format('%s %s is not a whole number from 0 to %s', names[n], coalesce(given[n]::text, 'NULL'), most));
        END IF;
        most := (1 << z) - 1;
    END LOOP;
END $$;

-- The latitude, in units, of a line between bins, counted from the north.
CREATE OR REPLACE FUNCTION gridsql._cluster_parallel(z integer, line integer) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN atan(sinh(pi() * (1 - 2 * line::float8 / (8 << z)))) * (180 / pi()) * @gridsql.beidou.grid.UNITS@;

-- The coarsest step for a row of tiles: no wider than a bin, and at most twice as high as its lowest.
CREATE OR REPLACE FUNCTION gridsql._cluster_step(z integer, y integer) RETURNS integer
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    outermost CONSTANT integer := 8 * least(y, (1 << z) - 1 - y);
    height CONSTANT float8 := gridsql._cluster_parallel(z, outermost) - gridsql._cluster_parallel(z, outermost + 1);
BEGIN
    FOR step IN 1..@gridsql._pg.totals.steps.FINEST@ LOOP
        IF gridsql._step_width(step) <= @gridsql.beidou.grid.TURN@ / (8 << z) AND gridsql._step_height(step) <= 2 * height THEN
            RETURN step;
        END IF;
    END LOOP;
    RETURN NULL;
END $$;

CREATE OR REPLACE FUNCTION gridsql._step_width(step integer) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN (@gridsql._pg.totals.steps.WIDTHS@::integer[])[step];

CREATE OR REPLACE FUNCTION gridsql._step_height(step integer) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN (@gridsql._pg.totals.steps.HEIGHTS@::integer[])[step];

CREATE OR REPLACE FUNCTION gridsql._cluster_snap(line float8, size integer) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN (floor(line / coalesce(size, 1) + '0.5') * coalesce(size, 1))::integer;

-- The line north of a row of tiles. It lies on the steps of both rows.
CREATE OR REPLACE FUNCTION gridsql._cluster_border(z integer, y integer) RETURNS integer
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE y WHEN 0 THEN @gridsql.beidou.grid.POLE@ WHEN 1 << z THEN -@gridsql.beidou.grid.POLE@
        ELSE gridsql._cluster_snap(gridsql._cluster_parallel(z, 8 * y),
                                   gridsql._step_height(least(gridsql._cluster_step(z, y - 1), gridsql._cluster_step(z, y)))) END;
END $$;

-- A tile's nine lines each way, eastward and northward, and the step that they lie on, or NULL if it is too small.
CREATE OR REPLACE FUNCTION gridsql._cluster_frame(z integer, x integer, y integer, OUT step integer, OUT xs integer[], OUT ys integer[])
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    south integer;
    north integer;
BEGIN
    PERFORM gridsql._check_map_tile(z, x, y);
    step := gridsql._cluster_step(z, y);
    south := gridsql._cluster_border(z, y + 1);
    north := gridsql._cluster_border(z, y);
    FOR n IN 0..8 LOOP
        xs[n + 1] := gridsql._cluster_snap(
            (@gridsql.beidou.grid.TURN@ * (8 * x + n))::float8 / (8 << z) - @gridsql.beidou.grid.HALF_TURN@, gridsql._step_width(step));
        ys[n + 1] := CASE n WHEN 0 THEN south WHEN 8 THEN north ELSE greatest(south, least(north,
            gridsql._cluster_snap(gridsql._cluster_parallel(z, 8 * (y + 1) - n), gridsql._step_height(step)))) END;
    END LOOP;
END $$;

-- The bin of a unit, as two digits: its column and its row, from 1 to 8, or 0 or 9 beyond the tile.
CREATE OR REPLACE FUNCTION gridsql._cluster_bin(x integer, y integer, xs integer[], ys integer[]) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN width_bucket(x, xs) * 10 + width_bucket(y, ys);

CREATE OR REPLACE FUNCTION gridsql._is_cluster_bin(bin integer) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN bin BETWEEN 11 AND 88 AND bin % 10 BETWEEN 1 AND 8;

-- The cluster of a bin of the tile {z, x, y}: a 1, the bin's row in the world and its column, in at most 51 bits.
CREATE OR REPLACE FUNCTION gridsql._cluster_number(tile integer[], bin integer) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (((8::bigint << tile[1]) + 8 * tile[3] + 8 - bin % 10) << (tile[1] + 3)) + 8 * tile[2] + bin / 10 - 1;

CREATE OR REPLACE FUNCTION gridsql._cluster_mean(units numeric, count numeric) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN (units::float8 / count::float8 + '0.5') / '@gridsql.beidou.grid.UNITS@';

-- A cluster's {west, south, east, north} lines.
CREATE OR REPLACE FUNCTION gridsql._cluster_lines(cluster bigint) RETURNS integer[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1 AS $$
DECLARE
    digits CONSTANT integer := length(ltrim(cluster::bit(64)::text, '0'));
    bits CONSTANT integer := digits / 2;
    line integer;
    col integer;
    frame record;
BEGIN
    IF digits % 2 = 0 OR bits - 3 NOT BETWEEN 0 AND @gridsql._pg.totals.clusters.MAX_ZOOM@ THEN
        PERFORM gridsql._fail(format('%s is not a cluster', cluster));
    END IF;
    line := (cluster >> bits) - (1 << bits);
    col := cluster % (1 << bits);
    frame := gridsql._cluster_frame(bits - 3, col / 8, line / 8);
    RETURN ARRAY[frame.xs[col % 8 + 1], frame.ys[8 - line % 8], frame.xs[col % 8 + 2], frame.ys[9 - line % 8]];
END $$;

-- Four lines as a box of sql/ranges.sql.
CREATE OR REPLACE FUNCTION gridsql._lines_box(lines integer[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1 AS $$
DECLARE
    units CONSTANT float8 := @gridsql.beidou.grid.UNITS@;
BEGIN
    RETURN ARRAY[lines[1] / units, lines[2] / units, lines[3] / units, lines[4] / units];
END $$;

CREATE OR REPLACE FUNCTION gridsql._between_lines(x integer, y integer, lines integer[]) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN int4range(lines[1], lines[3]) @> x AND int4range(lines[2], lines[4]) @> y;

CREATE OR REPLACE FUNCTION gridsql.f9_in_cluster(cell bigint, lng anyelement, lat anycompatible, cluster bigint) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT gridsql._f9_in_ranges(cell, gridsql.wrap_longitude(lng), gridsql._lines_box(gridsql._cluster_lines(cluster)))
       AND gridsql._between_lines(gridsql._unit_x(lng), gridsql._unit_y(lat), gridsql._cluster_lines(cluster))
        OR cell IS NULL AND NULL
$$;
COMMENT ON FUNCTION gridsql.f9_in_cluster(bigint, anyelement, anycompatible, bigint) IS
'Whether a row is one of those that a cluster counts, from the index on (cell, wrap_longitude(lng)).';

CREATE OR REPLACE FUNCTION gridsql.beidou_in_cluster(key bigint, lng anyelement, lat anycompatible, cluster bigint) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT gridsql._beidou_in_ranges(key, gridsql._lines_box(gridsql._cluster_lines(cluster)))
       AND gridsql._between_lines(gridsql._unit_x(lng), gridsql._unit_y(lat), gridsql._cluster_lines(cluster))
        OR key IS NULL AND NULL
$$;
COMMENT ON FUNCTION gridsql.beidou_in_cluster(bigint, anyelement, anycompatible, bigint) IS
'Whether a row is one of those that a cluster counts, from the index on its key, of any level.';

CREATE OR REPLACE FUNCTION gridsql.beidou_in_cluster(code text, lng anyelement, lat anycompatible, cluster bigint) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT gridsql._beidou_in_ranges(code, gridsql._lines_box(gridsql._cluster_lines(cluster)))
       AND gridsql._between_lines(gridsql._unit_x(lng), gridsql._unit_y(lat), gridsql._cluster_lines(cluster))
        OR code IS NULL AND NULL
$$;
COMMENT ON FUNCTION gridsql.beidou_in_cluster(text, anyelement, anycompatible, bigint) IS
'The same from the index on its code, which must be COLLATE "C".';
