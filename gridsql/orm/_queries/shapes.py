"""A column of shapes and a point: whether they meet, how far apart they are, and where."""

from typing import Any, TypeAlias

from geoalchemy2 import Geometry, WKBElement
from sqlalchemy import Boolean, ColumnElement, Double, Float, Integer, Numeric, SQLColumnExpression, literal, tuple_
from sqlalchemy.sql.compiler import SQLCompiler

from gridsql._pg.predicates import shapes
from gridsql._pg.query import Shapes
from gridsql.coordinates import Number, check_point, show, to_number
from gridsql.errors import GridError, RegionError
from gridsql.geodesy import check_radius
from gridsql.orm._columns.sources import kind_of
from gridsql.orm._queries.arguments import Float8, as_column, tracked
from gridsql.orm._queries.relationships import relatable
from gridsql.orm._queries.template import Builder, Deferred
from gridsql.orm._queries.tiles.lookups import Lookup
from gridsql.orm._queries.tiles.stored import Tiled, has_flat_gist, tile_index

Sql: TypeAlias = SQLColumnExpression[Any]
Value: TypeAlias = Number | Sql


def covers(
    shape: Sql, lng: Value, lat: Value | None = None, height: Value | None = None, *, meters: Value | None = None
) -> ColumnElement[bool]:
    """Whether a column's shape holds a point, edge included, or is at most `meters` from it.

    The point is (lng, lat), or one column of points. With a `height`, the shapes are the volumes of their `Tiles`.
    """
    column, point = shape_column(shape), coordinates(lng, lat)
    tiled, above = Tiled.find(column), []
    if height is not None:
        if tiled is None or not tiled.tiling.heights:
            whose = f"the tiles of {tiled.stored} have no heights" if tiled else f"{column} has no tiles"
            raise GridError(f'covers was given a height, and {whose}; declare Tiles(..., heights=("bottom", "top"))')
        above = [_value(height, lambda: to_number(height, "height"))]
    predicate: ColumnElement[bool]
    if meters is not None:
        predicate = _Near("", (column, *point, _value(meters, lambda: check_radius(meters))), Boolean())
        if tiled and above:
            put = Builder()
            (bottom, top), z = map(put, tiled.beside(tiled.limits())), put(above[0])
            between = [f"coalesce({bottom}, {z}) <= {z}", f"{z} <= coalesce({top}, {z})"]
            predicate &= put.predicate([f"gridsql._checked_height(0, {z}) = 0", *between])
    elif lat is None and not above:
        predicate = Lookup("point", (column, _point_column(lng)), Boolean())
    else:
        predicate = Lookup("coordinates", (column, *point, *above), Boolean())
    given = [each for each in map(as_column, (lng, lat)) if each is not None]
    return relatable(predicate, tuple_(*given), column) if given else predicate


class _Near(Deferred[bool]):
    inherit_cache = True

    def write(self, compiler: SQLCompiler) -> ColumnElement[bool]:
        put, (shape, *others) = Builder(), self.arguments
        *point, radius = map(put, others)
        tiles = tile_index(shape, compiler)
        return put.boolean(shapes.covers(put, Shapes(shape), tiles, point, radius, has_gist=has_flat_gist(shape)))


def distance_to(shape: Sql, lng: Value, lat: Value | None = None) -> ColumnElement[float]:
    """The geodesic distance in metres from a point to a column's shape. It is 0 inside, and NULL for an empty shape."""
    put = Builder()
    return put.expression(f"gridsql.distance_to({_arguments(put, shape, lng, lat)})", Double())


def closest_point(shape: Sql, lng: Value, lat: Value | None = None) -> ColumnElement[WKBElement]:
    """The point of a column's shape that is nearest to another. A point inside a polygon is its own."""
    put, point = Builder(), Geometry("POINT", spatial_index=False)
    return put.expression(f"gridsql.closest_point({_arguments(put, shape, lng, lat)})", point)


def _arguments(put: Builder, shape: Sql, lng: Value, lat: Value | None) -> str:
    return ", ".join(map(put, [shape_column(shape), *coordinates(lng, lat)]))


def shape_column(value: object) -> ColumnElement[Any]:
    column = as_column(value)
    if column is None or kind_of(column) is not None or isinstance(column.type, Numeric | Float | Integer):
        raise GridError(f"{show(value) if column is None else column} is not a column of shapes, such as Zone.geom")
    return column


def coordinates(lng: Value, lat: Value | None) -> list[ColumnElement[Any]]:
    """A longitude and a latitude, each a column or a number that is checked, or those of one column of points."""
    if lat is None:
        put = Builder()
        point = put(_point_column(lng))
        return [put.expression(f"gridsql.point_{part}({point})", Double()) for part in ("longitude", "latitude")]
    given = as_column(tracked(lng)), as_column(tracked(lat))
    numbers = check_point(lng if given[0] is None else 0, lat if given[1] is None else 0)
    return [literal(float(n), Float8()) if column is None else column for n, column in zip(numbers, given, strict=True)]


def _point_column(value: object) -> ColumnElement[Any]:
    column = as_column(value)
    if column is None or not hasattr(column.type, "geometry_type"):
        raise GridError(
            f"{show(value) if column is None else column} is not a column of points; give a longitude and a latitude."
            " A cell has methods of its own, as in Place.cell.within(Zone.geom)"
        )
    if (srid := column.type.srid) not in (4326, 4490, 0, -1):  # type: ignore[attr-defined]
        raise RegionError(f"{column} has SRID {srid}, not 4326 or 4490; convert it with ST_Transform(geom, 4326)")
    return column


def _value(value: object, checked: Any) -> ColumnElement[Any]:
    column = as_column(tracked(value))
    return literal(float(checked()), Float8()) if column is None else column
