"""What a polygon holds, valid or not. Mirrored by sql/postgis/boundaries.sql.

A point is in a polygon if it is in or on the outer ring, by the even-odd rule, and not strictly inside one of that
polygon's holes. It is in a multipolygon if it is in any part. What lies past ±180 wraps, and past a pole is cut.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import LineString, Polygon
from shapely.geometry.base import BaseGeometry

from gridsql.errors import LimitError, RegionError

MAX_TANGLE = 1000
"""How long a ring that crosses itself may be, in sides of its own box. A scribble that long has 300,000 crossings."""

SLIVER = 1e-12
"""Degrees. A face thinner than this is rounding, and is left to the outline."""

OFTEN_BYTES = 2**17
"""The largest stored shape, of about 8,000 vertices, that a join with no index of it reads whole for each point."""

_WORLD = shapely.box(-180, -90, 180, 90)
_Path = NDArray[np.float64]


def parts(geometry: BaseGeometry) -> Iterator[BaseGeometry]:
    """Yield the points, lines and polygons of a geometry, without the empty ones."""
    if hasattr(geometry, "geoms"):
        for member in geometry.geoms:
            yield from parts(member)
    elif not geometry.is_empty:
        yield geometry


def is_plain(geometry: BaseGeometry) -> bool:
    """Whether a geometry is valid, in range and no collection, so that any predicate already follows the rule."""
    return geometry.geom_type != "GeometryCollection" and _in_world(geometry) and geometry.is_valid


def normalize(geometry: BaseGeometry) -> BaseGeometry:
    """What a checked geometry holds, as valid parts within ±180 and ±90, which may overlap.

    A plain part stays as it is. In another, an edge moves by a rounding error where it is crossed or cut.
    """
    if is_plain(geometry):
        return geometry
    pieces: list[BaseGeometry] = []
    for part in parts(geometry):
        pieces += [part] if is_plain(part) else _cut(_turned(part))
    return _gather(pieces)


def short_way(geometry: BaseGeometry) -> BaseGeometry:
    """The geometry that holds what a geography of these vertices does: no edge spans over 180° of longitude."""
    if not any(map(_crosses, parts(geometry))):
        return geometry
    pieces: list[BaseGeometry] = []
    for part in parts(geometry):
        if not _crosses(part):
            pieces.append(part)
        elif isinstance(part, Polygon):
            north = _holds_north(rings := _paths(part))
            shells, *holes = (_unrolled(ring, north=north) for ring in rings)
            pieces += _cut(Polygon(shell, [copy for hole in holes for copy in hole]) for shell in shells)
        else:
            pieces += _stretches(shapely.get_coordinates(part))
    return _gather(pieces)


def _gather(pieces: list[BaseGeometry]) -> BaseGeometry:
    polygons = [piece for piece in pieces if isinstance(piece, Polygon)]
    return shapely.MultiPolygon(polygons) if 0 < len(polygons) == len(pieces) else shapely.GeometryCollection(pieces)


def _in_world(geometry: BaseGeometry) -> bool:
    return not (np.abs(geometry.bounds) > (180, 90, 180, 90)).any()


def _turned(part: BaseGeometry) -> list[BaseGeometry]:
    """A part, and its copies a turn away that bring in what lies past ±180."""
    west, _, east, _ = part.bounds
    turns = [0] + [360] * (west < -180) + [-360] * (east > 180)
    return [shapely.transform(part, np.array([turn, 0.0]).__add__) for turn in turns]


def _cut(copies: Iterable[BaseGeometry]) -> list[BaseGeometry]:
    """The valid parts that lie within the world."""
    pieces = (piece for copy in copies for whole in _valid(copy) for piece in parts(whole))
    return [part for piece in pieces for part in parts(piece if _in_world(piece) else piece & _WORLD)]


def _valid(part: BaseGeometry) -> list[BaseGeometry]:
    """A part as valid geometries. A polygon keeps its outline as lines, since a spike holds points but has no area."""
    if part.is_valid or not isinstance(part, Polygon):
        return [shapely.make_valid(part)]
    paths = _paths(part)
    shell, *holes = map(_enclosed, paths)
    outline, *rims = (shapely.make_valid(LineString(path)) for path in paths)
    if not holes:
        return [shell, outline]
    return [shell - shapely.union_all(holes), outline, *(rim & shell for rim in rims)]


def _paths(polygon: Polygon) -> list[_Path]:
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygon) if not ring.is_empty]


def _enclosed(ring: _Path) -> BaseGeometry:
    """The faces that a ring goes round an odd number of times."""
    if (polygon := Polygon(ring)).is_valid:
        return polygon
    length = np.hypot(*(np.diff(ring, axis=0) / np.maximum(np.ptp(ring, axis=0), SLIVER)).T).sum()
    if length > MAX_TANGLE:
        raise LimitError(
            f"a ring that crosses itself is {length:.0f} times as long as its box, over the limit of {MAX_TANGLE}; "
            "are its vertices in order?"
        )
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all(LineString(ring))]))
    faces = faces[shapely.area(faces) > SLIVER * shapely.length(faces)]
    # Each edge runs north, so that one which is drawn twice gives the same crossing twice.
    start, end = ring[:-1], ring[1:]
    north: NDArray[np.bool_] = start[:, 1:] < end[:, 1:]
    edges = np.where(north, np.hstack([start, end]), np.hstack([end, start]))
    odd = []
    for x, y in shapely.get_coordinates(shapely.point_on_surface(faces)):
        x1, y1, x2, y2 = edges[(edges[:, 1] <= y) & (y < edges[:, 3])].T
        odd.append(np.count_nonzero((x2 - x1) * (y - y1) > (x - x1) * (y2 - y1)) % 2 == 1)
    return shapely.union_all(faces[np.array(odd, dtype=bool)])


def _crosses(part: BaseGeometry) -> bool:
    paths = _paths(part) if isinstance(part, Polygon) else [shapely.get_coordinates(part)]
    return any((np.abs(np.diff(path[:, 0])) > 180).any() for path in paths)


def _jumps(path: _Path) -> NDArray[np.int64]:
    """For each vertex, the turn that brings it within 180° of the one before."""
    steps = np.diff(path[:, 0], prepend=path[0, 0])
    return np.asarray((steps < -180).astype(np.int64) - (steps > 180))


def _stretches(path: _Path) -> list[LineString]:
    """A geography's line, broken after each jump, whose far end is written past ±180."""
    jumps = _jumps(path)
    ends = path + np.outer(jumps, (360, 0))
    cuts = pairwise([0, *np.flatnonzero(jumps), len(path)])
    lines = (np.r_[path[start:stop], ends[stop : stop + 1]] for start, stop in cuts)
    return [LineString(line) for line in lines if len(line) > 1]


