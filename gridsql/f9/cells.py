"""From a cell to its place and size (section 5.2). Mirrored by sql/f9/cells.sql."""

import numbers
from bisect import bisect_right

from gridsql._arrays import refuse_many
from gridsql.coordinates import show
from gridsql.ellipsoid import rectangle_area
from gridsql.errors import CellError
from gridsql.f9.bands import (
    BANDS,
    INDEX_STARTS,
    NORTH_POLE,
    ROW_HEIGHT,
    SCALE,
    SOUTH_POLE,
    TURN,
    Band,
    locate,
    south_of,
)
from gridsql.values import Bounds, LngLat


def is_valid(cell: object) -> bool:
    """Whether a value is the index of a cell."""
    return isinstance(cell, numbers.Integral) and not isinstance(cell, bool) and NORTH_POLE <= int(cell) <= SOUTH_POLE


def check_cell(cell: object) -> int:
    """Return a cell's index as an int, or say what is wrong with it."""
    if not isinstance(cell, numbers.Integral) or isinstance(cell, bool):
        refuse_many(cell, "F9Grid cell", CellError)
        raise CellError(f"F9Grid cell {show(cell)} is a {type(cell).__name__}, not an integer")
    if not is_valid(cell):
        raise CellError(f"F9Grid cell {show(cell)} is outside [{NORTH_POLE}, {SOUTH_POLE}]")
    return int(cell)


def band(cell: int) -> Band:
    """The band that a cell is in."""
    return BANDS[bisect_right(INDEX_STARTS, check_cell(cell)) - 1]


def span(west: int, width: int, scale: int) -> tuple[float, float]:
    """The edges, in degrees within [-180, 180], of a stretch of longitude given in units of 1 / scale degree."""
    half = 180 * scale
    if width == 2 * half:
        return -180.0, 180.0
    return ((west + half) % (2 * half) - half) / scale, (half - (half - west - width) % (2 * half)) / scale


def bounds(cell: int) -> Bounds:
    """A cell's edges. It owns the western and the southern one; `west > east` where it straddles ±180."""
    step, x, k = locate(check_cell(cell))
    west, east = span(x, k, SCALE)
    return Bounds(west, south_of(step) / SCALE, east, south_of(step - 1) / SCALE)


def center(cell: int) -> LngLat:
    """The middle of a cell. That of a polar cell is the pole, at longitude 0."""
    step, x, k = locate(check_cell(cell))
    if k == TURN:
        return LngLat(0.0, 90.0 if step == 1 else -90.0)
    lng = (2 * x + k + TURN) % (2 * TURN) - TURN
    return LngLat(lng / (2 * SCALE), (2 * south_of(step) + ROW_HEIGHT) / (2 * SCALE))


def area(cell: int) -> float:
    """A cell's area on the WGS 84 ellipsoid, in square metres."""
    step, _, k = locate(check_cell(cell))
    return rectangle_area(k / SCALE, south_of(step) / SCALE, ROW_HEIGHT / SCALE)
