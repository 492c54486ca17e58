"""The nine position codes and drift recovery (sections 6 and 7). Mirrored by sql/f9/positions.sql."""

import numbers

from gridsql.coordinates import Number, check_point, floor_scaled, show
from gridsql.errors import CellError
from gridsql.f9.bands import NORTH_POLE, QUARTER, SCALE, SOUTH_POLE, TURN, cell_at, locate, south_of, step_of, width_of
from gridsql.f9.cells import bounds, check_cell, span
from gridsql.values import Bounds

CODES = (8, 1, 6, 3, 5, 7, 4, 9, 2)  # a cell's ninths, west to east and then south to north
_NORTH_CODE, _SOUTH_CODE = 1, 9  # each polar cell has just one
_POLAR_EDGE = QUARTER - 3


def _row_and_column(code: object) -> tuple[int, int]:
    if not isinstance(code, numbers.Integral) or isinstance(code, bool) or code not in CODES:
        raise CellError(f"position code {show(code)} is not an integer from 1 to 9")
    return divmod(CODES.index(int(code)), 3)


def _on_grid(lng: Number, lat: Number) -> tuple[int, int]:
    """Longitude in thirds of a grid unit, as a cell's width need not divide by three, and latitude in grid units."""
    x, y = check_point(lng, lat)
    return floor_scaled(x, 3 * SCALE), floor_scaled(y, SCALE)


def position(lng: Number, lat: Number) -> int:
    """The position code, 1 to 9, of the ninth of its cell that a point is in."""
    thirds, y = _on_grid(lng, lat)
    if y >= _POLAR_EDGE:
        return _NORTH_CODE
    if y < -_POLAR_EDGE:
        return _SOUTH_CODE
    return CODES[y % 3 * 3 + thirds // width_of(step_of(y)) % 3]


def position_bounds(cell: int, position_code: int) -> Bounds:
    """The edges of the ninth of a cell that has a position code. A polar cell is not divided."""
    step, x, k = locate(check_cell(cell))
    row, column = _row_and_column(position_code)
    if k == TURN:
        code = _NORTH_CODE if step == 1 else _SOUTH_CODE
        if position_code != code:
            raise CellError(f"polar cell {cell} has position code {code} alone, not {position_code}")
        return bounds(cell)
    west, east = span(3 * x + column * k, k, 3 * SCALE)
    south = south_of(step) + row
    return Bounds(west, south / SCALE, east, (south + 1) / SCALE)


def recover(lng: Number, lat: Number, position_code: int) -> int | None:
    """The cell of an earlier fix, from its position code and a new fix that has drifted.

    It is None within 56 m of a pole, unless the code is the pole's own.
    """
    thirds, y = _on_grid(lng, lat)
    row, column = _row_and_column(position_code)
    if y >= _POLAR_EDGE - 1:
        return NORTH_POLE if position_code == _NORTH_CODE else None
    if y < 1 - _POLAR_EDGE:
        return SOUTH_POLE if position_code == _SOUTH_CODE else None
    # The matrices of 7.3 and 7.6 are one rule: a fix on the opposite side of its cell has crossed the edge next to it.
    step = step_of(y + _crossed(y % 3, row))
    k = width_of(step)
    return cell_at(step, thirds // 3 + k * _crossed(thirds // k % 3, column))


def _crossed(now: int, before: int) -> int:
    return int((now - before) / 2)
