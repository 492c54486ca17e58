"""The SQL around the files of sql/: locking, settings and grants.

Each piece is one DO statement. So it is atomic by itself, asyncpg takes it, and it decides what to do where it runs,
which lets a script written without a connection serve every database.
"""

from typing import Any

from sqlalchemy.ext.compiler import compiles
from sqlalchemy.schema import ExecutableDDLElement

from gridsql.schema import sources

# Not `alembic_version`: for a role named gridsql this schema leads the search path, and would hide the application's.
VERSION_TABLE = "gridsql_version"
LOCK_KEY = int.from_bytes(b"gridsql")

# These read the catalogs, which needs no privilege and sees what the last holder of the lock committed.
HAS_VERSION_TABLE = f"""EXISTS (SELECT FROM pg_catalog.pg_tables
    WHERE schemaname = 'gridsql' AND tablename = '{VERSION_TABLE}')"""
POSTGIS_SCHEMA = """(SELECT pg_catalog.quote_ident(nspname) FROM pg_catalog.pg_extension
    JOIN pg_catalog.pg_namespace n ON n.oid = extnamespace WHERE extname = 'postgis')"""
HAS_POSTGIS_PART = """EXISTS (SELECT FROM pg_catalog.pg_proc JOIN pg_catalog.pg_namespace n ON n.oid = pronamespace
    WHERE nspname = 'gridsql' AND proname = '_is_point')"""


class Verbatim(ExecutableDDLElement):
    """A statement that reaches the server as written: `%` and `:` mark no parameters in it."""

    def __init__(self, sql: str) -> None:
        self.sql = sql
        self._execution_options = self._execution_options.union({"no_parameters": True})


@compiles(Verbatim)
def _compile(element: Verbatim, compiler: object, **options: Any) -> str:
    return element.sql


def block(tag: str, body: str, variables: str = "") -> str:
    """A DO statement in which no setting, table or function of the session changes what a name or a string means."""
    return f"""DO ${tag}$
DECLARE
    path pg_catalog.text := pg_catalog.current_setting('search_path');
    strings pg_catalog.text := pg_catalog.current_setting('standard_conforming_strings');
BEGIN
PERFORM pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true),
        pg_catalog.set_config('standard_conforming_strings', 'on', true);
DECLARE {variables}
BEGIN
{body.strip()}
END;
PERFORM set_config('search_path', path, true), set_config('standard_conforming_strings', strings, true);
END ${tag}$"""


def lock() -> str:
    """Waits for any other install, and keeps others waiting until this transaction ends."""
    return f"""DO $lock$ BEGIN
    PERFORM pg_catalog.pg_advisory_xact_lock({LOCK_KEY});
    -- An advisory lock leaves the session's catalog cache stale. The first lock on any table refreshes it.
    PERFORM FROM pg_catalog.pg_default_acl LIMIT 1;
END $lock$"""


def prepare() -> str:
    """Makes the schema and its version table. It asks first, as IF NOT EXISTS needs the privilege to create."""
    body = f"""
    IF NOT EXISTS (SELECT FROM pg_namespace WHERE nspname = 'gridsql') THEN
        CREATE SCHEMA gridsql;
    END IF;
    IF NOT {HAS_VERSION_TABLE} THEN
        CREATE TABLE gridsql.{VERSION_TABLE} (version_num varchar(32) PRIMARY KEY);
    END IF;"""
    return block("prepare", body)


def create() -> Verbatim:
    """Creates or replaces all that works without PostGIS, and lets every role use it."""
    core = "\n".join(f"EXECUTE $file$\n{text}$file$;" for text in sources.files(postgis=False))
    grants = f"""
    GRANT USAGE ON SCHEMA gridsql TO PUBLIC;
    GRANT SELECT ON {", ".join(f"gridsql.{name}" for name in tables())} TO PUBLIC;"""
    return Verbatim(block("create", f"{core}\n{grants}\n{_grant_execute()}"))


def create_postgis() -> Verbatim:
    """Creates or replaces the PostGIS part, if PostGIS is in any schema of the database."""
    part = "\n".join(
        f"EXECUTE replace($file$\n{text}$file$, '@postgis@', postgis);" for text in sources.files(postgis=True)
    )
    body = f"IF postgis IS NOT NULL THEN\n{part}\n{_grant_execute()}\nEND IF;"
    return Verbatim(block("create_postgis", body, f"postgis text := {POSTGIS_SCHEMA};"))


def tables() -> list[str]:
    """The names of our tables."""
    return [*sources.created("TABLE"), VERSION_TABLE]


def our_functions() -> str:
    """A query for the OIDs of our functions."""
    return f"""SELECT oid FROM pg_proc WHERE pronamespace = 'gridsql'::regnamespace
        AND proname = ANY ('{{{",".join(sources.created("FUNCTION"))}}}')"""


def _grant_execute() -> str:
    return f"""
    -- Default privileges may withhold EXECUTE.
    EXECUTE (SELECT 'GRANT EXECUTE ON FUNCTION ' || string_agg(oid::regprocedure::text, ', ') || ' TO PUBLIC'
             FROM ({our_functions()}) ours);"""
