"""The lines of the grid (GB/T 39409, 5.1 and 5.3), in whole units. Mirrored by sql/beidou/grid.sql.

A unit is 1/2048″, the side of a level-10 cell, and every line of the grid is a multiple of it. A point is first given
to the unit square that owns it, named (x, y) after its south-west corner. From there on all arithmetic is in integers.
"""

import numbers
from bisect import bisect_right
from itertools import accumulate
from operator import floordiv
from typing import NamedTuple

from gridsql.coordinates import Checked, floor_scaled, show
from gridsql.errors import LevelError, LimitError

UNITS = 3600 * 2048  # in one degree
POLAR = 88 * UNITS
POLE = 90 * UNITS
HALF_TURN = 180 * UNITS
TURN = 360 * UNITS

LEVELS = range(1, 11)
MAX_CELLS = 1_000_000  # the most that one call returns

# A table by level holds level 1 first: Python reads it at [level - 1], and SQL at [level].
LENGTHS = (4, 6, 7, 9, 11, 12, 14, 16, 18, 20)
COLUMNS = (60, 12, 2, 15, 15, 2, 8, 8, 8, 8)
ROWS = (22, 8, 3, 10, 15, 2, 8, 8, 8, 8)
WIDTHS = tuple(accumulate(COLUMNS, floordiv, initial=TURN))[1:]
HEIGHTS = tuple(accumulate(ROWS, floordiv, initial=POLAR))[1:]

# From 88° on. A cap is a cell that holds the pole; it splits into the next cap and a ring of sectors around it.
POLAR_SPLITS = (1, 4, 2, 15, 15, 2, 8, 8, 8, 8)
POLAR_HEIGHTS = tuple(accumulate(POLAR_SPLITS, floordiv, initial=POLE - POLAR))[1:]
SECTORS = (1, 3, 3, 15, 15, 2, 8, 8, 8, 8)
# Figure 10: level 2 in rows from 88° to the pole, each in steps of 60° eastward from Greenwich.
FIGURE_10 = (
    ("10", "11", "20", "21", "31", "30"),
    ("12", "13", "22", "23", "33", "32"),
    ("01", "01", "02", "02", "03", "03"),
    ("00", "00", "00", "00", "00", "00"),
)


def _ring_widths(level: int, sectors: int) -> tuple[int, ...]:
    """Cell widths by level, in a ring that leaves the cap at `level`."""
    return (TURN,) * (level - 1) + tuple(accumulate(POLAR_SPLITS[level:], floordiv, initial=TURN // sectors))


# A zone is a belt of latitude whose cells at each level are all of one size, and are laid out from (0°, 0°).
# The first is below 88°, the next two are Figure 10's, then come the rings of levels 3 to 10, and the last cap.
ZONE_STARTS = (0, POLAR, 89 * UNITS, *(POLE - height for height in POLAR_HEIGHTS[1:]))
ZONE_WIDTHS = (
    WIDTHS,
    _ring_widths(2, 6),
    *(_ring_widths(level, SECTORS[level - 1]) for level in LEVELS[1:]),
    (TURN,) * len(LEVELS),
)


class Extent(NamedTuple):
    """A cell's edges in units. `west < east` always, so a polar cell across the antimeridian ends past 180°."""

    west: int
    south: int
    east: int
    north: int


def check_level(level: object) -> int:
    if type(level) is int and 1 <= level <= 10:
        return level
    if isinstance(level, numbers.Integral) and not isinstance(level, bool) and 1 <= int(level) <= 10:
        return int(level)
    shown = repr(level) if isinstance(level, str | float) else show(level)
    raise LevelError(f"level {shown} is not a whole number from 1 to 10")


def check_count(count: int) -> None:
    if count > MAX_CELLS:
        raise LimitError(f"the result would have {count} cells, and the limit is {MAX_CELLS}; use a coarser level")


def mirror(unit: int) -> int:
    """Count a unit away from the prime meridian or the equator: both 0 and -1 are the first."""
    return unit if unit >= 0 else ~unit


def wrap(x: int) -> int:
    return (x + HALF_TURN) % TURN - HALF_TURN


def unit_x(lng: Checked) -> int:
    """The column of units that owns a longitude. A line belongs to the side away from Greenwich, and ±180 is west."""
    if 0 <= lng <= 180 or lng < -180 or lng == 360:
        return wrap(floor_scaled(lng, UNITS))
    return -HALF_TURN if lng == -180 else wrap(~floor_scaled(-lng, UNITS))


def unit_y(lat: Checked) -> int:
    """The row of units that owns a latitude. A line belongs to the side away from the equator."""
    away = min(floor_scaled(lat if lat >= 0 else -lat, UNITS), POLE - 1)
    return away if lat >= 0 else ~away


def cell_size(y: int, level: int) -> tuple[int, int]:
    """The width and height of the cells of a level in the row of units y."""
    zone = bisect_right(ZONE_STARTS, mirror(y)) - 1
    return ZONE_WIDTHS[zone][level - 1], (POLAR_HEIGHTS if zone else HEIGHTS)[level - 1]


def extent_at(x: int, y: int, level: int) -> Extent:
    """The extent of the cell of a level that holds the unit (x, y)."""
    width, height = cell_size(y, level)
    west = -HALF_TURN if width == TURN else wrap(x - x % width)
    south = y - y % height
    return Extent(west, south, west + width, south + height)
