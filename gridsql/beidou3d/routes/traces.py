"""A route's cells in the order flown. Mirrored by sql/beidou3d/routes/traces.sql.

A leg is walked from one grid line to the next. A crossing is a pair: the share of the leg at which it comes, and
whether the line still belongs to the cell that is left. Crossings that are equal are made together, so a route through
a corner enters only the cell that owns the corner, and none beside it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridsql.beidou.grid import HALF_TURN, MAX_CELLS, TURN, UNITS, cell_size, check_level, unit_x, unit_y, wrap
from gridsql.beidou3d.layers import THICKNESS, check_heights, layer_of
from gridsql.beidou3d.routes.legs import Legs, lengths, to_legs
from gridsql.beidou3d.routes.sizes import check_size, refuse
from gridsql.beidou3d.routes.strips import codes_at
from gridsql.beidou3d.tiers import edge_height, first_layer, stack, tier_of
from gridsql.scan.runs import Floats, Ints

# The steps in a unit. Every coordinate of up to nine decimal places is a whole number of them, as every grid line is,
# so crossings that are equal on paper are equal as floats.
STEPS = 5**7

_NEVER = (math.inf, False)


class TraceCell(NamedTuple):
    """A stay in one cell: where the route enters and leaves it, as shares of its length from 0 to 1."""

    code: str
    start: float
    end: float


class Walk(NamedTuple):
    """For each leg and each cell that it enters: the leg, the share of it flown by then, and a unit and the tier."""

    leg: Ints
    share: Floats
    x: Ints
    y: Ints
    tier: Ints


def trace(points: object, level: int, heights: str = "standard") -> list[TraceCell]:
    """The cells that the points of a route encode to, in the order flown. A cell comes again if the route returns."""
    legs, level, heights = to_legs(points), check_level(level), check_heights(heights)
    return trace_legs(legs, level, heights) if len(legs) else []


def trace_legs(legs: Legs, level: int, heights: str) -> list[TraceCell]:
    check_size(legs, level, 0, 0, heights)
    steps = walk(legs, level, heights)
    codes = np.array(stack(codes_at(steps.x, steps.y, level), steps.tier, steps.tier + 1, heights))
    entered = np.r_[True, codes[1:] != codes[:-1]]
    if entered.sum() > MAX_CELLS:
        raise refuse(legs, level, 0, 0, heights)
    sizes = lengths(legs)
    flown = np.r_[0, np.cumsum(sizes)]
    starts = ((flown[steps.leg] + steps.share * sizes[steps.leg]) / (flown[-1] or 1))[entered].tolist()
    return list(map(TraceCell, codes[entered].tolist(), starts, [*starts[1:], 1.0]))


def walk(legs: Legs, level: int, heights: str) -> Walk:
    thickness = THICKNESS[heights][level - 1]
    steps = [(index, *step) for index, leg in enumerate(legs.tolist()) for step in _walk_leg(leg, level, thickness)]
    return Walk(*map(np.array, zip(*steps, strict=True)))


def _walk_leg(leg: list[float], level: int, thickness: int) -> Iterator[tuple[float, int, int, int]]:
    x1, y1, z1, x2, y2, z2 = leg
    x, y, tier = _unwrapped_unit(x1), unit_y(y1), tier_of(layer_of(z1), thickness)
    last_x, last_y, last_tier = _unwrapped_unit(x2), unit_y(y2), tier_of(layer_of(z2), thickness)
    x1, y1, x2, y2 = map(_in_steps, (x1, y1, x2, y2))
    eastward, northward, upward = last_x > x, last_y > y, last_tier > tier
    now = (0.0, -1)
    across = along = vertical = None  # the next crossing on each axis, while it is known
    while True:
        if along is None:
            width, height = cell_size(y, level)
            parallel = y - y % height + northward * height
            late = (parallel >= 0) != northward
            along = (_share(parallel * STEPS, y1, y2), late) if (last_y >= parallel) == northward else _NEVER
            across = None
        if across is None:
            meridian = x - x % width + eastward * width
            late = (-HALF_TURN < wrap(meridian) < 0) == eastward
            across = (_share(meridian * STEPS, x1, x2), late) if (last_x >= meridian) == eastward else _NEVER
        if vertical is None:
            edge = edge_height(first_layer(tier + upward, thickness), z1, z2)
            vertical = (_share(edge, z1, z2), not upward) if tier != last_tier else _NEVER
        # In a new row with narrower cells, the crossings that lie behind are caught up with here too.
        if (coming := min(across, along, vertical)) > now:
            yield now[0], x, y, tier
            now = coming
        if coming is _NEVER:
            return
        if coming is across:
            x, across = meridian - (not eastward), None
        elif coming is along:
            y, along = parallel - (not northward), None
        else:
            tier, vertical = tier + (1 if upward else -1), None


def _unwrapped_unit(lng: float) -> int:
    x = unit_x(lng)
    return x + TURN * round((lng * UNITS - x) / TURN)


def _in_steps(degrees: float) -> float:
    scaled = degrees * (UNITS * STEPS)
    return float(round(scaled)) if round(scaled) / (UNITS * STEPS) == degrees else scaled


def _share(line: float, start: float, end: float) -> float:
    return (line - start) / (end - start) if start != end else 0.0
