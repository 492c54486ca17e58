-- The queries behind a table's _clusters and _totals functions. Mirrors gridsql/_pg/totals/questions.py, and fills the
-- same templates. Users' own functions call those whose names start with _totals_of, so their signatures never change.
-- needs: totals/access.sql totals/plans.sql

-- A template whose marks are written as Python's `fill` takes them.
CREATE OR REPLACE FUNCTION gridsql._totals_fill(template text, marks jsonb) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN gridsql._side_fill(regexp_replace(template, '@([a-z]+)@', E'{\\1}', 'g'), marks);

-- A JSON object as a condition on the `by` columns. Each value is one to equal, null, or a list of those.
CREATE OR REPLACE FUNCTION gridsql._totals_filter(tbl regclass, groups name[], filter jsonb) RETURNS text
LANGUAGE plpgsql STABLE AS $$
DECLARE
    conditions text := 'true';
    key text;
    choices jsonb;
BEGIN
    IF jsonb_typeof(filter) <> 'object' THEN
        PERFORM gridsql._fail(format('filter %s is not a JSON object, such as {"kind": "cafe"}', left(filter::text, 80)));
    END IF;
    FOR key, choices IN SELECT * FROM jsonb_each(filter) LOOP
        IF key <> ALL (groups::text[]) THEN
            PERFORM gridsql._fail(format('the filter names %L, and the totals of %s are %s', left(key, 80), tbl,
                coalesce('by ' || nullif(array_to_string(groups, ', '), ''), 'by no column')));
        END IF;
        conditions := conditions || (
            SELECT format(' AND (%s)', coalesce(nullif(concat_ws(
                ' OR ', quote_ident(key) || ' IN (' || string_agg(quote_literal(choice), ', ') || ')',
                CASE WHEN bool_or(choice IS NULL) THEN quote_ident(key) || ' IS NULL' END), ''), 'false'))
            FROM jsonb_array_elements_text('[]' || choices) AS choice);
    END LOOP;
    RETURN conditions;
END $$;

-- A query whose parameters are $1, the plan, and those of `key` and `exact`. `box` holds every row that counts, and
-- `exact` tells which do, by {lng} and {lat}. A NULL `exact` means a tile, which has no edge.
CREATE OR REPLACE FUNCTION gridsql._totals_query(
    tbl regclass, stem text, filter jsonb, shape text, key text, box float8[], exact text, in_reach boolean)
RETURNS text LANGUAGE plpgsql STABLE SET extra_float_digits = 1 AS $$
DECLARE
    t record;
    summed jsonb;
    is_text boolean;
    means CONSTANT text := CASE WHEN exact IS NULL THEN ', sum(%s) AS sum_x, sum(%s) AS sum_y' ELSE '' END;
    cell text := 'gridsql_cell';
    wrapped text;
    marks jsonb;
    parts text;
BEGIN
    SELECT * INTO t FROM gridsql._totalings(tbl) AS each WHERE each.stem = _totals_query.stem;
    IF NOT FOUND THEN
        PERFORM gridsql._side_raise(CASE WHEN EXISTS (SELECT FROM gridsql._side_sets(tbl) AS s WHERE s.stem = _totals_query.stem)
            THEN gridsql._side_fault(tbl, 'totals', stem, 'have lost a trigger, or a column that they were made from',
                                     'remove them with gridsql.drop_totals, or')
            ELSE gridsql._side_mark_fault(tbl, 'totals', stem) END);
    END IF;
    summed := gridsql._totals_columns(tbl, t.sums);
    is_text := t.form NOT IN ('f9', 'key');
    cell := cell || CASE WHEN is_text THEN ' COLLATE "C"' ELSE '' END;
    wrapped := format('gridsql.%s_longitude(gridsql_lng)', CASE cardinality(t.sources) WHEN 1 THEN 'point' ELSE 'wrap' END);
    exact := gridsql._side_fill(exact, jsonb_build_object(
        'lng', wrapped, 'lat', CASE cardinality(t.sources) WHEN 1 THEN 'gridsql.point_latitude(gridsql_lat)' ELSE 'gridsql_lat' END));
    marks := jsonb_build_object('filter', gridsql._totals_filter(tbl, t.groups, filter), 'key', key);
    marks := marks || jsonb_build_object(
        'rows', format('(SELECT %I AS gridsql_cell, %I AS gridsql_lng, %I AS gridsql_lat%s FROM %s WHERE %s)', t.col, t.sources[1],
                       coalesce(t.sources[2], t.sources[1]), gridsql._side_each(', {name} AS gridsql_sum{n}', '', summed), tbl,
                       marks ->> 'filter'),
        'x', 'gridsql._unit_x(gridsql_lng)', 'y', 'gridsql._unit_y(gridsql_lat)',
        'values', gridsql._side_each(', gridsql._exact(gridsql_sum{n}) AS sum{n}', '', summed),
        'sums', format(means, 'x', 'y') || gridsql._side_each(', sum(sum{n}) AS sum{n}', '', summed));

    IF in_reach AND gridsql._totals_can_serve(tbl, t.schema, stem) THEN
        parts := gridsql._totals_fill(@file:totals/templates/from_cells.sql@, marks || jsonb_build_object(
            'cells', gridsql._side_object(t.schema, stem, '_cells'), 'plan', '$1', 'served', 'true', 'alias', 'gridsql_by',
            'by', (SELECT string_agg(format('gridsql_cell.by%s AS %I', n, t.groups[n]), ', ') FROM generate_subscripts(t.groups, 1) AS n),
            'sums', format(means, 'sum_x', 'sum_y')
                    || gridsql._side_each(', gridsql._total(sum(sum{n}), sum(odd{n})) AS sum{n}', '', summed)));
        IF exact IS NOT NULL THEN
            parts := parts || ' UNION ALL ' || gridsql._totals_fill(@file:totals/templates/from_rows.sql@, marks || jsonb_build_object(
                'source', gridsql._totals_fill(@file:totals/templates/edge.sql@, marks || jsonb_build_object(
                    'form', quote_literal(t.form), 'level', t.level,
                    'ranges', format('%s BETWEEN edge.first%2$s AND edge.last%2$s', cell, CASE WHEN is_text THEN '_code' END)
                              || CASE t.form WHEN 'f9' THEN format(' AND %s BETWEEN edge.west AND edge.east', wrapped) ELSE '' END)),
                'condition', format('%s BETWEEN edge.x0 AND edge.x1 AND %s BETWEEN edge.y0 AND edge.y1 AND %s',
                                    marks ->> 'x', marks ->> 'y', exact)));
        END IF;
    ELSE
        parts := gridsql._totals_fill(@file:totals/templates/from_rows.sql@, marks || jsonb_build_object(
            'source', (marks ->> 'rows') || ' AS gridsql_rows',
            'condition', concat_ws(' AND ', exact, (
                SELECT '(' || coalesce(string_agg(
                    format('%s BETWEEN %L AND %L', cell, coalesce(first_code, first::text), coalesce(last_code, last::text))
                    || CASE t.form WHEN 'f9' THEN format(' AND %s BETWEEN %L AND %L', wrapped, west, east) ELSE '' END, ' OR '), 'false') || ')'
                FROM gridsql._totals_ranges(t.form, t.level, box)))));
    END IF;
    RETURN gridsql._totals_fill(shape, jsonb_build_object(
        'parts', parts, 'tile', '$2',
        'sums', gridsql._side_each(', gridsql.{finish}(coalesce(sum(sum{n}), 0){scale}) AS sum{n}', '', summed)));
