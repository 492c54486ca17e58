"""The cells of a circle or a geometry. Mirrored by sql/beidou/cover_shapes.sql and its PostGIS twin.

Each level is scanned in turn, and gives the interior cells that no coarser level gave. The last adds the edge.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from gridsql.beidou.cover_boxes import CoverCell, cover_box
from gridsql.beidou.encoding import encode_many
from gridsql.beidou.grid import HEIGHTS, POLAR, POLAR_HEIGHTS, UNITS, ZONE_STARTS, ZONE_WIDTHS, check_count, check_level
from gridsql.coordinates import Number
from gridsql.regions import Box, Circle, to_region
from gridsql.scan.circles import scan_circle
from gridsql.scan.edges import edges_of, is_rectangle, scan_edges
from gridsql.scan.lattice import ROW, Lattice, Scan, split
from gridsql.scan.runs import NOTHING, Runs, minus, plus, spread, union

MAX_CROSSINGS = 250_000
"""Rows that an outline may cross. With the cells inside it, a longer one would pass MAX_CELLS, only later."""

# By level.
MEASURES = tuple(
    (UNITS, 1, low, POLAR, polar, MAX_CROSSINGS) for low, polar in zip(HEIGHTS, POLAR_HEIGHTS, strict=True)
)
LEVEL_WIDTHS = tuple(zip(*ZONE_WIDTHS, strict=True))
_LATTICES = [Lattice(*measures, ZONE_STARTS, widths) for measures, widths in zip(MEASURES, LEVEL_WIDTHS, strict=True)]


def cover_circle(lng: Number, lat: Number, meters: Number, level: int) -> list[CoverCell]:
    """The cells that some point of a geodesic circle encodes to, in order. Those on its edge are of `level`."""
    circle = Circle(lng, lat, meters)
    return _cover(partial(scan_circle, circle), level) if circle.meters else cover_box(lng, lat, lng, lat, level)


def cover(geometry: object, level: int) -> list[CoverCell]:
    """The cells that some point of a geometry, a Box or a Circle encodes to, in order. Edge cells are of `level`."""
    region = to_region(geometry)
    if isinstance(region, Circle):
        return cover_circle(region.lng, region.lat, region.meters, level)
    if isinstance(region, Box):
        return cover_box(region.west, region.south, region.east, region.north, level)
    if is_rectangle(region):
        return cover_box(*region.bounds, level)
    return _cover(partial(scan_edges, edges_of(region)), level)


def _cover(scan: Callable[[Lattice], Scan], level: int) -> list[CoverCell]:
    level = check_level(level)
    finest = scan(_LATTICES[level - 1])  # first, as it is the one that may be refused
    found, done = [], NOTHING
    for depth, lattice in enumerate(_LATTICES[:level], 1):
        if depth > 1:
            done = _refine(done, _LATTICES[depth - 2], lattice)
        interior = finest.interior if depth == level else scan(lattice).interior
        found.append((minus(interior, done), depth, True))
        done = plus(done, interior)
    found.append((minus(finest.touched, done), level, False))
    check_count(sum(int(np.diff(runs).sum()) for runs, _, _ in found))
    return sorted(CoverCell(code, interior) for runs, depth, interior in found for code in _codes(runs, depth))


def _refine(runs: Runs, coarse: Lattice, fine: Lattice) -> Runs:
    """The children of the cells of some runs."""
    row, start, stop = split(runs)
    index, child = spread(fine.row(coarse.south(row)), fine.row(coarse.south(row + 1)))
    columns = coarse.width(row)[index] // fine.width(child)
    return union(child * ROW + start[index] * columns, child * ROW + stop[index] * columns)


def _codes(runs: Runs, level: int) -> list[str]:
    lattice = _LATTICES[level - 1]
    row, start, stop = split(runs)
    index, column = spread(start, stop)
    x, y = column * lattice.width(row)[index], lattice.south(row)[index]
    return list(encode_many((x + 0.5) / UNITS, (y + 0.5) / UNITS, level).tolist())