def _holds_north(rings: list[_Path]) -> bool:
    """Which pole is held by a polygon's rings that circle one: the nearer, or where two do, the one beyond the hole.

    The polygon is then the band between the two. Antarctica is published so, with its coast as the hole.
    """
    means = [
        ((np.diff(ring[:, 0]) + 360 * jumps[1:]) * (ring[:-1, 1] + ring[1:, 1])).sum() / (720 * jumps.sum())
        for ring in rings
        if (jumps := _jumps(ring)).sum()
    ]
    return bool(means[1] >= means[0] if means[1:] else sum(means) >= 0)


def _unrolled(path: _Path, *, north: bool) -> list[_Path]:
    """A geography's ring without its jumps at ±180, once for each turn at which it shows in the world.

    One round a pole is repeated until both its ends are out of sight, and is closed beyond the pole it holds.
    """
    turns = np.cumsum(_jumps(path))
    xs, laps = path[:, 0] + 360 * turns, int(turns[-1])
    first, last = math.ceil((-180 - xs.max()) / 360), math.floor((180 - xs.min()) / 360)
    if abs(laps) > 1:
        raise RegionError(f"a ring of the geography circles a pole {abs(laps)} times")
    shifts = range(first - abs(laps), last + abs(laps) + 1)
    # Whole turns are summed first, so that a vertex within the world keeps its every bit.
    copies = [np.c_[path[:, 0] + 360 * (turns + shift), path[:, 1]] for shift in shifts]
    if not laps:
        return copies
    line = np.concatenate(copies[::laps])
    beyond = 91 if north else -91
    return [np.r_[line, [(line[-1, 0], beyond), (line[0, 0], beyond)], line[:1]]]
