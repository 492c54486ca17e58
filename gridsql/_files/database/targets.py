"""The table that a load fills: a new one made for the file, or one that exists."""

from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

from geoalchemy2 import Geography, Geometry
from psycopg.sql import Identifier
from sqlalchemy import Column, Connection, Identity, Index, MetaData, Table, func, select, text, types
from sqlalchemy.dialects.postgresql import INTERVAL, JSONB
from sqlalchemy.schema import CreateIndex, conv

from gridsql._files.columns import fit_name
from gridsql._files.database.copying import Target
from gridsql._files.locate.shapes import Shapes
from gridsql._files.locate.survey import SHAPE_COLUMNS, Survey
from gridsql._files.source import FileError, Notify, quoted
from gridsql.orm import beidou_column, f9_column
from gridsql.orm._columns.sources import source_of
from gridsql.orm._columns.types import StoredCover

_TYPES: dict[str, Callable[[], types.TypeEngine[Any]]] = {
    "text": types.Text,
    "bigint": types.BigInteger,
    "numeric": types.Numeric,
    "boolean": types.Boolean,
    "date": types.Date,
    "timestamp": types.DateTime,
    "timestamptz": partial(types.DateTime, timezone=True),
    "time": types.Time,
    "interval": INTERVAL,
    "jsonb": JSONB,
}


class _Shape(types.UserDefinedType[str]):
    """PostGIS's geometry by its full name, since PostGIS need not be on the search path."""

    cache_ok = True

    def __init__(self, namespace: str) -> None:
        self.namespace = namespace

    def get_col_spec(self, **_: Any) -> str:
        return f"{self.namespace}.geometry(Geometry, 4326)"


def new_target(schema: str | None, name: str, found: Survey, level: int, *, nullable: bool) -> Target:
    """A table of the file's columns, and then lng, lat, cell and code."""
    fields = [(column.index, Column(column.name, _TYPES[column.kind]())) for column in found.columns]
    ours = [
        Column("lng", types.Double, nullable=nullable),
        Column("lat", types.Double, nullable=nullable),
        f9_column("lng", "lat", name="cell").column,
        beidou_column("lng", "lat", level=level, name="code").column,
    ]
    table = Table(name, MetaData(), *(column for _, column in fields), *ours, schema=schema)
    return Target(table, fields, ("lng", "lat"), surveyed=True)


def new_shape_target(schema: str | None, name: str, found: Survey, postgis: str) -> Target:
    """A table of a key, which tiles need, the file's columns, and the geometry."""
    fields = [(column.index, Column(column.name, _TYPES[column.kind]())) for column in found.columns]
    key, shape = SHAPE_COLUMNS
    first = Column(key, types.BigInteger, Identity(), primary_key=True)
    last = Column(shape, _Shape(postgis))
    table = Table(name, MetaData(), first, *(column for _, column in fields), last, schema=schema)
    Index(None, last, postgresql_using="gist")
    return Target(table, fields, (shape,), 4326, surveyed=True)


def make_tiles(connection: Connection, table: Table) -> str:
    """Tile a new table of shapes, and return a query that gives each of some points the row that it is in."""
    key, shape = SHAPE_COLUMNS
    name = _spell(table.schema, table.name)
    connection.execute(
        text("SELECT gridsql.create_tiles(CAST(:name AS regclass), :shape)"), {"name": name, "shape": shape}
    )
    spelled = text("""
        SELECT CAST(tbl AS text), format('%I.%I', schema, gridsql._tiles_name(name, '_at'))
        FROM gridsql.list_tiles() WHERE tbl = CAST(:name AS regclass)
    """)
    zones, function = connection.execute(spelled, {"name": name}).one()
    return (
        f"LEFT JOIN LATERAL {function}(p.lng, p.lat) AS found ON true\nLEFT JOIN {zones} AS z ON z.{key} = found.{key};"
    )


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
    point = _shape_column(table) if isinstance(found.points, Shapes) else _point_columns(table)
    free = [column for column in table.columns if column.name not in point and not _is_derived(column)]
    source = found.points.source
    fields, homeless = [], []
    for column in found.columns:
        spellings = {column.name.casefold(), column.header.casefold()}
        exact = [other for other in free if other.name == column.name]
        if match := exact or [other for other in free if other.name.casefold() in spellings]:
            fields.append((column.index, match[0]))
            free = [other for other in free if other is not match[0]]
        elif column.index not in source.place:
            homeless.append(quoted(column.name))
    if homeless:
        raise FileError(
            f"the table {table.name!r} has no column for the file's {', '.join(homeless[:10])};"
            " add it to the table, or take it out of the file"
        )
    if free := [column for column in free if column.identity is None]:
        notify(f"the file has nothing for {', '.join(quoted(column.name) for column in free)}; left to the default")
    shape = table.columns[point[0]].type
    srid = max(shape.srid, 0) if isinstance(shape, Geometry | Geography) else 0
    filled = [column for column in table.columns if (made := source_of(column)) and not made.generated]
    multi = str(getattr(shape, "geometry_type", "")).upper().startswith("MULTI")
    return Target(table, fields, point, srid, filled, multi)


def _is_derived(column: Column[Any]) -> bool:
    return column.computed is not None or source_of(column) is not None


def takes_shapes(table: Table) -> bool:
    """Whether a table has a PostGIS column, and no cells that are made from a point."""
    cells = [column for column in table.columns if source_of(column) and not isinstance(column.type, StoredCover)]
    return not cells and bool(_shape_columns(table))


def _shape_columns(table: Table) -> dict[str, Geometry | Geography]:
    columns = {column.name: column.type for column in table.columns if not _is_derived(column)}
    return {name: kind for name, kind in columns.items() if isinstance(kind, Geometry | Geography)}


def _shape_column(table: Table) -> tuple[str, ...]:
    columns = _shape_columns(table)
    if len(columns) != 1:
        raise FileError(f"the table {table.name!r} has {len(columns)} geometry columns, and shapes need just one")
    ((name, kind),) = columns.items()
    if kind.srid > 0 and kind.srid not in (4326, 4490):
        raise FileError(f"the column {name!r} has SRID {kind.srid}, and shapes are loaded in degrees, as 4326 or 4490")
    return (name,)


def _point_columns(table: Table) -> tuple[str, ...]:
    points = {source.columns[:2] for column in table.columns if (source := source_of(column))}
    if len(points) != 1:
        problem = "has cells of more than one point" if points else "has no cell column that is made from a point"
        raise FileError(f"the table {table.name!r} {problem}, so it is unclear where the coordinates go")
    return points.pop()
