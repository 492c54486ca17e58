"""The table that a load fills: a new one made for the file, or one that exists."""

from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

import shapely
from geoalchemy2 import Geography, Geometry
from sqlalchemy import Column, Connection, Identity, Index, MetaData, Table, cast, func, select, text, types
from sqlalchemy.dialects.postgresql import INTERVAL, JSONB
from sqlalchemy.schema import CreateIndex, conv

from gridsql import schema as installed
from gridsql._files.database.catalog import ShapeStorage, shape_storage, tiles_of
from gridsql._files.database.copying import Target
from gridsql._files.database.planning import SHAPE_COLUMNS, Survey, fit_name
from gridsql._files.database.volumes import Volumes
from gridsql._files.locate.points import Points
from gridsql._files.locate.shapes import Shapes
from gridsql._files.source import FileError, Notify, quoted
from gridsql._pg.kinds import Cover
from gridsql._pg.names import quote, side_name
from gridsql.orm import beidou_column, f9_column
from gridsql.orm._columns.sources import kind_of, source_of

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

    def __init__(self, spelling: str) -> None:
        self.spelling = spelling

    def get_col_spec(self, **_: Any) -> str:
        return self.spelling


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
    # Only a column with no declared type takes both shapes that have heights and shapes that have none.
    heights, flat = found.points.tally["heights"], found.points.tally["flat"] + found.points.tally["partial"]
    declared = "(Geometry, 4326)" if not heights else "" if flat else "(GeometryZ, 4326)"
    last = Column(shape, _Shape(f"{postgis}.geometry{declared}"))
    table = Table(name, MetaData(), first, *(column for _, column in fields), last, schema=schema)
    Index(None, last, postgresql_using="gist")
    return Target(table, fields, (shape,), ShapeStorage(4326, heights=bool(heights)), surveyed=True)


def make_tiles(connection: Connection, target: Target, shapes: Shapes) -> str:
    """Tile a new table of shapes, and return a query that gives a point of the first one the row that it is in."""
    (key, shape), table, limits = SHAPE_COLUMNS, target.table, _limits(target, shapes)
    connection.execute(
        text("SELECT gridsql.create_tiles(CAST(:name AS regclass), :shape, heights => CAST(:limits AS name[]))"),
        {"name": quote(table.schema, table.name), "shape": shape, "limits": limits},
    )
    lng, lat = shapely.get_coordinates(shapely.point_on_surface(shapes.first or shapely.Point(0, 0)))[0].tolist()
    if shapely.intersects_xy(shapes.first, round(lng, 4), round(lat, 4)):
        lng, lat = round(lng, 4), round(lat, 4)
    point = {"lng": lng, "lat": lat}
    if limits:
        within = select(func.coalesce(*(table.columns[name] for name in limits), 0))
        point["height"] = connection.scalar(within.where(table.columns[shape].is_not(None)).order_by(key).limit(1)) or 0
    tiles = tiles_of(connection, table)[shape]
    function = connection.scalar(
        select(func.format("%I.%I", *(cast(name, types.Text) for name in (tiles.schema, side_name(tiles.name, "_at")))))
    )
    return (
        f"SELECT p.*, z.*\nFROM (VALUES ({', '.join(map(str, point.values()))})) AS p ({', '.join(point)})\n"
        f"LEFT JOIN LATERAL {function}({', '.join(f'p.{name}' for name in point)}) AS found ON true\n"
        f"LEFT JOIN {tiles.table} AS z ON z.{key} = found.{key};"
    )


def _limits(target: Target, points: Points) -> list[str] | None:
    """The table's names for the columns that --bottom and --top name."""
    names = {index: column.name for index, column in target.fields}
    return [names[index] for index in points.limits()] if isinstance(points, Volumes) else None


def finish_table(connection: Connection, table: Table) -> None:
    """Build a new table's indexes, and its statistics."""
    for index in sorted(table.indexes, key=lambda index: index.columns[0].name):
        # The usual name may be too long, or be held by the index of an earlier load whose table was renamed.
        for number in count(1):
            suffix = f"_{index.columns[0].name}{number if number > 1 else ''}"
            index.name = conv(fit_name(f"ix_{table.name}", suffix))
            if connection.scalar(select(func.pg_catalog.to_regclass(quote(table.schema, index.name)).is_(None))):
                break
        connection.execute(CreateIndex(index))
    connection.exec_driver_sql(f"ANALYZE {quote(table.schema, table.name)}", execution_options={"no_parameters": True})


