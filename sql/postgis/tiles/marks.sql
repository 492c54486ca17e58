-- What the {marks} of templates/ become for a table.
-- needs: side_tables/names.sql postgis/tiles/catalog.sql postgis/tiles/keys.sql

-- The body of a function that returns an expression of a view's rows `v`, as a literal. A `shortcut` may answer first.
CREATE OR REPLACE FUNCTION gridsql._tiles_kept_plan(expression text, view text, shortcut text DEFAULT NULL) RETURNS text
LANGUAGE sql STABLE
RETURN quote_literal(gridsql._side_fill(@file:postgis/tiles/templates/kept_plan.sql@, jsonb_build_object(
    'expression', expression, 'shortcut', shortcut, 'view', view, 'literal', quote_literal(view),
    'query', quote_literal(format('SELECT %s AS answer FROM ', expression)))));

-- The marks of the templates, beside those of gridsql._side_marks. `names` are those of the functions' result columns.
CREATE OR REPLACE FUNCTION gridsql._tiles_marks(
    tbl regclass, col name, level integer, heights name[], keys name[], schema name, stem text, names text[])
RETURNS jsonb LANGUAGE plpgsql STABLE AS $$
DECLARE
    marks CONSTANT jsonb := gridsql._side_marks(tbl, 'tiles', col, schema, stem, gridsql._tiles_suffixes());
    guarded CONSTANT text := format('gridsql._side_guarded(%s)', marks ->> 'table_id');
    key CONSTANT jsonb := jsonb_agg(k || jsonb_build_object(
                              'result', quote_ident(names[n]), 'is_guarded', guarded, 'tiles', marks ->> 'tiles') ORDER BY n)
                          FROM jsonb_array_elements(gridsql._tiles_key(tbl)) WITH ORDINALITY AS each (k, n);
    hashed CONSTANT jsonb := jsonb_path_query_array(key, '$[*] ? (@.hashed == true)');
    columns CONSTANT name[] := col || keys || ARRAY(SELECT DISTINCT h FROM unnest(heights) AS h WHERE h <> ALL (keys));
    watched CONSTANT jsonb := jsonb_agg(jsonb_build_object('name', quote_ident(c)) ORDER BY n)
                              FROM unnest(columns) WITH ORDINALITY AS u (c, n);
    limits CONSTANT jsonb := jsonb_agg(jsonb_build_object('name', quote_ident(h)) ORDER BY n)
                             FROM unnest(heights) WITH ORDINALITY AS u (h, n);
    no_key CONSTANT text := gridsql._side_each('(NULL::{tiles}).key{n}', ', ', key);  -- A NOT NULL domain refuses a cast.
    volume CONSTANT boolean := heights IS NOT NULL;
    trigger text;
    triggers jsonb := '{}';
