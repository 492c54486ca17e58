-- Of the row `p` of pg_proc. Types have no schema here, so a signature stays the same when PostGIS moves.
(p.proname || '(' || array_to_string(ARRAY(
    SELECT typname FROM unnest(p.proargtypes::oid[]) WITH ORDINALITY AS a (type, n)
    JOIN pg_type t ON t.oid = a.type ORDER BY n), ',') || ')') COLLATE "C"
