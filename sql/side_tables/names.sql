-- The names of a side table's objects, and the filling of templates. A column's tiles or totals are a "set": tables,
-- views and functions whose names are one stem, TABLE_COLUMN, with a suffix each.

-- Mirrors gridsql._pg.names.side_name.
CREATE OR REPLACE FUNCTION gridsql._side_name(stem text, suffix text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    kept text := stem;
BEGIN
    IF octet_length(stem || suffix) <= 63 THEN
        RETURN stem || suffix;
    END IF;
    WHILE octet_length(kept || suffix) > 63 - 9 LOOP
        kept := left(kept, -1);
    END LOOP;
    RETURN kept || '_' || left(md5(convert_to(stem, 'UTF8')), 8) || suffix;
END $$;

CREATE OR REPLACE FUNCTION gridsql._side_object(schema name, stem text, suffix text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN quote_ident(schema) || '.' || quote_ident(gridsql._side_name(stem, suffix));

-- A template with each {mark} replaced, and JSON's null by nothing. It takes one pass, so a user's name is never read
-- as a mark.
CREATE OR REPLACE FUNCTION gridsql._side_fill(template text, marks jsonb) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    pattern CONSTANT text := '[{]([a-z_]+)[}]';
    texts CONSTANT text[] := regexp_split_to_array(template, pattern);
    filled text := texts[1];
    mark text;
    n integer := 1;
BEGIN
    FOR mark IN SELECT (regexp_matches(template, pattern, 'g'))[1] LOOP
        IF NOT marks ? mark THEN
            RAISE internal_error USING MESSAGE = format('the mark {%s} of a template has no value', mark);
        END IF;
        n := n + 1;
        filled := concat(filled, marks ->> mark, texts[n]);
    END LOOP;
    RETURN filled;
END $$;

-- A pattern filled for each object of a JSON array, such as a key's columns, and joined.
CREATE OR REPLACE FUNCTION gridsql._side_each(pattern text, separator text, items jsonb) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (SELECT coalesce(string_agg(gridsql._side_fill(pattern, item), separator ORDER BY n), '')
        FROM jsonb_array_elements(items) WITH ORDINALITY AS each (item, n));

-- The suffixes of a set: those of its kind, and those of templates/set.sql.
CREATE OR REPLACE FUNCTION gridsql._side_suffixes(kind text, own text[]) RETURNS text[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN own || ARRAY(SELECT '_' || kind || shared FROM unnest('{_mark,_state,_empty,_keep,_leave}'::text[]) AS shared);

-- The marks that any template of a set can use. The search path must be pg_catalog's alone.
--   {table}, {table_id}   the user's table, as a name and as a constant that follows a rename
--   {at}, {at_id}, ...    the same for each suffix. The kind is left out of the middle: _tiles_mark is {mark}.
--   {kind}, {stem}        as literals
--   {tag}                 the arguments by which a trigger on the table is known as the set's
--   {unlogged}            UNLOGGED, if the table is
CREATE OR REPLACE FUNCTION gridsql._side_marks(tbl regclass, kind text, col name, schema name, stem text, own text[])
RETURNS jsonb LANGUAGE plpgsql STABLE AS $$
DECLARE
    suffixes CONSTANT text[] := gridsql._side_suffixes(kind, own);
    suffix text;
    mark text;
    object text;
    marks jsonb := jsonb_build_object(
        'set', jsonb_build_object('tbl', tbl::oid, 'kind', kind, 'schema', schema, 'stem', stem, 'suffixes', suffixes),
        'table', tbl::text, 'table_id', format('%L::regclass', tbl), 'kind', quote_literal(kind), 'stem', quote_literal(stem),
        'column_name', quote_literal(col), 'suffixes', quote_literal(suffixes), 'tag', format('%L, %L', 'gridsql ' || kind, stem),
        'unlogged', (SELECT 'UNLOGGED' FROM pg_class WHERE oid = tbl AND relpersistence = 'u'));
BEGIN
    FOREACH suffix IN ARRAY suffixes LOOP
        mark := regexp_replace(suffix, '^_(' || kind || '_)?', '');
        object := gridsql._side_object(schema, stem, suffix);
        marks := marks || jsonb_build_object(mark, object, mark || '_id', format('%L::regclass', object));
    END LOOP;
    RETURN marks;
END $$;
