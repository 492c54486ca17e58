"""Streams the rows of a region out of a table with cells or tiles, each value as PostgreSQL spells it."""

from collections.abc import Iterator, Sequence
from typing import Any

import shapely
from geoalchemy2 import Geography, Geometry
from sqlalchemy import (
    Column,
    ColumnElement,
    Connection,
    Select,
    Text,
    and_,
    case,
    cast,
    false,
    func,
    or_,
    select,
    text,
    tuple_,
)
from sqlalchemy.sql import quoted_name
from sqlalchemy.sql.functions import Function

from gridsql import beidou, beidou3d, f9, schema
from gridsql._files.database.catalog import tiles_of
from gridsql._files.locate.datum_box import DatumBox, box_shape
from gridsql._pg.kinds import F9, KEY, Code3D
from gridsql._pg.names import quote, side_name
from gridsql.datums import TOLERANCE
from gridsql.errors import RegionError
from gridsql.orm._columns.sources import kind_of, source_of
from gridsql.regions import Box, Circle, Region

FETCH_ROWS = 2_000

# PostGIS rounds to 15 decimals in WKT and to 9 in GeoJSON, unless it is given more. It never pads.
_DECIMALS = 24
_NEAR_SHAPES = "0003"
"""The revision that brought gridsql.covers and gridsql.distance_to."""
_POINT = '{"type": "Point", "coordinates": [%s, %s]}'


def rows_in(
    connection: Connection, column: Column[Any], region: Region | DatumBox, limit: int | None, *, as_json: bool
) -> tuple[list[str], Iterator[Sequence[str | None]]]:
    """The columns' names, and their values as text. With `as_json` each is JSON, and the row's geometry follows.

    `column` holds cells or tiled shapes. The query runs before this returns, so that an error comes before any output.
    """
    status, of_shapes = schema.status(connection), kind_of(column) is None
    postgis = status.postgis
    if of_shapes and isinstance(region, Circle) and (status.revision or "") < _NEAR_SHAPES:
        raise RegionError("this database's gridsql cannot measure from a point to a shape; run `gridsql install`")
    if postgis is None and isinstance(region, shapely.Geometry):
        raise RegionError("a region from a file needs PostGIS, which this database lacks; a box or a circle does not")
    shown = [each for each in column.table.columns if not (as_json and of_shapes and each is column)]
    values = [_spelled(each, postgis, as_json) for each in shown] + [_geometry(column, postgis)] * as_json
    statement: Any = select(*(value.label(f"value_{number}") for number, value in enumerate(values))).limit(limit)
    if of_shapes:
        statement = _shapes_in(connection, statement, column, region, postgis)
    else:
        statement = _points_in(statement, column, region, postgis)
    # A cursor is otherwise planned for its first tenth, and a role's settings may round floats.
    connection.exec_driver_sql("SET LOCAL cursor_tuple_fraction = 1; SET LOCAL extra_float_digits = 1")
    rows: Iterator[Any] = iter(connection.execute(statement.execution_options(yield_per=FETCH_ROWS)))
    if as_json and not of_shapes and not source_of(column):
        rows = ([*row[:-1], _POINT % _center(column, row[-1])] for row in rows)
    return [each.name for each in shown], rows


def _points_in(
    statement: Select[Any], cell: Column[Any], region: Region | DatumBox, postgis: str | None
) -> Select[Any]:
    if not source_of(cell):
        if isinstance(region, DatumBox):
            region = region.outline() if postgis else region.around()
        return statement.where(cell.intersects(region))
    if isinstance(region, Circle):
        return statement.where(cell.within(region)).order_by(cell.distance_to(region.lng, region.lat))
    if not isinstance(region, DatumBox):
        return statement.where(cell.within(region))
    lng, lat = _point(cell)
    moved = func.gridsql.from_wgs84(lng, lat, region.datum).table_valued("lng", "lat").alias("gridsql_moved")
    # A point on the edge that was loaded from this datum comes back to it, but for a rounding error.
    box, slack = region.box, case((moved.c.lat == lat, 0.0), else_=TOLERANCE)
    sides = moved.c.lng + slack >= box.west, moved.c.lng - slack <= box.east
    seam = func.abs(moved.c.lng) == 180 if 180 in (abs(box.west), abs(box.east)) else false()
    across = or_(and_(*sides) if box.west <= box.east else or_(*sides), seam)
    inside = and_(across, moved.c.lat + slack >= box.south, moved.c.lat - slack <= box.north)
    return statement.where(
        cell.within(region.around()), select(inside).select_from(moved).correlate(cell.table).scalar_subquery()
    )


def _shapes_in(
    connection: Connection, statement: Select[Any], shape: Column[Any], region: Region | DatumBox, postgis: str | None
) -> Select[Any]:
    if isinstance(region, Circle):
        near = func.gridsql.covers(shape, region.lng, region.lat, region.meters)
        return statement.where(near).order_by(func.gridsql.distance_to(shape, region.lng, region.lat))
    outline = (
        region.outline() if isinstance(region, DatumBox) else box_shape(region) if isinstance(region, Box) else region
    )
    tiles = tiles_of(connection, shape.table)[shape.name]
    meeting = f"{quote(tiles.schema, side_name(tiles.name, '_meeting'))}({postgis}.".replace(":", r"\:")
    found = text(f"SELECT * FROM {meeting}ST_GeomFromWKB(:wkb, 4326))").bindparams(wkb=shapely.to_wkb(outline))
    keys = [shape.table.columns[key] for key in tiles.keys]
    return statement.where(tuple_(*keys).in_(found.columns(**{key.name: key.type for key in keys})))


def _spelled(column: Column[Any], postgis: str | None, as_json: bool) -> ColumnElement[str]:
    value: ColumnElement[Any] = column
    if kind_of(column) == KEY:
        value = func.gridsql.beidou_from_key(column)
    elif postgis and isinstance(column.type, Geometry | Geography):
        value = _postgis(postgis, "st_astext", column, _DECIMALS)
    return cast(func.pg_catalog.to_json(value) if as_json else value, Text)


def _geometry(column: Column[Any], postgis: str | None) -> ColumnElement[str]:
    """The row's shape or point as GeoJSON, or just its cell if it has neither."""
    if kind_of(column) is None:
        return cast(_postgis(postgis, "st_asgeojson", column, _DECIMALS, 0), Text)
    return func.pg_catalog.format(_POINT, *_point(column)) if source_of(column) else _spelled(column, postgis, False)


def _point(cell: Column[Any]) -> tuple[ColumnElement[Any], ColumnElement[Any]]:
    """The longitude, wrapped, and the latitude that a cell was made from."""
    source = source_of(cell)
    assert source is not None
    point: list[ColumnElement[Any]] = [cell.table.columns[name] for name in source.columns[:2]]
    if len(point) == 1:
        point = [func.gridsql.point_longitude(point[0]), func.gridsql.point_latitude(point[0])]
    return func.gridsql.wrap_longitude(point[0]), point[1]


def _postgis(namespace: str | None, name: str, *arguments: Any) -> ColumnElement[Any]:
    """A call by its full name, since PostGIS need not be on the search path. The namespace is already quoted."""
    return Function(name, *arguments, packagenames=(quoted_name(namespace or "", quote=False),))


def _center(cell: Column[Any], value: str) -> tuple[float, ...]:
    if isinstance(kind := kind_of(cell), Code3D):
        return tuple(beidou3d.center(value, heights=kind.heights)[:2])
    return tuple(f9.center(int(value)) if kind == F9 else beidou.center(value))