def existing_target(connection: Connection, table: Table, found: Survey, notify: Notify) -> Target:
    """Match the file's columns to a table's by name. The point goes to the columns that its cells are made from."""
    shapes = isinstance(found.points, Shapes)
    point = _shape_column(table) if shapes and (spare_shapes(table) or not _points(table)) else _point_columns(table)
    postgis = installed.status(connection).postgis if len(point) == 1 else None
    storage = shape_storage(connection, table.columns[point[0]], postgis) if postgis else ShapeStorage()
    if storage.srid not in (0, 4326, 4490):
        raise FileError(f"the column {point[0]!r} has SRID {storage.srid}, and a load writes degrees, as 4326 or 4490")
    if (raised := found.points.tally["heights"]) and not storage.heights:
        notify(f"shapes whose heights are left out, as the column {point[0]!r} takes none: {raised:,}")
    storage = storage._replace(heights=storage.heights and shapes)
    free = [column for column in table.columns if column.name not in point and not _is_derived(column)]
    source = found.points.source
    fields, homeless = [], []
    for column in found.columns:
        spellings = {column.name.casefold(), column.header.casefold()}
        exact = [other for other in free if other.name == column.name]
        if match := exact or [other for other in free if other.name.casefold() in spellings]:
            fields.append((column.index, match[0]))
            free = [other for other in free if other is not match[0]]
        elif column.index not in source.place and not (storage.heights and raised and column.header == "height"):
            homeless.append(quoted(column.name))
    if homeless:
        raise FileError(
            f"the table {table.name!r} has no column for the file's {', '.join(homeless[:10])};"
            " add it to the table, or take it out of the file"
        )
    if free := [column for column in free if column.identity is None]:
        notify(f"the file has nothing for {', '.join(quoted(column.name) for column in free)}; left to the default")
    filled = [column for column in table.columns if (made := source_of(column)) and not made.generated]
    target = Target(table, fields, point, storage, filled)
    tiles = tiles_of(connection, table).get(point[0])
    if (limits := _limits(target, found.points)) and limits != (tiles and tiles.heights):
        has = f"the limits {' and '.join(map(repr, tiles.heights))}" if tiles and tiles.heights else "no volumes"
        raise FileError(f"the table {table.name!r} has {has}, and --bottom and --top cannot change that")
    return target


def _is_derived(column: Column[Any]) -> bool:
    return column.computed is not None or source_of(column) is not None


def takes_shapes(table: Table) -> bool:
    """Whether a file can go into a table only as geometries: it has no cells, or their point has a height."""
    points = _points(table)
    raised = [name for name, *rest in points if not rest and _geometry_type(table.columns[name]).endswith("Z")]
    return bool(raised) if points else bool(spare_shapes(table))


def takes_only_points(table: Table) -> bool:
    return all("POINT" in _geometry_type(column) for column in spare_shapes(table))


def spare_shapes(table: Table) -> list[Column[Any]]:
    """The PostGIS columns that no cell is made from."""
    own = [column for column in table.columns if not _is_derived(column) and (column.name,) not in _points(table)]
    return [column for column in own if isinstance(column.type, Geometry | Geography)]


def _geometry_type(column: Column[Any]) -> str:
    return str(getattr(column.type, "geometry_type", "")).upper()


def _shape_column(table: Table) -> tuple[str, ...]:
    if len(columns := spare_shapes(table)) != 1:
        raise FileError(f"the table {table.name!r} has {len(columns)} geometry columns, and shapes need just one")
    return (columns[0].name,)


def _points(table: Table) -> set[tuple[str, ...]]:
    """The columns of each point that has a cell."""
    cells = [column for column in table.columns if not isinstance(kind_of(column), Cover)]
    return {source.columns[:2] for column in cells if (source := source_of(column))}


def _point_columns(table: Table) -> tuple[str, ...]:
    if len(points := _points(table)) != 1:
        problem = "has cells of more than one point" if points else "has no cell column that is made from a point"
        raise FileError(f"the table {table.name!r} {problem}, so it is unclear where the coordinates go")
    return points.pop()
