"""The shapes that hold a point, and joins through tiles."""

from typing import Any

from geoalchemy2 import Geography, Geometry
from sqlalchemy import (
    ColumnElement,
    Double,
    Float,
    FromClause,
    Integer,
    Join,
    Numeric,
    SQLColumnExpression,
    and_,
    func,
    literal,
    literal_column,
    true,
)
from sqlalchemy.orm import QueryableAttribute, join

from gridsql._internals import tables_of
from gridsql._pg.kinds import CODE, F9, KEY
from gridsql._pg.names import quote
from gridsql._pg.query import Cell
from gridsql.coordinates import Number, check_point, to_number
from gridsql.errors import GridError
from gridsql.orm._columns.sources import kind_of
from gridsql.orm._queries.arguments import Float8, as_column, tracked
from gridsql.orm._queries.cells import cell_of
from gridsql.orm._queries.template import Builder
from gridsql.orm._queries.tiles.functions import Tiled

Value = Number | SQLColumnExpression[Any]


def covers(shape: SQLColumnExpression[Any], lng: Value, lat: Value, height: Value | None = None) -> ColumnElement[bool]:
    """Whether a tiled column's shape holds a point, edge included. With a `height`, whether its volume does."""
    tiled = Tiled.find(column := _column(shape))
    if tiled is None:
        raise _untiled(column)
    if height is not None and not tiled.tiling.heights:
        raise GridError(f"covers was given a height, and the tiles of {tiled.stored} have no heights")
    columns = [as_column(tracked(value)) for value in (lng, lat, height)]
    numbers = [*check_point(lng if columns[0] is None else 0, lat if columns[1] is None else 0)]
    numbers += [] if height is None else [to_number(height if columns[2] is None else 0, "height")]
    point = [literal(float(n), Float8()) if c is None else c for n, c in zip(numbers, columns, strict=False)]

    put = Builder()
    keys, rows = [put(key) for key in tiled.keys], put(tiled.call("_at", *point))
    # An array, unlike IN, reaches the primary key's index under OR too.
    if len(keys) == 1:
        conditions = [f"{keys[0]} = ANY(ARRAY(SELECT * FROM {rows}))"]
    else:
        first, *_ = names = [put(literal_column(quote(key.name))) for key in tiled.stored.table.primary_key]
        conditions = [
            f"{keys[0]} = ANY(ARRAY(SELECT {first} FROM {rows}))",
            f"({', '.join(keys)}) IN (SELECT {', '.join(names)} FROM {rows})",
        ]
    return put.predicate(conditions, put(column), *(put(each) for each in columns if each is not None))


def tile_join(left: SQLColumnExpression[Any], right: SQLColumnExpression[Any], *, isouter: bool = False) -> Join:
    """Two tables joined where their points or shapes meet, for `select_from`. Each pair comes once.

    Each side is a cell column, or a geometry or geography column, and one must have tiles. The join runs from left to
    right, so put the table whose rows you ask about first. `isouter` keeps its rows that meet nothing.
    """
    one, other = _column(left), _column(right)
    start, end = _owner(left), _owner(right)
    if set(tables_of(one)) & set(tables_of(other)):
        raise GridError(f"{one} and {other} are of the same table; join it to aliased() of itself")
    if tiled := Tiled.find(other):
        rows, same = _lookup(tiled, one)
        return join(start, join(rows, end, same), _share_a_height(tiled, one), isouter=isouter)
    if (tiled := Tiled.find(one)) is None:
        raise _untiled(other if kind_of(other) is None else one)
    if kind_of(other) in (F9, CODE, KEY) and len(_point(tiled, other)) == 2:
        rows, inside = _ranges(tiled, cell_of(other))
        return join(start, join(rows, end, inside), true(), isouter=isouter)
    rows, same = _lookup(tiled, other)
    return join(start, join(end, rows, true()), same, isouter=isouter)


def _lookup(tiled: Tiled, probe: ColumnElement[Any]) -> tuple[FromClause, ColumnElement[bool]]:
    """The keys of the shapes that a row's point or shape meets, and the condition that gives their rows."""
    point = _point(tiled, probe)
    rows = tiled.matches("_at", *point) if point else tiled.matches("_meeting", probe)
    return rows, and_(*(key == found for key, found in zip(tiled.keys, rows.c, strict=True)))


def _share_a_height(tiled: Tiled, probe: ColumnElement[Any]) -> ColumnElement[bool]:
    """What two volumes need besides footprints that meet. A NULL bottom or top is no limit."""
    volume = Tiled.find(probe)
    if not (tiled.tiling.heights and volume and volume.tiling.heights):
        return true()
    (bottom, top), (low, high) = tiled.heights, volume.heights
    return and_((bottom <= high).is_not(False), (low <= top).is_not(False))


def _ranges(tiled: Tiled, cell: Cell) -> tuple[FromClause, ColumnElement[bool]]:
    """The index ranges of a row's shape, and the condition that gives their points."""
    grid, put = cell.kind.grid, Builder()
    options = literal_column(f"'{grid}'"), literal_column(f"{cell.level or 10}")  # type: ignore[var-annotated]
    rows = tiled.call("_ranges", *tiled.keys, *options).table_valued()
    sql, point, run = cell.sql(put), cell.point(put, "tile_join"), put(rows.table_valued())
    # f9_in_tile and beidou_in_tile say the same, but are not inlined where the cell is an index's expression.
    probe = cell.kind.tile_ranges(run).test(sql, point.wrapped)
    return rows, put.predicate([probe, f"gridsql._in_tile({point.lng}, {point.lat}, {run})"])


def _point(tiled: Tiled, probe: ColumnElement[Any]) -> list[ColumnElement[Any]]:
    """The coordinates of a row's point, with its height if it has one and the tiles do. None for another shape."""
    if kind_of(probe) is None:
        if isinstance(probe.type, Numeric | Float | Integer):
            raise GridError(f"{probe} is neither a cell column nor a geometry; give tile_join the point's cell")
        kind = getattr(probe.type, "geometry_type", None)
        if kind not in ("POINT", "POINTZ") or getattr(probe.type, "srid", None) not in (4326, 4490):
            return []
        names = ["longitude", "latitude"] + ["height"] * bool(kind == "POINTZ" and tiled.tiling.heights)
        return [getattr(func.gridsql, f"point_{name}")(probe) for name in names]
    cell, put = cell_of(probe), Builder()
    point = cell.point(put, "tile_join")
    has_height = cell.kind.dimensions == 3 or getattr(cell.sources[0].type, "geometry_type", None) == "POINTZ"
    parts = [point.lng, point.lat] + [point.height] * bool(has_height and tiled.tiling.heights)
    return [put.expression(sql, Double()) for sql in parts]


def _column(value: object) -> ColumnElement[Any]:
    if (column := as_column(value)) is None:
        raise GridError(f"tiles join columns, such as Zone.geom and Place.cell, and {value!r} is not one")
    return column


def _owner(value: object) -> Any:
    """The model, alias or table that a column belongs to."""
    if isinstance(value, QueryableAttribute):
        return value.parent.entity
    tables = list(dict.fromkeys(tables_of(_column(value))))
    if len(tables) != 1:
        raise GridError(f"tile_join needs a column of one table, and {value} is of {len(tables)}")
    return tables[0]


def _untiled(column: ColumnElement[Any]) -> GridError:
    name = getattr(column, "name", "geom") if isinstance(column.type, Geometry | Geography) else "geom"
    return GridError(f"{column} has no tiles: give a table of shapes __table_args__ = (Tiles({str(name)!r}),)")
