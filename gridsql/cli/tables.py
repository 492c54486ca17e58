"""The --table option: reading a table's name, and finding the table and its cell columns."""

from __future__ import annotations

import re
import warnings
from typing import TYPE_CHECKING, Any, NamedTuple

from gridsql.cli.messages import CommandError

if TYPE_CHECKING:
    from sqlalchemy import Column, Connection, Table

TABLE_HELP = 'The table, as NAME or SCHEMA.NAME. Capitals are kept; put "double quotes" around a name with a dot.'

# PostgreSQL silently cuts a longer name, which could then be another table's.
MAX_NAME_BYTES = 63

_PART = r'"(?:[^"]|"")+"|[^.]+'


class TableName(NamedTuple):
    schema: str | None
    name: str

    def __str__(self) -> str:
        return ".".join('"' + part.replace('"', '""') + '"' for part in self if part)


def parse_table(text: str) -> TableName:
    """Read NAME or SCHEMA.NAME. Each part is taken as typed, or may be quoted as in SQL."""
    match = re.fullmatch(f'("(?:[^"]|"")+")|(?:({_PART})\\.)?({_PART})', text)
    if not match:
        raise CommandError(f"table {text!r} is not NAME or SCHEMA.NAME; put double quotes around a name with a dot")
    return TableName(_unquote(match[2]) if match[2] else None, _unquote(match[1] or match[3]))


def _unquote(part: str) -> str:
    name = part[1:-1].replace('""', '"') if re.fullmatch(r'"(?:[^"]|"")+"', part) else part
    if len(name.encode()) > MAX_NAME_BYTES:
        raise CommandError(f"the name {name!r} is longer than PostgreSQL's {MAX_NAME_BYTES} bytes")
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


def cell_columns(table: Table) -> list[Column[Any]]:
    """The table's F9Grid and BeiDou columns, in its own order."""
    from gridsql.orm import BeiDou3DCode, BeiDouCode, BeiDouKey, F9Index

    kinds = F9Index | BeiDouCode | BeiDouKey | BeiDou3DCode
    return [column for column in table.columns if isinstance(column.type, kinds)]


def choose_column(table: Table, name: str | None) -> Column[Any]:
    """Any column made from the same point gives the same rows, so prefer one with an index, and F9Grid."""
    from gridsql.orm import F9Index
    from gridsql.orm._columns.sources import source_of

    cells = cell_columns(table)
    if not cells:
        raise CommandError(
            f"the table {table.name!r} has no F9Grid or BeiDou column; `gridsql load` makes one that has"
        )
    names = ", ".join(repr(cell.name) for cell in cells)
    if name is not None:
        if named := [cell for cell in cells if cell.name == name]:
            return named[0]
        raise CommandError(f"the table {table.name!r} has no cell column {name!r}; it has {names}")
    points = {source.columns[:2] for cell in cells if (source := source_of(cell))}
    if len(points) > 1 or (not points and len(cells) > 1):
        raise CommandError(f"the cell columns {names} may be of different places; choose one with --column")
    indexed = {next(iter(index.columns)).name for index in table.indexes if index.columns}
    return max(cells, key=lambda cell: (bool(source_of(cell)), cell.name in indexed, isinstance(cell.type, F9Index)))
