"""Stops `create_all` with advice where the database lacks gridsql. It would only name a function or a syntax error."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, MetaData, Table, event
from sqlalchemy.dialects.postgresql.base import PGDialect

from gridsql.errors import GridError
from gridsql.orm._catalog import has_function
from gridsql.orm._columns.sources import SOURCE_KEY, kind_of, source_of
from gridsql.orm._side_tables.declaring import declared

# Functions that every release has, and that are not overloaded.
_CORE, _POSTGIS = "f9_neighbors", "f9_polygon"


@event.listens_for(MetaData, "before_create")
def _require_postgresql(_: object, connection: Connection, *, tables: Sequence[Table] = (), **__: Any) -> None:
    """Raise before any table is made."""
    for table in () if isinstance(connection.dialect, PGDialect) else filter(_needs, tables):
        raise GridError(
            f"table {table.fullname} uses gridsql, which needs PostgreSQL, and this database is "
            f"{connection.dialect.name}. For tests, gridsql.schema.embedded_server() starts a PostgreSQL"
        )


@event.listens_for(Table, "before_create")
def _require_functions(table: Table, connection: Any, **_: Any) -> None:
    """Raise unless the database has the functions that this table calls."""
    _require_postgresql(table.metadata, connection, tables=[table])
    needs = _needs(table) if isinstance(connection, Connection) else {}
    if missing := [function for function in needs if not has_function(connection, function)]:
        postgis = any(needs[function] for function in missing)
        part = "gridsql" if _CORE in missing else "gridsql's PostGIS part" if postgis else "a newer gridsql"
        raise GridError(
            f"table {table.fullname} needs {part}, which this database lacks: "
            f"{'after CREATE EXTENSION postgis, ' * postgis}call gridsql.schema.install(engine), "
            "run `gridsql install`, or put op.install_gridsql() in a migration"
        )


def _needs(table: Table) -> dict[str, bool]:
    """A function of each part of gridsql that a table uses, and whether that part needs PostGIS."""
    sources = [*map(source_of, table.columns), *(index.info.get(SOURCE_KEY) for index in table.indexes)]
    needs = {f"list_{side.noun}": side.needs_postgis for _, side in declared(table)}
    if any(source and len(source.columns) == 1 for source in sources):
        needs[_POSTGIS] = True
    return {_CORE: False} | needs if needs or any(sources) or any(map(kind_of, table.columns)) else {}