BEGIN
    FOREACH trigger IN ARRAY '{write,erase,change,set,grow}'::text[] LOOP
        triggers := triggers || jsonb_build_object(trigger || '_trigger', quote_ident(gridsql._side_name(stem, '_tiles_' || trigger)));
    END LOOP;
    RETURN marks || triggers || jsonb_build_object(
        'geometry', pg_typeof(NULL::@postgis@.geometry)::text,
        'column', quote_ident(col),
        'level', coalesce(level::text, 'NULL'),
        'options', quote_literal(format('gridsql tiles 2 %s %s %s %s', coalesce(level, 0), cardinality(keys),
                                        coalesce(array_position(columns, heights[array_lower(heights, 1)]), 0),
                                        coalesce(array_position(columns, heights[array_upper(heights, 1)]), 0))),
        'watched', gridsql._side_each('{name}', ', ', watched),
        'old_watched', gridsql._side_each('old.{name}', ', ', watched),
        'new_watched', gridsql._side_each('new.{name}', ', ', watched),
        'label', quote_literal(format('the row with (%s) = ', array_to_string(keys, ', '))),
        'is_guarded', guarded,
        'level_starts', (SELECT quote_literal(array_agg((180 * gridsql._tile_up(l) * gridsql._tile_columns(l))::bigint ORDER BY l))
                         FROM generate_series(1, 7) AS l),  -- all that can be chosen
        'holds', rtrim(@file:postgis/tiles/templates/holds.sql@, chr(10)),
        'used_body', gridsql._tiles_kept_plan('array_agg(v)', marks ->> 'probes', gridsql._side_fill(
            @file:postgis/tiles/templates/used.sql@, marks || jsonb_build_object('no_key', no_key))),
        'ready_body', gridsql._tiles_kept_plan(
            'gridsql._side_raise(coalesce(v.faults -> 0, gridsql._tiles_rowless_fault(v.tbl, v.stem)))', marks ->> 'state'),
        'once', CASE WHEN level IS NULL THEN '(SELECT) AS once LEFT JOIN' END,  -- It would keep a left join from being hashed.
        'on_true', CASE WHEN level IS NULL THEN 'ON true' END,
        'across', coalesce('gridsql._tile_across(' || level || ')', 'l.across'),
        'up', coalesce('gridsql._tile_up(' || level || ')', 'l.up'),
        'row_length', coalesce('gridsql._tile_columns(' || level || ')', 'l.columns')
    ) || jsonb_build_object(  -- the key
        'key_columns', gridsql._side_each('key{n} {type} {collate}', ', ', key),
        'key_parameters', gridsql._side_each('key{n} {type}', ', ', key),
        'key_arguments', gridsql._side_each('${n}', ', ', key),
        'key_names', gridsql._side_each('key{n}', ', ', key),
        'key_statistics', gridsql._side_each('ALTER key{n} SET STATISTICS 10', ', ', key),
        'no_key', no_key,
        'result', gridsql._side_each('{result} {type}', ', ', key),
        'tile_key', gridsql._side_each('t.key{n}', ', ', key),
        'found_key', gridsql._side_each('CASE WHEN {is_guarded} THEN p.key{n} ELSE t.key{n} END', ', ', key),
        'probe_key', gridsql._side_each('l.key{n}', ', ', key),
        'row_key', gridsql._side_each('z.{name}', ', ', key),
        'row_key_named', gridsql._side_each('z.{name} AS key{n}', ', ', key),
        'old_key', gridsql._side_each('old.{name}', ', ', key),
        'new_key', gridsql._side_each('new.{name}', ', ', key),
        'tile_has_key', gridsql._side_each('t.key{n} {equals} ${n}', ' AND ', key),
        'row_has_key', gridsql._side_each('z.{name} {equals} ${n}', ' AND ', key),
        'row_has_tile', gridsql._side_each('z.{name} {equals} t.key{n}', ' AND ', key),
        'shape_has_tile', gridsql._side_each('z.key{n} {equals} t.key{n}', ' AND ', key),
        'key_leaks', key @> '[{"leaks": true}]',
        'key_is_hashed', hashed <> '[]',
        'key_hash', coalesce('hash_record(ROW(' || nullif(gridsql._side_each('key{n}', ', ', hashed), '') || '))', '0'),
        'given_hash', coalesce('hash_record(ROW(' || nullif(gridsql._side_each('${n} {collate}', ', ', hashed), '') || '))', '0')
    ) || jsonb_build_object(  -- a volume's heights
        'height_columns', CASE WHEN volume THEN 'bottom float8, top float8,' END,
        'tile_heights', CASE WHEN volume THEN ', t.bottom, t.top' END,
        'given_heights', CASE WHEN volume THEN 'coalesce(bottom, ''-Infinity''), coalesce(top, ''Infinity''),' END,
        'row_limits', CASE WHEN volume THEN format('coalesce(z.%I::float8, ''-Infinity''), coalesce(z.%I::float8, ''Infinity''),',
                                                   heights[array_lower(heights, 1)], heights[array_upper(heights, 1)]) END,
        'new_heights', CASE WHEN volume THEN gridsql._side_each('new.{name}::float8', ', ', limits) ELSE 'NULL, NULL' END,
        'row_heights', CASE WHEN volume THEN gridsql._side_each('z.{name}::float8', ', ', limits) ELSE 'NULL::float8, NULL::float8' END);
END $$;

-- With those of at.sql, for the functions that take a height or for those that do not.
CREATE OR REPLACE FUNCTION gridsql._tiles_at_marks(marks jsonb, height boolean) RETURNS jsonb
LANGUAGE sql STABLE
RETURN marks || jsonb_build_object(
    'and_height', CASE WHEN height THEN ', height float8' END,
    'and_float', CASE WHEN height THEN ', float8' END,
    'and_third', CASE WHEN height THEN ', $3' END,
    'and_reaches', CASE WHEN height THEN 'AND $3 >= t.bottom AND $3 <= t.top' END,
    'plus_check', CASE WHEN height THEN ' + gridsql._checked_height(0, $3)::bigint' END,  -- 0, or an error for a NaN
    'find_body', quote_literal(format(
        'BEGIN RETURN QUERY SELECT * FROM %s($1, $2%s); END', marks ->> 'at', CASE WHEN height THEN ', $3' END)));
