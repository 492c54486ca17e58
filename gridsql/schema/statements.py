"""The SQL around the files of sql/: locking, settings and grants.

Each piece is one DO statement. So it is atomic by itself, asyncpg takes it, and it decides what to do where it runs,
which lets a script written without a connection serve every database.
"""

from typing import Any

from sqlalchemy.ext.compiler import compiles

from gridsql._internals import ParameterlessDDL
from gridsql.schema import replacing, sources

# Not `alembic_version`: for a role named gridsql this schema leads the search path, and would hide the application's.
VERSION_TABLE = "gridsql_version"
LOCK_KEY = int.from_bytes(b"gridsql")

# These read the catalogs, which needs no privilege and sees what the last holder of the lock committed.
HAS_VERSION_TABLE = f"""EXISTS (SELECT FROM pg_catalog.pg_tables
    WHERE schemaname = 'gridsql' AND tablename = '{VERSION_TABLE}')"""
HAS_POSTGIS_PART = """EXISTS (SELECT FROM pg_catalog.pg_proc JOIN pg_catalog.pg_namespace n ON n.oid = pronamespace
    WHERE nspname = 'gridsql' AND proname = 'f9_encode_point')"""
# What decides how SQL is read, and how a function is printed for its fingerprint.
SETTINGS = {
    "search_path": "pg_catalog, pg_temp",
    "standard_conforming_strings": "on",
    "array_nulls": "on",
    "bytea_output": "hex",
    "extra_float_digits": "1",
    "quote_all_identifiers": "off",
    "jit": "off",
}


class Verbatim(ParameterlessDDL):
    """A statement that reaches the server as written: `%` and `:` mark no parameters in it."""

    def __init__(self, sql: str) -> None:
        self.sql = sql


@compiles(Verbatim)
def _compile(element: Verbatim, compiler: object, **options: Any) -> str:
    return element.sql


def block(tag: str, body: str, variables: str = "", **settings: str) -> str:
    """A DO statement in which no setting, table or function of the session changes what a name or a string means."""
    settings = SETTINGS | settings
    saved = ", ".join(f"pg_catalog.current_setting('{name}')" for name in settings)
    ours = ", ".join(f"pg_catalog.set_config('{name}', '{value}', true)" for name, value in settings.items())
    theirs = ", ".join(f"set_config('{name}', saved[{number}], true)" for number, name in enumerate(settings, 1))
    return f"""DO ${tag}$
DECLARE
    saved pg_catalog.text[] := ARRAY[{saved}];
BEGIN
PERFORM {ours};
DECLARE {variables}
BEGIN
{body.strip()}
END;
PERFORM {theirs};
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
        GRANT USAGE ON SCHEMA gridsql TO PUBLIC;
        GRANT SELECT ON gridsql.{VERSION_TABLE} TO PUBLIC;
    END IF;"""
    return block("prepare", body)


def create() -> Verbatim:
    """Gives the database the tables and functions of sql/, with the PostGIS part if PostGIS is in any schema."""
    body = replacing.body(sources.head())
    return Verbatim(block("create", body, replacing.variables(), client_min_messages="warning"))


def tables() -> list[str]:
    """The names of our tables."""
    return [*sources.created("TABLE"), VERSION_TABLE]
