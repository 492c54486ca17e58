"""Predicates on a region or a code that Python holds: a few index ranges, and then the exact test."""

import shapely
from shapely.geometry.base import BaseGeometry
from sqlalchemy import ColumnElement

from gridsql import beidou, beidou3d
from gridsql.boundaries import is_plain, normalize, parts
from gridsql.coordinates import Number
from gridsql.errors import GridError
from gridsql.extents import extents
from gridsql.geodesy import check_radius
from gridsql.orm.cells import Cell, Point
from gridsql.orm.kinds import Kind, heights_of
from gridsql.orm.probes import boxes_near, cell_probe, height_tests, longitudes, owned_box, point_probe
from gridsql.orm.template import Builder, any_of
from gridsql.regions import MAX_RADIUS, Box, Circle, Region, to_region


def within(
    cell: Cell, value: object, heights: tuple[Number, Number] | None, meters: object = None
) -> ColumnElement[bool]:
    """The rows whose point is in a region, or at most `meters` from it."""
    put, region, block = Builder(), to_region(value), cell.checked_heights(heights)
    margin = 0.0 if meters is None else check_radius(meters)
    sql, point = cell.sql(put), cell.point(put, "within")
    if margin and isinstance(region, Circle):
        region, margin = Circle(region.lng, region.lat, region.meters + margin), 0.0
    elif 0 < margin <= MAX_RADIUS and isinstance(region, shapely.Point) and not region.is_empty:
        lng, lat = shapely.get_coordinates(normalize(region))[0].tolist()
        region, margin = Circle(lng, lat, margin), 0.0
    if margin and not isinstance(region, Circle):
        boxes, tests = boxes_near(region, margin), _near(put, point, region, margin)
    else:
        boxes, tests = extents(region), _holds(put, cell.kind, point, region)
    conditions = [point_probe(put, cell, sql, point, boxes, block), *tests]
    conditions += [f"{point.height} BETWEEN {put(block[0])} AND {put(block[1])}"] if block else []
    return put.predicate(conditions, sql)


def _near(put: Builder, point: Point, region: Box | BaseGeometry, meters: float) -> list[str]:
    place = f"{point.lng}, {point.lat}"
    if isinstance(region, Box):
        edges = _edges(put, region)
        in_box = f"gridsql._in_box({point.wrapped}, {point.lat}, {edges})"
        return [any_of([in_box, f"gridsql._near_sides({place}, {edges}, {put(meters)})"])]
    if region.is_empty:
        return []
    outline = f"(SELECT gridsql._outline(gridsql._region({_geometry(put, region)})))"
    held = _holds(put, Kind.KEY, point, region) if shapely.get_dimensions(region) == 2 else []
    return [any_of([*held, f"gridsql._near_outline({outline}, {place}, {put(meters)})"])]


def _holds(put: Builder, kind: Kind, point: Point, region: Region) -> list[str]:
    if isinstance(region, Box):
        # An F9Grid probe has already tested the longitude.
        across = [] if kind is Kind.F9 else [longitudes(put, point.wrapped, region.west, region.east)]
        return [*across, f"{point.lat} BETWEEN {put(region.south)} AND {put(region.north)}"]
    if isinstance(region, Circle):
        return [f"gridsql.dwithin({point.lng}, {point.lat}, {_circle(put, region)})"]
    test = "_holds" if all(map(is_plain, parts(region))) else "_covers"
    return [] if region.is_empty else [f"gridsql.{test}({_geometry(put, region)}, {point.lng}, {point.lat})"]


def intersects(cell: Cell, value: object, heights: tuple[Number, Number] | None) -> ColumnElement[bool]:
    """The rows whose cell is one that some point of a region encodes to."""
    put, region, block = Builder(), to_region(value), cell.checked_heights(heights)
    sql = cell.sql(put)
    conditions, owned = [cell_probe(put, cell, sql, extents(region), block)], owned_box(cell, sql)
    if isinstance(region, Box):
        conditions.append(f"gridsql._meets_box({owned}, {_edges(put, region)})")
    elif isinstance(region, Circle):
        conditions.append(f"gridsql._meets_circle({owned}, {_circle(put, region)})")
    elif not region.is_empty:
        conditions.append(f"gridsql._meets_geometry({owned}, {_geometry(put, region)})")
    return put.predicate(conditions + height_tests(put, cell, sql, block), sql)


def inside(cell: Cell, code: str) -> ColumnElement[bool]:
    """The rows whose code is this one or a descendant."""
    put = Builder()
    sql = cell.sql(put)
    if cell.kind is Kind.F9:
        raise GridError(f"inside needs a BeiDou column, and {cell.expression} holds F9Grid cells, which have no levels")
    if cell.kind is Kind.KEY:
        lo, hi = beidou.key_range(code)
        return put.predicate([f"{sql} BETWEEN {put(lo)} AND {put(hi)}"])
    if cell.kind is Kind.CODE3D:
        beidou3d.bounds(code, heights=heights_of(cell.expression))
    else:
        beidou.level(code)
    prefix = code.strip().upper()
    return put.predicate([f"{sql} BETWEEN {put(prefix)} AND {put(prefix + '~')}"])


def _edges(put: Builder, box: Box) -> str:
    return ", ".join(map(put, (box.west, box.south, box.east, box.north)))


def _circle(put: Builder, circle: Circle) -> str:
    return f"{put(circle.lng)}, {put(circle.lat)}, {put(circle.meters)}"


def _geometry(put: Builder, geometry: shapely.Geometry) -> str:
    # A subquery is read once, even in a generic plan.
    return f"(SELECT gridsql._geometry(CAST({put(shapely.to_wkb(geometry))} AS bytea)))"
