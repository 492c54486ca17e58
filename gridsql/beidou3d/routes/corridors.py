"""The heights that a corridor has over each 2D cell. Mirrored by sql/beidou3d/routes/corridors.sql.

A corridor is the space that an upright cylinder sweeps along a route. Coordinates here start at a leg's first point,
and are scaled so that one of a strip's ellipses is the unit circle.
"""

from typing import NamedTuple

import numpy as np

from gridsql.beidou.grid import UNITS
from gridsql.beidou3d.routes.legs import Legs
from gridsql.beidou3d.routes.strips import Strips, nonzero, rows_of, strips_of
from gridsql.beidou3d.routes.traces import walk
from gridsql.regions import RADIUS_MARGIN
from gridsql.scan.runs import Floats, Ints, spread


class Columns(NamedTuple):
    """For each leg and 2D cell, given by a unit: the heights reached over some of the cell, and over all of it.

    Where there are none over all of it, `floor` is not under `ceiling`.
    """

    x: Ints
    y: Ints
    low: Floats
    high: Floats
    floor: Floats
    ceiling: Floats


def curtain(legs: Legs, level: int, vertical: float) -> Columns:
    """The columns of a corridor with no width. The walk knows which cell owns a line, where a distance cannot."""
    steps = walk(legs * [1, 1, 0, 1, 1, 0], level, "standard")
    ends = np.where(np.r_[steps.leg[1:] == steps.leg[:-1], False], np.roll(steps.share, -1), 1)
    low, high = _heights(legs[steps.leg], steps.share, ends, vertical)
    return Columns(steps.x, steps.y, low, high, low, low)


def corridor(legs: Legs, level: int, meters: float, vertical: float) -> Columns:
    leg, rows = spread(*rows_of(legs, level, meters + RADIUS_MARGIN))
    strips = strips_of(legs[leg], rows, level, meters + RADIUS_MARGIN)
    index, column = spread(strips.start, strips.stop)
    cell, legs = Strips(*(field[index] for field in strips)), legs[leg[index]]  # type: ignore[arg-type]
    x = column * cell.width
    x1, y1, _, x2, y2, _ = legs.T
    xs, ys = np.array([x, x + cell.width]) / UNITS - x1, np.array([cell.south, cell.north]) / UNITS - y1
    dx, dy = nonzero((x2 - x1) / cell.outer_x), nonzero((y2 - y1) / cell.outer_y)
    enters, leaves = _near_rectangle(xs / cell.outer_x, ys / cell.outer_y, dx, dy)
    low, high = _heights(legs, enters, leaves, vertical)
    # One leg's corridor is convex, so it holds a cell if it holds the corners.
    floor, ceiling, inner = low, high, max(meters - RADIUS_MARGIN, RADIUS_MARGIN)
    scale_x, scale_y = cell.inner_x * inner, cell.inner_y * inner
    dx, dy = nonzero((x2 - x1) / scale_x), nonzero((y2 - y1) / scale_y)
    for corner_x in xs / scale_x:
        for corner_y in ys / scale_y:
            first, last = _near_point(corner_x, corner_y, dx, dy)
            under, over = _heights(legs, first, last, vertical)
            floor, ceiling = np.maximum(floor, under), np.minimum(ceiling, np.where(_is_flown(first, last), over, low))
    reached = _is_flown(enters, leaves)
    return Columns(x[reached], cell.south[reached], low[reached], high[reached], floor[reached], ceiling[reached])


def _is_flown(first: Floats, last: Floats) -> np.typing.NDArray[np.bool_]:
    return np.asarray(np.maximum(first, 0) <= np.minimum(last, 1))


def _heights(legs: Legs, first: Floats, last: Floats, vertical: float) -> tuple[Floats, Floats]:
    """The lowest and the highest that the corridor is between two shares of each leg."""
    z1, z2 = legs[:, 2], legs[:, 5]
    a, b = (np.where(share >= 1, z2, z1 + np.clip(share, 0, 1) * (z2 - z1)) for share in (first, last))
    return np.minimum(a, b) - vertical, np.maximum(a, b) + vertical


def _near_point(x: Floats, y: Floats, dx: Floats, dy: Floats) -> tuple[Floats, Floats]:
    """The shares between which the line along (dx, dy) is within 1 of a point. If it never is, they are reversed."""
    square = dx * dx + dy * dy
    aside = x * dy - y * dx
    room = square - aside * aside
    middle, half = (x * dx + y * dy) / square, np.sqrt(np.maximum(room, 0)) / square
    return np.where(room < 0, np.inf, middle - half), np.where(room < 0, -np.inf, middle + half)


def _near_rectangle(xs: Floats, ys: Floats, dx: Floats, dy: Floats) -> tuple[Floats, Floats]:
    """The same for a rectangle. The line is cut to one that is larger by 1, and then to its rounded corners."""
    grown = np.array([[-1], [1]])
    across, along = np.sort((xs + grown) / dx, axis=0), np.sort((ys + grown) / dy, axis=0)
    cut = np.maximum(across[0], along[0]), np.minimum(across[1], along[1])
    ends = []
    for end, share in enumerate(cut):
        x, y = np.clip(share * dx, *xs), np.clip(share * dy, *ys)
        at_corner = (x != share * dx) & (y != share * dy) & (cut[0] <= cut[1])
        ends.append(np.where(at_corner, _near_point(x, y, dx, dy)[end], share))
    return ends[0], ends[1]
