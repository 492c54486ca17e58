"""The cells that cover a box. Mirrored by sql/beidou/cover_boxes.sql.

At each level, in each zone, the cells inside a box are a rectangle, and so are those whose parents are inside it. The
cover is the frames between the two, so it is counted before it is made, and no cell outside it is ever looked at.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from gridsql.beidou.encoding import code_at
from gridsql.beidou.grid import (
    HALF_TURN,
    POLE,
    TURN,
    UNITS,
    ZONE_STARTS,
    Extent,
    cell_size,
    check_count,
    check_level,
    unit_x,
    unit_y,
    wrap,
)
from gridsql.coordinates import Number, check_box, floor_scaled


class CoverCell(NamedTuple):
    """One cell of a cover. `interior` means that all of it is in the region, so its rows need no exact test."""

    code: str
    interior: bool


class _Block(NamedTuple):
    """A rectangle of cells, each given by one of its units."""

    xs: range
    ys: range
    level: int
    interior: bool


def cover_box(west: Number, south: Number, east: Number, north: Number, level: int) -> list[CoverCell]:
    """The cells that the points of a box encode to, edges included, in order. `west > east` crosses ±180.

    Cells on the box's edge are of `level`, and those inside it are as coarse as they can be.
    """
    w, s, e, n = check_box(west, south, east, north)
    turn = TURN if w > e else 0
    # Longitude 180 is the first unit past the antimeridian, so here it is not wrapped.
    first, last = (HALF_TURN if lng == 180 else unit_x(lng) for lng in (w, e))
    touched = Extent(first, unit_y(s), last + 1 + turn, unit_y(n) + 1)
    inside = Extent(
        -floor_scaled(-w, UNITS), -floor_scaled(-s, UNITS), floor_scaled(e, UNITS) + turn, floor_scaled(n, UNITS)
    )
    return cover_units(touched, inside, check_level(level))


def cover_units(touched: Extent, inside: Extent, level: int) -> list[CoverCell]:
    """The cover of a box, given the units that it touches and those wholly inside it."""
    blocks = [block for block in _blocks(touched, inside, level) if block.xs and block.ys]
    check_count(sum(len(block.xs) * len(block.ys) for block in blocks))
    return sorted(
        CoverCell(code_at(wrap(x), y, depth), interior) for xs, ys, depth, interior in blocks for x in xs for y in ys
    )


def _blocks(touched: Extent, inside: Extent, level: int) -> Iterator[_Block]:
    for northern in (True, False):
        # The south is worked as its mirror image.
        outer, inner = (touched, inside) if northern else (_flip(touched), _flip(inside))
        for low, high in pairwise((*ZONE_STARTS, POLE)):
            if outer.north <= low:
                break
            done = Extent(0, 0, 0, 0)
            for depth in range(1, level + 1):
                width, height = cell_size(low, depth)
                whole = _snap_in(inner, width, height)
                frames = [(whole, done, True)]
                if depth == level:
                    frames.append((_snap_out(outer, width, height), whole, False))
                for frame, hole, interior in frames:
                    for part in _around(frame, hole):
                        # A cap spans several zones, and is counted in the one where it starts.
                        ys = range(max(part.south, _up(low, height)), min(part.north, high), height)
                        ys = ys if northern else range(~ys.start, ~ys.stop, -height)
                        yield _Block(range(part.west, part.east, width), ys, depth, interior)
                done = whole


def _flip(box: Extent) -> Extent:
    return Extent(box.west, -box.north, box.east, -box.south)


def _up(unit: int, side: int) -> int:
    return unit + -unit % side


def _snap_in(box: Extent, width: int, height: int) -> Extent:
    west, east = (0, TURN) if box.east - box.west >= TURN else (_up(box.west, width), box.east - box.east % width)
    return Extent(west, _up(box.south, height), east, box.north - box.north % height)


def _snap_out(box: Extent, width: int, height: int) -> Extent:
    west = box.west - box.west % width
    return Extent(west, box.south - box.south % height, min(_up(box.east, width), west + TURN), _up(box.north, height))


def _around(frame: Extent, hole: Extent) -> list[Extent]:
    """What is left of a rectangle when one inside it is taken out: below, above, to the left and to the right."""
    if hole.west >= hole.east or hole.south >= hole.north:
        return [frame]
    parts = [frame._replace(north=hole.south), frame._replace(south=hole.north)]
    if hole.east - hole.west < TURN:
        parts += [hole._replace(west=frame.west, east=hole.west), hole._replace(west=hole.east, east=frame.east)]
    return parts