END $$;

CREATE OR REPLACE FUNCTION gridsql._totals_of_tile(tbl regclass, stem text, z integer, x integer, y integer, filter jsonb)
RETURNS SETOF record LANGUAGE plpgsql STABLE SET jit = off SET extra_float_digits = 1 AS $$
DECLARE
    frame CONSTANT record := gridsql._cluster_frame(z, x, y);
    lines CONSTANT integer[] := ARRAY[frame.xs[1], frame.ys[1], frame.xs[9], frame.ys[9]];
BEGIN
    RETURN QUERY EXECUTE gridsql._totals_query(tbl, stem, filter, @file:totals/templates/clusters.sql@,
        'gridsql._cluster_bin(x, y, $3, $4)', gridsql._lines_box(lines), NULL, frame.step IS NOT NULL)
    USING frame.step || lines || 0, ARRAY[z, x, y], frame.xs, frame.ys;
END $$;

-- The query for a region. With no level its one row has a NULL code.
CREATE OR REPLACE FUNCTION gridsql._totals_region_query(
    tbl regclass, stem text, filter jsonb, level integer, box float8[], exact text, has_area boolean)
RETURNS text LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF gridsql._beidou_check_level(level) IS NULL THEN
        RETURN format(E'SELECT NULL::text, * FROM (\n%s) AS total',
                      gridsql._totals_query(tbl, stem, filter, @file:totals/templates/in_all.sql@, '0', box, exact, has_area));
    END IF;
    RETURN gridsql._totals_query(tbl, stem, filter, @file:totals/templates/by_level.sql@, format('gridsql._totals_key(x, y, %s)', level),
        box, exact, has_area AND level <= cardinality(@gridsql._pg.totals.steps.LEVEL_STEPS@::integer[]));
END $$;

CREATE OR REPLACE FUNCTION gridsql._totals_of_box(
    tbl regclass, stem text, west float8, south float8, east float8, north float8, level integer, filter jsonb)
RETURNS SETOF record LANGUAGE plpgsql STABLE SET jit = off SET extra_float_digits = 1 AS $$
DECLARE
    box CONSTANT float8[] := gridsql._box(west, south, east, north);
BEGIN
    RETURN QUERY EXECUTE gridsql._totals_region_query(
        tbl, stem, filter, level, box, 'gridsql._in_box({lng}, {lat}, $2, $3, $4, $5)', box IS NOT NULL)
    USING CASE WHEN box IS NOT NULL THEN gridsql._totals_plan_box(west, south, east, north, level) END, west, south, east, north;
END $$;

CREATE OR REPLACE FUNCTION gridsql._totals_of_circle(
    tbl regclass, stem text, lng float8, lat float8, meters float8, level integer, filter jsonb)
RETURNS SETOF record LANGUAGE plpgsql STABLE SET jit = off SET extra_float_digits = 1 AS $$
DECLARE
    given CONSTANT boolean := gridsql._check_circle(lng, lat, meters) IS TRUE;
BEGIN
    RETURN QUERY EXECUTE gridsql._totals_region_query(
        tbl, stem, filter, level, gridsql._box_around(lng, lat, meters), 'gridsql.dwithin({lng}, {lat}, $2, $3, $4)', given)
    USING CASE WHEN given THEN gridsql._totals_plan_circle(lng, lat, meters, level) END, lng, lat, meters;
END $$;
