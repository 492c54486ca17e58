"""From a point to its code (5.2, 5.3 and Annex B). Mirrored by sql/beidou/encoding.sql."""

from functools import partial
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridsql.beidou.codes import ROW_LETTERS, Z_ORDER_LEVELS, spell
from gridsql.beidou.grid import (
    FIGURE_10,
    HALF_TURN,
    HEIGHTS,
    LENGTHS,
    LEVELS,
    POLAR,
    POLE,
    TURN,
    UNITS,
    WIDTHS,
    cell_size,
    check_level,
    mirror,
    unit_x,
    unit_y,
)
from gridsql.beidou.tables import shares
from gridsql.coordinates import Number, check_point, check_points, floor_scaled_many
from gridsql.missing import REFUSE, with_missing

# Below 88°, the 16 digits of levels 2 to 10 read as one hexadecimal number, to which each axis adds its own share.
_PLACES = [16 ** (LENGTHS[-1] - length) for length in LENGTHS]
COLUMN_PLACES = [place if n in Z_ORDER_LEVELS else 16 * place for n, place in zip(LEVELS, _PLACES, strict=True)]
ROW_PLACES = [2 * place if n in Z_ORDER_LEVELS else place for n, place in zip(LEVELS, _PLACES, strict=True)]
_COLUMN_SHARES = [shares(WIDTHS, COLUMN_PLACES, first, first + 2) for first in (2, 5, 8)]
_ROW_SHARES = [shares(HEIGHTS, ROW_PLACES, first, first + 2) for first in (2, 5, 8)]
_MINUTE, _QUARTER_SECOND = WIDTHS[3], WIDTHS[6]  # the sides of levels 4 and 7


def encode(lng: Number, lat: Number, level: int = 10) -> str:
    """The code of the cell that holds a point."""
    x, y = check_point(lng, lat)
    return code_at(unit_x(x), unit_y(y), check_level(level))


def plain_code_at(x: int, y: int, level: int) -> str:
    """The code of the cell that holds the unit (x, y), one level at a time. Any x is taken around the globe."""
    eastward, away = x % TURN, mirror(y)
    code = "N" if y >= 0 else "S"
    code += "000" if away >= POLAR else f"{(x + HALF_TURN) % TURN // WIDTHS[0] + 1:02}{ROW_LETTERS[away // HEIGHTS[0]]}"
    width, height = cell_size(y, 1)
    for child in range(2, level + 1):
        parent_width, parent_height = width, height
        width, height = cell_size(y, child)
        column, row = eastward % parent_width // width, away % parent_height // height
        if parent_width < TURN:
            western = eastward - eastward % parent_width >= HALF_TURN
            code += spell(child, parent_width // width - 1 - column if western else column, row)
        elif child == 2:
            code += FIGURE_10[row][eastward // (TURN // 6)]
        elif child == 3:
            code += "0" if width == TURN else str(1 + column)
        else:
            code += spell(child, column, parent_height // height - 1 - row)
    return code


def code_at(x: int, y: int, level: int) -> str:
    """`plain_code_at`, with six lookups in place of the loop below 88°."""
    if not (-POLAR <= y < POLAR and -HALF_TURN <= x < HALF_TURN):
        return plain_code_at(x, y, level)
    across, away = mirror(x), mirror(y)
    digits = _share(across % WIDTHS[0], _COLUMN_SHARES) + _share(away % HEIGHTS[0], _ROW_SHARES)
    code = f"{'N' if y >= 0 else 'S'}{x // WIDTHS[0] + 31:02}{ROW_LETTERS[away // HEIGHTS[0]]}{digits:016X}"
    return code[: LENGTHS[level - 1]]


def _share(offset: int, tables: list[list[int]]) -> int:
    coarse, middle, fine = tables
    return coarse[offset // _MINUTE] + middle[offset % _MINUTE // _QUARTER_SECOND] + fine[offset % _QUARTER_SECOND]


@overload
def encode_many(lng: ArrayLike, lat: ArrayLike, level: int = 10, *, missing: str = ...) -> NDArray[np.str_]: ...
@overload
def encode_many(lng: ArrayLike, lat: ArrayLike, level: int = 10, *, missing: object) -> NDArray[Any]: ...
def encode_many(lng: ArrayLike, lat: ArrayLike, level: int = 10, *, missing: object = REFUSE) -> NDArray[Any]:
    """`encode` over NumPy arrays, pandas columns or lists, which are broadcast together.

    A point that lacks a coordinate gets `missing`, if that is given.
    """
    return with_missing(partial(_encode_many, level=level), missing, lng, lat)


def _encode_many(lng: ArrayLike, lat: ArrayLike, level: int) -> NDArray[np.str_]:
    lngs, lats = check_points(lng, lat)
    characters = characters_many(lngs.ravel(), lats.ravel(), check_level(level))
    return to_strings(characters).reshape(lngs.shape)


def characters_many(lng: NDArray[np.float64], lat: NDArray[np.float64], level: int) -> NDArray[np.uint8]:
    """The codes of checked points, as one row of ASCII characters each."""
    across, away = floor_scaled_many(np.abs(lng), UNITS), floor_scaled_many(np.abs(lat), UNITS)
    west, south = lng < 0, lat < 0
    if (beyond := np.flatnonzero(across >= HALF_TURN)).size:
        turned = TURN + floor_scaled_many(-np.abs(lng[beyond]), UNITS)
        across[beyond] = np.minimum(turned, HALF_TURN - 1)
        west[beyond] = (turned == HALF_TURN) | ((lng[beyond] > 0) & (lng[beyond] < 360))
    x = np.where(west, ~across, across)

    digits = _share_many(across % WIDTHS[0], _COLUMN_SHARES) + _share_many(away % HEIGHTS[0], _ROW_SHARES)
    column = x // WIDTHS[0] + 31
    characters = np.empty((x.size, LENGTHS[-1]), dtype=np.uint8)
    characters[:, 0] = np.where(south, ord("S"), ord("N"))
    characters[:, 1] = column // 10 + ord("0")
    characters[:, 2] = column % 10 + ord("0")
    characters[:, 3] = away // HEIGHTS[0] + ord("A")
    characters[:, 4:] = _to_characters(digits.astype(">u8").tobytes().hex().upper()).reshape(-1, 16)
    for index in np.flatnonzero(away >= POLAR):
        y = min(int(away[index]), POLE - 1)
        characters[index] = _to_characters(plain_code_at(int(x[index]), ~y if south[index] else y, 10))
    return characters[:, : LENGTHS[level - 1]]


def to_strings(characters: NDArray[np.uint8]) -> NDArray[np.str_]:
    return np.ascontiguousarray(characters, dtype=np.uint32).view(f"U{characters.shape[1]}")[:, 0]


def _to_characters(text: str) -> NDArray[np.uint8]:
    return np.frombuffer(text.encode("ascii"), dtype=np.uint8)


def _share_many(offset: NDArray[np.int64], tables: list[list[int]]) -> NDArray[np.uint64]:
    coarse, middle, fine = (np.array(table, dtype=np.uint64) for table in tables)
    total = coarse[offset // _MINUTE] + middle[offset % _MINUTE // _QUARTER_SECOND] + fine[offset % _QUARTER_SECOND]
    return np.asarray(total)
