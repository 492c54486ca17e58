"""The table that a load fills: a new one made for the file, or one that exists."""

from itertools import count
from typing import Any

from geoalchemy2 import Geography, Geometry
from psycopg.sql import Identifier
from sqlalchemy import Column, Connection, MetaData, Table, func, select, types
from sqlalchemy.dialects.postgresql import INTERVAL, JSONB
from sqlalchemy.schema import CreateIndex, conv

from gridsql._files.columns import fit_name
from gridsql._files.copying import Target
from gridsql._files.source import FileError, Notify, quoted
from gridsql._files.survey import Survey
from gridsql.orm import beidou_column, f9_column
from gridsql.orm.sources import source_of

_TYPES: dict[str, type[types.TypeEngine[Any]]] = {
    "text": types.Text,
    "bigint": types.BigInteger,
    "numeric": types.Numeric,
    "boolean": types.Boolean,
    "date": types.Date,
    "timestamp": types.DateTime,
    "time": types.Time,
    "interval": INTERVAL,
    "jsonb": JSONB,
}


def new_target(schema: str | None, name: str, found: Survey, level: int) -> Target:
    """A table of the file's columns, and then lng, lat, cell and code."""
    fields = [(column.index, Column(column.name, _TYPES[column.kind]())) for column in found.columns]
    ours = [
        Column("lng", types.Double, nullable=False),
        Column("lat", types.Double, nullable=False),
        f9_column("lng", "lat", name="cell").column,
        beidou_column("lng", "lat", level=level, name="code").column,
    ]
    table = Table(name, MetaData(), *(column for _, column in fields), *ours, schema=schema)
    return Target(table, fields, ("lng", "lat"), surveyed=True)


def finish_table(connection: Connection, table: Table) -> None:
    """Build a new table's indexes, and its statistics."""
    for index in sorted(table.indexes, key=lambda index: index.columns[0].name):
        # The usual name may be too long, or be held by the index of an earlier load whose table was renamed.
        for number in count(1):
            suffix = f"_{index.columns[0].name}{number if number > 1 else ''}"
            index.name = conv(fit_name(f"ix_{table.name}", suffix))
            if connection.scalar(select(func.pg_catalog.to_regclass(_spell(table.schema, index.name)).is_(None))):
                break
        connection.execute(CreateIndex(index))
    connection.exec_driver_sql(f"ANALYZE {_spell(table.schema, table.name)}", execution_options={"no_parameters": True})


def _spell(schema: str | None, name: str) -> str:
    return Identifier(*filter(None, [schema, name])).as_string()


def existing_target(table: Table, found: Survey, notify: Notify) -> Target:
    """Match the file's columns to a table's by name. The point goes to the columns that its cells are made from."""
    point = _point_columns(table)
    free = [column for column in table.columns if column.name not in point and not _is_derived(column)]
    source = found.points.source
    fields, homeless = [], []
    for column in found.columns:
        spellings = {column.name.casefold(), column.header.casefold()}
        exact = [other for other in free if other.name == column.name]
        if match := exact or [other for other in free if other.name.casefold() in spellings]:
            fields.append((column.index, match[0]))
            free = [other for other in free if other is not match[0]]
        elif column.index not in (source.lng, source.lat):
            homeless.append(quoted(column.name))
    if homeless:
        raise FileError(
            f"the table {table.name!r} has no column for the file's {', '.join(homeless[:10])};"
            " add it to the table, or take it out of the file"
        )
    if free:
        notify(f"the file has nothing for {', '.join(quoted(column.name) for column in free)}; left to the default")
    shape = table.columns[point[0]].type
    srid = max(shape.srid, 0) if isinstance(shape, Geometry | Geography) else 0
    filled = [column for column in table.columns if (made := source_of(column)) and not made.generated]
    return Target(table, fields, point, srid, filled)


def _is_derived(column: Column[Any]) -> bool:
    return column.computed is not None or source_of(column) is not None


def _point_columns(table: Table) -> tuple[str, ...]:
    points = {source.columns[:2] for column in table.columns if (source := source_of(column))}
    if len(points) != 1:
        problem = "has cells of more than one point" if points else "has no cell column that is made from a point"
        raise FileError(f"the table {table.name!r} {problem}, so it is unclear where the coordinates go")
    return points.pop()
