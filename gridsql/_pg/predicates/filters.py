"""Predicates on a region or a code that Python holds, for which the ends of the ranges are bound values."""

from itertools import pairwise

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridsql._pg.kinds import F9, BeiDou, Code3D
from gridsql._pg.query import Block, Cell, Point, Put, all_of, any_of, between_heights, longitudes
from gridsql.boundaries import is_plain, normalize, parts
from gridsql.errors import GridError
from gridsql.extents import extents
from gridsql.geodesy import SHORTEST_DEGREE, check_radius, widened
from gridsql.regions import MAX_RADIUS, Box, Circle, Region, to_region
from gridsql.values import Bounds

# A line's chain of boxes is cut by length, and at the widest gaps between its parts: 32 boxes at most. To be worth a
# probe, a link must be this many times as long as the distance, or as 100 m.
_MOST_LINKS, _MOST_GAPS, _SHORTEST_LINK = 26, 5, 10


def within(put: Put, cell: Cell, value: object, block: Block, meters: object = None) -> str:
    """The rows whose point is in a region, or at most `meters` from it."""
    region = to_region(value)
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
        boxes, tests = extents(region), _holds(put, point, region, probed=cell.kind is F9)
    return all_of([cell.kind.point_probe(put, cell, boxes, block), *tests, *between_heights(put, point, block)], sql)


def _near(put: Put, point: Point, region: Box | BaseGeometry, meters: float) -> list[str]:
    place = f"{point.lng}, {point.lat}"
    if isinstance(region, Box):
        edges = _edges(put, region)
        in_box = f"gridsql._in_box({point.wrapped}, {point.lat}, {edges})"
        return [any_of([in_box, f"gridsql._near_sides({place}, {edges}, {put(meters)})"])]
    if region.is_empty:
        return []
    outline = f"(SELECT gridsql._outline(gridsql._region({_geometry(put, region)})))"
    held = _holds(put, point, region, probed=False) if shapely.get_dimensions(region) == 2 else []
    return [any_of([*held, f"gridsql._near_outline({outline}, {place}, {put(meters)})"])]


def _holds(put: Put, point: Point, region: Region, *, probed: bool) -> list[str]:
    if isinstance(region, Box):
        # An F9Grid probe has already tested the longitude.
        across = [] if probed else [longitudes(put, point.wrapped, region.west, region.east)]
        return [*across, f"{point.lat} BETWEEN {put(region.south)} AND {put(region.north)}"]
    if isinstance(region, Circle):
        return [f"gridsql.dwithin({point.lng}, {point.lat}, {_circle(put, region)})"]
    test = "_holds" if all(map(is_plain, parts(region))) else "_covers"
    return [] if region.is_empty else [f"gridsql.{test}({_geometry(put, region)}, {point.lng}, {point.lat})"]


def intersects(put: Put, cell: Cell, value: object, block: Block) -> str:
    """The rows whose cell is one that some point of a region encodes to."""
    region, sql = to_region(value), cell.sql(put)
    conditions, owned = [cell.kind.cell_probe(put, cell, extents(region), block)], cell.kind.owned_box(sql)
    if isinstance(region, Box):
        conditions.append(f"gridsql._meets_box({owned}, {_edges(put, region)})")
    elif isinstance(region, Circle):
        conditions.append(f"gridsql._meets_circle({owned}, {_circle(put, region)})")
    elif not region.is_empty:
        conditions.append(f"gridsql._meets_geometry({owned}, {_geometry(put, region)})")
    return all_of(conditions + meets_heights(put, cell, block), sql)


def meets_heights(put: Put, cell: Cell, block: Block) -> list[str]:
    """Whether a three-dimensional cell has a height of the block."""
    if block is None or not isinstance(cell.kind, Code3D):
        return []
    return [f"gridsql._meets_heights({cell.sql(put)}, '{cell.kind.heights}', {put(block[0])}, {put(block[1])})"]


def inside(put: Put, cell: Cell, code: str) -> str:
    """The rows whose code is this one or a descendant."""
    if not isinstance(cell.kind, BeiDou):
        raise GridError(f"inside needs a BeiDou column, and {cell.expression} holds F9Grid cells, which have no levels")
    first, last = cell.kind.span(code)
    return f"({cell.sql(put)} BETWEEN {put(first)} AND {put(last)})"


def boxes_near(region: Region, meters: float) -> list[Bounds]:
    """Boxes that hold all within a distance of a region. A line is mostly far from its box, so it gets a chain."""
    if isinstance(region, Box | Circle) or region.is_empty or shapely.get_dimensions(region) != 1:
        return [widened(box, meters) for box in extents(region)]
    lines = normalize(region)
    link = max(lines.length / _MOST_LINKS, _SHORTEST_LINK * max(meters, 100) / SHORTEST_DEGREE)
    points, part = shapely.get_coordinates(shapely.segmentize(list(parts(lines)), link / 4), return_index=True)
    steps, goes_on = np.hypot(*np.diff(points, axis=0).T), np.append(np.diff(part) == 0, False)
    along = np.cumsum(steps * goes_on[:-1]) // link
    gaps = [n for n in np.argsort(-steps * ~goes_on[:-1])[:_MOST_GAPS] if not goes_on[n]]
    lasts = sorted({*np.flatnonzero(np.diff(along, prepend=0)), *gaps, len(points) - 1})
    boxes = []
    for before, last in pairwise([-1, *lasts]):
        corners = points[before + 1 : last + 1 + goes_on[last]]
        boxes.append(widened(Bounds(*corners.min(axis=0).tolist(), *corners.max(axis=0).tolist()), meters))
    return boxes


def _edges(put: Put, box: Box) -> str:
    return ", ".join(map(put, (box.west, box.south, box.east, box.north)))


def _circle(put: Put, circle: Circle) -> str:
    return f"{put(circle.lng)}, {put(circle.lat)}, {put(circle.meters)}"


def _geometry(put: Put, geometry: shapely.Geometry) -> str:
    # A subquery is read once, even in a generic plan.
    return f"(SELECT gridsql._geometry(CAST({put(shapely.to_wkb(geometry))} AS bytea)))"
