"""Streams the rows of a region out of any table that has a cell column, each value as PostgreSQL spells it."""

from collections.abc import Iterator, Sequence
from typing import Any

from geoalchemy2 import Geography, Geometry
from sqlalchemy import Column, ColumnElement, Connection, Text, cast, func, select
from sqlalchemy.sql import quoted_name
from sqlalchemy.sql.functions import Function

from gridsql import beidou, beidou3d, f9, schema
from gridsql.errors import RegionError
from gridsql.orm import BeiDou3DCode, BeiDouKey, F9Index
from gridsql.orm._columns.sources import source_of
from gridsql.regions import Box, Circle, Region

FETCH_ROWS = 2_000


def rows_in(
    connection: Connection, cell: Column[Any], region: Region, limit: int | None, *, as_json: bool
) -> Iterator[Sequence[str | None]]:
    """Every column as text. With `as_json` each is JSON, and a longitude and a latitude follow.

    The query runs before this returns, so that an error comes before any output.
    """
    postgis = schema.status(connection).postgis
    if postgis is None and not isinstance(region, Box | Circle):
        raise RegionError("a region from a file needs PostGIS, which this database lacks; a box or a circle does not")
    source = source_of(cell)
    values = [_spelled(column, postgis, as_json) for column in cell.table.columns]
    if as_json:
        values += _point(cell, postgis)
    statement = select(*(value.label(f"value_{number}") for number, value in enumerate(values))).limit(limit)
    statement = statement.where(cell.within(region) if source else cell.intersects(region))
    if source and isinstance(region, Circle):
        statement = statement.order_by(cell.distance_to(region.lng, region.lat))
    # A cursor is otherwise planned for its first tenth, and a role's settings may round floats.
    connection.exec_driver_sql("SET LOCAL cursor_tuple_fraction = 1; SET LOCAL extra_float_digits = 1")
    rows = connection.execute(statement.execution_options(yield_per=FETCH_ROWS))
    if as_json and not source:
        return ([*row[:-1], *map(repr, _center(cell, row[-1]))] for row in rows)
    return iter(rows)


def _spelled(column: Column[Any], postgis: str | None, as_json: bool) -> ColumnElement[str]:
    value: ColumnElement[Any] = column
    if isinstance(column.type, BeiDouKey):
        value = func.gridsql.beidou_from_key(column)
    elif postgis and isinstance(column.type, Geometry | Geography):
        value = _postgis(postgis, "st_astext", column)
    return cast(func.pg_catalog.to_json(value) if as_json else value, Text)


def _point(cell: Column[Any], postgis: str | None) -> list[ColumnElement[str]]:
    """The row's longitude and latitude, or just its cell if it has no point."""
    source = source_of(cell)
    if source is None:
        return [_spelled(cell, postgis, as_json=False)]
    point: list[ColumnElement[Any]] = [cell.table.columns[name] for name in source.columns[:2]]
    if postgis and len(point) == 1:
        shape = _postgis(postgis, "geometry", point[0])
        point = [_postgis(postgis, "st_x", shape), _postgis(postgis, "st_y", shape)]
    return [cast(func.gridsql.wrap_longitude(point[0]), Text), cast(point[1], Text)]


def _postgis(namespace: str, name: str, argument: ColumnElement[Any]) -> ColumnElement[Any]:
    """A call by its full name, since PostGIS need not be on the search path. The namespace is already quoted."""
    return Function(name, argument, packagenames=(quoted_name(namespace, quote=False),))


def _center(cell: Column[Any], value: str) -> Sequence[float]:
    if isinstance(cell.type, BeiDou3DCode):
        return beidou3d.center(value, heights=cell.type.heights)[:2]
    return f9.center(int(value)) if isinstance(cell.type, F9Index) else beidou.center(value)
