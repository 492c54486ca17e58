"""From a code to its cell's place and size. Mirrored by sql/beidou/cells.sql."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gridsql.beidou.codes import CHILD_DIGITS, LEVEL_OF_LENGTH, Z_ORDER_LEVELS, check_code, child_digits, is_polar
from gridsql.beidou.grid import (
    FIGURE_10,
    HEIGHTS,
    LENGTHS,
    LEVELS,
    POLAR,
    POLAR_HEIGHTS,
    POLE,
    TURN,
    UNITS,
    WIDTHS,
    Extent,
    cell_size,
    extent_at,
    wrap,
)
from gridsql.ellipsoid import rectangle_area
from gridsql.values import Bounds, LngLat

_FIGURE_10_UNITS = {
    digits: (column * TURN // 6, POLAR + row * POLAR_HEIGHTS[1])
    for row, line in enumerate(FIGURE_10)
    for column, digits in enumerate(line)
}


def _read(level: int, digits: str) -> tuple[int, int]:
    """The column and row that a level's digits spell."""
    row, column = divmod(int(digits), 2) if level in Z_ORDER_LEVELS else (int(digits[1], 16), int(digits[0], 16))
    return column, row


def child_extent(parent: Extent, level: int, digits: str) -> Extent:
    """The extent of the child that `digits` names; `level` is the child's."""
    column, row = _read(level, digits)
    northern = parent.south >= 0
    if parent.east - parent.west < TURN:
        width, height = cell_size(parent.south, level)
        west = parent.east - (column + 1) * width if parent.east <= 0 else wrap(parent.west + column * width)
        south = parent.south + row * height if northern else parent.north - (row + 1) * height
        return Extent(west, south, west + width, south + height)
    if level == 2:
        x, away = _FIGURE_10_UNITS[digits]
    else:
        if level == 3 and digits != "0":
            column, row = int(digits) - 1, 1
        away = POLE - 1 - row * POLAR_HEIGHTS[level - 1]
        x = column * cell_size(away, level)[0]
    return extent_at(x, away if northern else ~away, level)


def child_cells(code: str, parent: Extent) -> list[tuple[str, Extent]]:
    """The children of a checked code whose extent is known, in order."""
    level = LEVEL_OF_LENGTH[len(code)] + 1
    return [(code + digits, child_extent(parent, level, digits)) for digits in child_digits(code)]


def extent(code: str) -> Extent:
    """The extent of a checked code."""
    if is_polar(code):
        x, away = 0, POLAR
    else:
        x, away = (int(code[1:3]) - 31) * WIDTHS[0], (ord(code[3]) - ord("A")) * HEIGHTS[0]
    found = extent_at(x, away if code[0] == "N" else ~away, 1)
    for level in range(2, LEVEL_OF_LENGTH[len(code)] + 1):
        found = child_extent(found, level, code[LENGTHS[level - 2] : LENGTHS[level - 1]])
    return found


def extent_many(codes: Sequence[str]) -> Extent:
    """`extent` with an array for each edge. It asks `child_extent` once for each digit, and not for each code."""
    texts = np.array(codes, dtype=f"S{LENGTHS[-1]}")
    characters = texts.view(np.uint8).reshape(-1, LENGTHS[-1])
    heads, head = np.unique(texts.astype(f"S{LENGTHS[0]}"), return_inverse=True)
    first = np.array([extent(code.decode()) for code in heads], np.int64).reshape(-1, 4)[head]
    # Below 88°, a digit moves a cell equally far from (0°, 0°) whatever its parent is. A missing digit sorts as 0.
    away = np.zeros((len(texts), 2), np.int64)
    for level, start, end in zip(LEVELS[1:], LENGTHS, LENGTHS[1:], strict=False):
        digits, parent = CHILD_DIGITS[level - 2][0], Extent(0, 0, WIDTHS[level - 2], HEIGHTS[level - 2])
        steps = np.array([child_extent(parent, level, each)[:2] for each in digits])
        written = characters[:, start:end].copy().view(f"S{end - start}")[:, 0]
        away += steps.take(np.searchsorted(np.array(digits, "S"), written), axis=0, mode="clip")
    size = np.column_stack([WIDTHS, HEIGHTS])[np.searchsorted(LENGTHS, np.strings.str_len(texts))]
    low = np.where(first[:, :2] < 0, first[:, 2:] - away - size, first[:, :2] + away)
    edges = np.hstack([low, low + size])
    for at in np.flatnonzero(first[:, 2] - first[:, 0] == TURN).tolist():
        edges[at] = extent(codes[at])
    return Extent(*edges.T)


def bounds_many(codes: Sequence[str]) -> NDArray[np.float64]:
    """The `bounds` of checked codes, a row each."""
    return np.column_stack(to_bounds(extent_many(codes)))


def to_center(cell: Extent) -> LngLat:
    """The middle of any cell but a cap."""
    west, south, east, north = cell
    return LngLat(((west + east + TURN) % (2 * TURN) - TURN) / (2 * UNITS), (south + north) / (2 * UNITS))


def to_bounds(cell: Extent) -> Bounds:
    return Bounds(cell.west / UNITS, cell.south / UNITS, -wrap(-cell.east) / UNITS, cell.north / UNITS)


def bounds(code: str) -> Bounds:
    """A cell's edges in degrees. A polar cell across the antimeridian has `west > east`; a cap spans -180 to 180."""
    return to_bounds(extent(check_code(code)))


def center(code: str) -> LngLat:
    """The middle of a cell's bounds, or the pole for a cap."""
    cell = extent(check_code(code))
    return LngLat(0.0, 90.0 if cell.south > 0 else -90.0) if cell.east - cell.west == TURN else to_center(cell)


def area(code: str) -> float:
    """A cell's area on the ellipsoid, in square metres."""
    west, south, east, north = extent(check_code(code))
    return rectangle_area((east - west) / UNITS, south / UNITS, (north - south) / UNITS)
