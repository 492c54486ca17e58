"""What an install records of itself, and the queries that compare a database with it.

The record is JSON in the body of one function: the revision, a hash of sql/, the schema of PostGIS, and a fingerprint
of each function by its signature. Unlike a table's rows, it is in a dump of the schema alone, and logical replication
does not carry it to a database that has other functions. The queries read the catalogs, which needs no privilege.
"""

from gridsql.schema import sources

NAME = "_installed"

POSTGIS_SCHEMA = """(SELECT pg_catalog.quote_ident(nspname) FROM pg_catalog.pg_extension
    JOIN pg_catalog.pg_namespace n ON n.oid = extnamespace WHERE extname = 'postgis')"""
_IN_SCHEMA = "pronamespace = to_regnamespace('gridsql')"
_TABLES = "SELECT tablename FROM pg_tables WHERE schemaname = 'gridsql'"
RECORD = f"(SELECT substring(prosrc FROM '[{{].*[}}]')::jsonb FROM pg_proc WHERE {_IN_SCHEMA} AND proname = '{NAME}')"

# Of the row `p` of pg_proc. Types have no schema here, so a signature stays the same when PostGIS moves.
SIGNATURE = """(p.proname || '(' || array_to_string(ARRAY(
    SELECT typname FROM unnest(p.proargtypes::oid[]) WITH ORDINALITY AS a (type, n)
    JOIN pg_type t ON t.oid = a.type ORDER BY n), ',') || ')') COLLATE "C\""""
_FINGERPRINT = "left(encode(sha256(convert_to(pg_get_functiondef(p.oid), 'UTF8')), 'hex'), 16)"


def our_functions() -> str:
    """A query for the OIDs of the functions that gridsql installed. Any other in the schema is a user's."""
    first = (sources.resource("migrations") / "0001_functions.txt").read_text("utf-8").splitlines()[1:]
    return f"""SELECT p.oid FROM pg_proc p WHERE {_IN_SCHEMA} AND (proname = '{NAME}' OR {SIGNATURE} = ANY (
        CASE WHEN {RECORD} IS NOT NULL THEN ARRAY(SELECT jsonb_object_keys({RECORD} -> 'functions'))
             WHEN 'f9_band' IN ({_TABLES}) THEN string_to_array('{" ".join(first)}', ' ') END))"""


def differences() -> str:
    """An array of what keeps the database from having this package's functions and tables, in words."""
    tables = ",".join(sources.created("TABLE"))
    return f"""(SELECT CASE
        WHEN record ->> 'sql' IS DISTINCT FROM '{sources.checksum()}'
            THEN ARRAY['the functions are not those of this package']
        WHEN record ->> 'postgis' IS DISTINCT FROM {POSTGIS_SCHEMA}
            THEN ARRAY['PostGIS has been added, moved or removed']
        ELSE ARRAY(
            SELECT format('function %s %s', key, CASE WHEN found.oid IS NULL THEN 'is missing' ELSE 'has changed' END)
            FROM jsonb_each_text(record -> 'functions')
            LEFT JOIN (SELECT p.oid, {SIGNATURE}, {_FINGERPRINT} FROM pg_proc p WHERE {_IN_SCHEMA} AND prokind = 'f'
                       OFFSET 0) AS found (oid, signature, fingerprint) ON signature = key
            WHERE fingerprint IS DISTINCT FROM value
            UNION ALL
            SELECT format('table %s is missing', name) FROM unnest('{{{tables}}}'::name[]) AS name
            WHERE name NOT IN ({_TABLES})
            ORDER BY 1) END
        FROM (SELECT {RECORD} OFFSET 0) AS r (record))"""


def write(functions: str, revision: str) -> str:
    """PL/pgSQL that records the functions with these OIDs."""
    return f"""
    EXECUTE format('CREATE OR REPLACE FUNCTION gridsql.{NAME}() RETURNS jsonb LANGUAGE sql AS %L', format(
        'SELECT $record$%s$record$::pg_catalog.jsonb', jsonb_build_object(
            'revision', '{revision}', 'sql', '{sources.checksum()}', 'postgis', {POSTGIS_SCHEMA}, 'functions',
            (SELECT jsonb_object_agg({SIGNATURE}, {_FINGERPRINT}) FROM pg_proc p WHERE oid = ANY ({functions})))));"""
