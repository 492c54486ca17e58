"""Predicates on a three-dimensional column, where a region may be a route. The SQL is in sql/orm/routes.sql."""

import math
from typing import cast

import numpy as np
import shapely

from gridsql._pg.kinds import Code3D
from gridsql._pg.predicates import filters, joins
from gridsql._pg.predicates.probes import joined
from gridsql._pg.query import Block, Cell, Point, Put, Ranges, Shapes, all_of, any_of, between_heights, longitudes
from gridsql.beidou3d.layers import THICKNESS
from gridsql.beidou3d.ranges import slabs
from gridsql.beidou3d.routes.legs import LEAST_METERS, Legs, check_margin, to_legs
from gridsql.boundaries import parts
from gridsql.errors import RegionError
from gridsql.extents import extents
from gridsql.geodesy import widened
from gridsql.geometries import read_geometry
from gridsql.regions import Box, Circle
from gridsql.values import Bounds

_LEGS_IN_A_GROUP, _MOST_GROUPS = 16, 32
_STRIP_LEVEL = 5  # the level of the cells in which a join follows a route


def within(put: Put, cell: Cell, region: object, block: Block, meters: object, vertical: object) -> str:
    """The rows in a route's corridor, or else in a flat region."""
    if isinstance(region, Shapes):
        return _within_column(put, cell, region, block, meters, vertical)
    legs = _route(region, needed=vertical is not None)
    if legs is None:
        return filters.within(put, cell, region, block, meters)
    sql, point = cell.sql(put), cell.point(put, "within")
    sideways, upward = max(_margin("meters", meters), LEAST_METERS), _margin("vertical", vertical)
    if not len(legs):
        return all_of(["false"], sql)
    probe = cell.kind.point_probe(put, cell, [widened(box, sideways) for box in _boxes(legs)], _block(legs, upward))
    groups = np.array_split(legs, min(math.ceil(len(legs) / _LEGS_IN_A_GROUP), _MOST_GROUPS))
    exact = any_of([_in_corridor(put, point, group, sideways, upward) for group in groups])
    return all_of([probe, exact, *between_heights(put, point, block)], sql)


def intersects(put: Put, cell: Cell, region: object, block: Block) -> str:
    """The rows whose cell some point of a route encodes to, or else of a flat region."""
    sql, convention = cell.sql(put), cast(Code3D, cell.kind).heights
    if isinstance(region, Shapes):
        passes = all_of([f"gridsql._passes_height({region.sql(put)}, {sql}, '{convention}')"], sql)
        return all_of([joins.intersects(put, cell, region, block), passes, _finite(put, region)])
    legs = _route(region, needed=False)
    if legs is None:
        return filters.intersects(put, cell, region, block)
    probe = cell.kind.cell_probe(put, cell, _boxes(legs), _block(legs, 0))
    exact = f"gridsql._route_passes({_bound(put, legs)}, {sql}, '{convention}')"
    return all_of([probe, exact, *filters.meets_heights(put, cell, block)], sql)


def _route(region: object, *, needed: bool) -> Legs | None:
    """The legs of a list of points, or of a geometry that has a line with heights. If `needed`, of any region."""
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


def _bound(put: Put, legs: Legs) -> str:
    return f"CAST({put(legs.tolist())} AS float8[])"


def _in_corridor(put: Put, point: Point, legs: Legs, meters: float, vertical: float) -> str:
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


def _within_column(put: Put, cell: Cell, shapes: Shapes, block: Block, meters: object, vertical: object) -> str:
    """A join with a column of geometries. Whether a row's geometry is a route is known only in the database."""
    sql, point, geom = cell.sql(put), cell.point(put, "within"), shapes.sql(put)
    sideways, upward = (
        put(_margin(name, value) if (given := put.column(value)) is None else given)
        for name, value in (("meters", meters), ("vertical", vertical))
    )
    place, needed = f"{point.lng}, {point.lat}, {point.height}", "false" if vertical is None else "true"
    if meters is None or vertical is None or (cell.level or 0) < _STRIP_LEVEL:
        at_height = all_of([f"gridsql._near_height({geom}, {place}, {sideways}, {upward}, {needed})"], sql)
        return all_of([joins.within(put, cell, shapes, block, meters), at_height, _finite(put, shapes)])
    heights, given = cast(Code3D, cell.kind).heights, f"{geom}, {sideways}, {upward}"
    ends = [
        f"gridsql._corridor_bound({given}, '{heights}', {THICKNESS[heights][3]}, {layers[slot % 2]}, {depth}, {slot})"
        for number, (*layers, depth) in enumerate(slabs(None, heights, _STRIP_LEVEL))
        for slot in range(8 * number, 8 * number + 8)
    ]
    ranges = Ranges(list(zip(ends[::2], ends[1::2], strict=True)))
    conditions = [
        f"gridsql._may_be_in_corridor({geom}, {place}, {sideways}, {upward})",
        f"gridsql._in_corridor_of({geom}, {place}, {sideways}, {upward})",
        joined(put, cell, sql, point.wrapped, ranges, f"num_nulls({given}) > 0"),
        f"gridsql._near_box_of({geom}, {point.lng}, {point.lat}, {sideways})",
        *between_heights(put, point, block),
    ]
    return all_of([all_of(conditions, sql), _finite(put, shapes)])


def _finite(put: Put, shapes: Shapes) -> str:
    """A test of the geometries' table alone, which the planner expects nearly every row to pass."""
    return f"CAST(gridsql._route_is_finite({shapes.sql(put)}) AS integer) <> 0"
