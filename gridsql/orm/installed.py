"""Stops `create_all` with advice where the database lacks gridsql. PostgreSQL would only name a missing function."""

from typing import Any

from sqlalchemy import Connection, Table, text

from gridsql.errors import GridError
from gridsql.orm.sources import source_of

_FOUND = text("""SELECT proname FROM pg_catalog.pg_proc JOIN pg_catalog.pg_namespace n ON n.oid = pronamespace
    WHERE nspname = 'gridsql' AND proname IN ('f9_encode', 'f9_encode_point')""")


def require_gridsql(table: Table, connection: object, **_: Any) -> None:
    """Raise unless the database has the functions that this table calls."""
    if not isinstance(connection, Connection) or connection.dialect.name != "postgresql":
        return
    found = set(connection.scalars(_FOUND))
    from_geometry = any((source := source_of(column)) and len(source.columns) == 1 for column in table.columns)
    if ("f9_encode_point" if from_geometry else "f9_encode") not in found:
        part = "gridsql's PostGIS part" if found else "gridsql"
        raise GridError(
            f"table {table.fullname} needs {part}, which this database lacks: "
            f"{'after CREATE EXTENSION postgis, ' if from_geometry else ''}call gridsql.schema.install(engine), "
            "run `gridsql install`, or put op.install_gridsql() in a migration"
        )
