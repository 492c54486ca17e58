"""The centres and bounds of many BeiDou cells at once. It saves a loop over the levels of each code."""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from gridsql.beidou.codes import ORDINARY_PATTERN, Z_ORDER_LEVELS
from gridsql.beidou.grid import HEIGHTS, LENGTHS, LEVELS, UNITS, WIDTHS

_is_ordinary = re.compile(ORDINARY_PATTERN).fullmatch


def locate_many(values: Sequence[object]) -> NDArray[np.float64]:
    """Rows of `beidou.center` and `beidou.bounds`, and of NaN for a value that is no tidy code of a cell below 88°."""
    ordinary = [type(value) is str and bool(_is_ordinary(value)) for value in values]
    codes = np.array(list(compress(values, ordinary)), dtype=f"S{LENGTHS[-1]}")
    characters = codes.view(np.uint8).reshape(-1, LENGTHS[-1]).T.astype(np.int64)
    # Past a code's end, the digits are 0. The row's letter counts as a digit from 10 on.
    digits = np.where(characters >= ord("A"), characters - ord("A") + 10, np.maximum(characters - ord("0"), 0))
    zone = 10 * digits[1] + digits[2] - 31
    # Both axes count away from (0°, 0°).
    across, away = np.where(zone < 0, ~zone, zone) * WIDTHS[0], (digits[3] - 10) * HEIGHTS[0]
    for level, at in zip(LEVELS[1:], LENGTHS, strict=False):
        row, column = np.divmod(digits[at], 2) if level in Z_ORDER_LEVELS else (digits[at + 1], digits[at])
        across, away = across + column * WIDTHS[level - 1], away + row * HEIGHTS[level - 1]
    depth = np.searchsorted(LENGTHS, np.count_nonzero(characters, axis=0))
    width, height = np.array(WIDTHS)[depth], np.array(HEIGHTS)[depth]
    west = np.where(zone < 0, -across - width, across)
    south = np.where(characters[0] == ord("S"), -away - height, away)
    edges = [west + width / 2, south + height / 2, west, south, west + width, south + height]
    places = np.full((len(values), len(edges)), np.nan)
    places[np.array(ordinary, dtype=bool)] = np.column_stack(edges) / UNITS
    return places
