"""Tells a route from a flat region, and makes its predicate. The SQL is in sql/orm/routes.sql and its PostGIS twin."""

import math
from typing import Any

import numpy as np
import shapely
from sqlalchemy import ColumnElement, Double, and_, cast, literal
from sqlalchemy.dialects.postgresql import ARRAY, DOUBLE_PRECISION

from gridsql.beidou3d.routes.legs import LEAST_METERS, Legs, check_margin, to_legs
from gridsql.boundaries import parts
from gridsql.coordinates import Number
from gridsql.errors import GridError, RegionError
from gridsql.extents import extents
from gridsql.geodesy import widened
from gridsql.geometries import read_geometry
from gridsql.orm import filters, joins
from gridsql.orm.cells import Cell, Point, as_column
from gridsql.orm.kinds import Kind, heights_of
from gridsql.orm.probes import cell_probe, height_tests, longitudes, point_probe
from gridsql.orm.template import Builder, any_of
from gridsql.regions import Box, Circle
from gridsql.values import Bounds

Heights = tuple[Number, Number] | None

_LEGS_IN_A_GROUP, _MOST_GROUPS = 16, 32


def within(cell: Cell, region: object, heights: Heights, meters: object, vertical: object) -> ColumnElement[bool]:
    """The rows in a route's corridor, or else in a flat region. The region is a value or a column."""
    if vertical is not None and cell.kind is not Kind.CODE3D:
        raise GridError(f"vertical needs a three-dimensional code, and {cell.expression} has two dimensions")
    if (column := as_column(region)) is not None:
        flat = joins.within(cell, column, heights, meters)
        return and_(flat, _at_its_height(cell, column, meters, vertical)) if cell.kind is Kind.CODE3D else flat
    legs = _route(cell, region, needed=vertical is not None)
    if legs is None:
        return filters.within(cell, region, heights, meters)
    put, block = Builder(), cell.checked_heights(heights)
    sql, point = cell.sql(put), cell.point(put, "within")
    sideways, upward = max(_margin("meters", meters), LEAST_METERS), _margin("vertical", vertical)
    if not len(legs):
        return put.predicate(["false"], sql)
    boxes, (bottom, top) = [widened(box, sideways) for box in _boxes(legs)], _block(legs, upward)
    conditions = [point_probe(put, cell, sql, point, boxes, (bottom, top))]
    groups = np.array_split(legs, min(math.ceil(len(legs) / _LEGS_IN_A_GROUP), _MOST_GROUPS))
    conditions.append(any_of([_in_corridor(put, point, group, sideways, upward) for group in groups]))
    conditions += [f"{point.height} BETWEEN {put(block[0])} AND {put(block[1])}"] if block else []
    return put.predicate(conditions, sql)


def intersects(cell: Cell, region: object, heights: Heights) -> ColumnElement[bool]:
    """The rows whose cell some point of a route encodes to, or else of a flat region."""
    put, convention = Builder(), heights_of(cell.expression)
    if (column := as_column(region)) is not None:
        flat = joins.intersects(cell, column, heights)
        if cell.kind is not Kind.CODE3D:
            return flat
        sql, geom = cell.sql(put), joins.geometry_sql(put, cell, column)
        return and_(flat, put.predicate([f"gridsql._passes_height({geom}, {sql}, '{convention}')"], sql))
    legs = _route(cell, region, needed=False)
    if legs is None:
        return filters.intersects(cell, region, heights)
    sql = cell.sql(put)
    probe = cell_probe(put, cell, sql, _boxes(legs), _block(legs, 0))
    exact = f"gridsql._route_passes({_bound(put, legs)}, {sql}, '{convention}')"
    return put.predicate([probe, exact, *height_tests(put, cell, sql, cell.checked_heights(heights))], sql)


def _route(cell: Cell, region: object, *, needed: bool) -> Legs | None:
    """The legs of a list of points, or of a geometry that has a line with heights. If `needed`, of any region."""
    if cell.kind is not Kind.CODE3D:
        return None
    if isinstance(region, list | tuple | np.ndarray):
        return to_legs(region)
    if isinstance(region, Box | Circle):
        if needed:
            raise RegionError(f"vertical needs a route, and a {type(region).__name__} takes heights=(bottom, top)")
        return None
    geometry = read_geometry(region)
    if needed or any(isinstance(part, shapely.LineString) and part.has_z for part in parts(geometry)):
        return to_legs(geometry)
    return None


def _margin(name: str, value: object) -> float:
    return 0.0 if value is None else check_margin(name, value)


def _boxes(legs: Legs) -> list[Bounds]:
    ends = legs[:, [0, 1, 3, 4]].reshape(-1, 2, 2)
    moving = (ends[:, 0] != ends[:, 1]).any(axis=1)
    lines = shapely.line_merge(shapely.multilinestrings(shapely.linestrings(ends[moving])), directed=True)
    spots = shapely.points(ends[~moving, 0])
    return extents(shapely.GeometryCollection([*parts(lines), *spots[~shapely.intersects(lines, spots)]]))


def _block(legs: Legs, vertical: float) -> tuple[float, float]:
    return float(legs[:, [2, 5]].min()) - vertical, float(legs[:, [2, 5]].max()) + vertical


def _bound(put: Builder, legs: Legs) -> str:
    return put(cast(literal(legs.tolist(), ARRAY(Double(), dimensions=2)), ARRAY(DOUBLE_PRECISION(), dimensions=2)))


def _in_corridor(put: Builder, point: Point, legs: Legs, meters: float, vertical: float) -> str:
    """The exact test of a few legs, behind their block of space, which saves the call for a row outside it."""
    lngs, lats = legs[:, [0, 3]], legs[:, [1, 4]]
    west, east = ((float(lng) + 180) % 360 - 180 for lng in (lngs.min(), lngs.max()))
    west, east = (west, east) if np.ptp(lngs) < 359 else (-180.0, 180.0)
    box = widened(Bounds(west, float(lats.min()), east, float(lats.max())), meters)
    bottom, top = _block(legs, vertical)
    return (
        f"{point.height} BETWEEN {put(bottom)} AND {put(top)} AND {point.lat} BETWEEN {put(box.south)} AND"
        f" {put(box.north)} AND {longitudes(put, point.wrapped, box.west, box.east)} AND gridsql._in_corridor("
        f"{_bound(put, legs)}, {point.lng}, {point.lat}, {point.height}, {put(meters)}, {put(vertical)})"
    )


def _at_its_height(cell: Cell, column: ColumnElement[Any], meters: object, vertical: object) -> ColumnElement[bool]:
    """What a join adds to its flat predicate. Whether a row's geometry is a route is known only in the database."""
    put = Builder()
    sql, point, geom = cell.sql(put), cell.point(put, "within"), joins.geometry_sql(put, cell, column)
    sideways, upward = (
        put(_margin(name, value) if (given := as_column(value)) is None else given)
        for name, value in (("meters", meters), ("vertical", vertical))
    )
    place, needed = f"{point.lng}, {point.lat}, {point.height}", "false" if vertical is None else "true"
    return put.predicate([f"gridsql._near_height({geom}, {place}, {sideways}, {upward}, {needed})"], sql)
