"""The --table option: reading a table's name, and finding the table and its cell columns."""

from __future__ import annotations

import re
import warnings
from collections.abc import Collection
from typing import TYPE_CHECKING, Any, NamedTuple

from gridsql.cli.messages import CommandError

if TYPE_CHECKING:
    from sqlalchemy import Column, Connection, Table

TABLE_HELP = 'The table, as NAME or SCHEMA.NAME. Capitals are kept; put "double quotes" around a name with a dot.'

_PART = r'"(?:[^"]|"")+"|[^.]+'


class TableName(NamedTuple):
    schema: str | None
    name: str

    def __str__(self) -> str:
        from gridsql._pg.names import quote

        return quote(*self)


def parse_table(text: str) -> TableName:
    """Read NAME or SCHEMA.NAME. Each part is taken as typed, or may be quoted as in SQL."""
    match = re.fullmatch(f'("(?:[^"]|"")+")|(?:({_PART})\\.)?({_PART})', text)
    if not match:
        raise CommandError(f"table {text!r} is not NAME or SCHEMA.NAME; put double quotes around a name with a dot")
    return TableName(_unquote(match[2]) if match[2] else None, _unquote(match[1] or match[3]))


def _unquote(part: str) -> str:
    from gridsql._pg.names import NAME_BYTES, cut, unquote

    name = unquote(part) if re.fullmatch(r'"(?:[^"]|"")+"', part) else part
    # PostgreSQL silently cuts a longer name, which could then be another table's.
    if cut(name) != name:
        raise CommandError(f"the name {name!r} is longer than PostgreSQL's {NAME_BYTES} bytes")
    return name


def locate_table(connection: Connection, name: TableName, *, fold: bool = True) -> TableName | None:
    """The table as typed. Failing that, with `fold`, the one in lower case that an unquoted SQL name would mean."""
    from sqlalchemy import func, select

    lower = TableName(name.schema and name.schema.lower(), name.name.lower())
    for spelling in (name, lower) if fold else (name,):
        if connection.scalar(select(func.pg_catalog.to_regclass(str(spelling)).is_not(None))):
            return spelling
    return None


def reflect(connection: Connection, name: TableName) -> Table:
    """The table, with gridsql's and PostGIS's column types."""
    import geoalchemy2  # noqa: F401
    from sqlalchemy import MetaData, Table
    from sqlalchemy.exc import SAWarning

    import gridsql.orm  # noqa: F401

    with warnings.catch_warnings():
        # SQLAlchemy warns of types and indexes that it does not know. The commands pass such columns as text.
        warnings.simplefilter("ignore", SAWarning)
        return Table(name.name, MetaData(), schema=name.schema, autoload_with=connection, resolve_fks=False)


def find_table(connection: Connection, text: str) -> Table:
    """The table that --table names."""
    name = parse_table(text)
    if found := locate_table(connection, name):
        return reflect(connection, found)
    raise CommandError(f"there is no table {name}" + ("" if name.schema else " on the search path"))


def choose_column(table: Table, name: str | None, tiled: Collection[str] = ()) -> Column[Any]:
    """The cell column, or else the one of `tiled`, to search by.

    Any column made from the same point gives the same rows, so prefer one with an index, and F9Grid.
    """
    from gridsql._pg.kinds import F9, Kind
    from gridsql.orm._columns.sources import kind_of, source_of

    cells = [column for column in table.columns if isinstance(kind_of(column), Kind)]
    if not (usable := cells + [column for column in table.columns if column.name in tiled]):
        raise CommandError(
            f"the table {table.name!r} has no F9Grid or BeiDou column; `gridsql load` makes one that has"
        )
    names = ", ".join(repr(column.name) for column in usable)
    if name is not None:
        if named := [column for column in usable if column.name == name]:
            return named[0]
        raise CommandError(f"the table {table.name!r} has no cell column {name!r}; it has {names}")
    cells = cells or usable
    points = {source.columns[:2] for cell in cells if (source := source_of(cell))}
    if len(points) > 1 or (not points and len(cells) > 1):
        raise CommandError(f"the columns {names} may be of different places; choose one with --column")
    indexed = {next(iter(index.columns)).name for index in table.indexes if index.columns}
    return max(cells, key=lambda cell: (bool(source_of(cell)), cell.name in indexed, kind_of(cell) == F9))
