"""Stops `create_all` with advice where the database lacks gridsql. It would only name a function or a syntax error."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, MetaData, Table, event, text
from sqlalchemy.dialects.postgresql.base import PGDialect

from gridsql.errors import GridError
from gridsql.orm._columns.sources import SOURCE_KEY, kind_of, source_of

_FOUND = text("""SELECT proname FROM pg_catalog.pg_proc JOIN pg_catalog.pg_namespace n ON n.oid = pronamespace
    WHERE nspname = 'gridsql' AND proname IN ('f9_encode', 'f9_encode_point')""")


@event.listens_for(MetaData, "before_create")
def _require_postgresql(_: object, connection: Connection, *, tables: Sequence[Table] = (), **__: Any) -> None:
    """Raise before any table is made."""
    for table in () if isinstance(connection.dialect, PGDialect) else filter(_is_ours, tables):
        raise GridError(
            f"table {table.fullname} uses gridsql, which needs PostgreSQL, and this database is "
            f"{connection.dialect.name}. For tests, gridsql.schema.embedded_server() starts a PostgreSQL"
        )


@event.listens_for(Table, "before_create")
def _require_gridsql(table: Table, connection: Any, **_: Any) -> None:
    """Raise unless the database has the functions that this table calls."""
    _require_postgresql(table.metadata, connection, tables=[table])
    if not isinstance(connection, Connection) or not _is_ours(table):
        return
    found = set(connection.scalars(_FOUND))
    sources = [*map(source_of, table.columns), *(index.info.get(SOURCE_KEY) for index in table.indexes)]
    from_geometry = any(source and len(source.columns) == 1 for source in sources)
    if ("f9_encode_point" if from_geometry else "f9_encode") not in found:
        part = "gridsql's PostGIS part" if found else "gridsql"
        raise GridError(
            f"table {table.fullname} needs {part}, which this database lacks: "
            f"{'after CREATE EXTENSION postgis, ' if from_geometry else ''}call gridsql.schema.install(engine), "
            "run `gridsql install`, or put op.install_gridsql() in a migration"
        )


def _is_ours(table: Table) -> bool:
    has_column = any(kind_of(column) or source_of(column) for column in table.columns)
    return has_column or any(SOURCE_KEY in index.info for index in table.indexes)
