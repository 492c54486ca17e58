"""The layers of height (6.1 and Annex C). Mirrored by sql/beidou3d/layers.sql.

Layer n is the nth level-10 layer above the ellipsoid, and layer -1 is the first below it.
"""

import math
from decimal import ROUND_HALF_UP, Context, Decimal, localcontext
from fractions import Fraction
from itertools import accumulate
from operator import mul
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridsql.beidou.codes import DIGITS
from gridsql.beidou.grid import UNITS
from gridsql.coordinates import show, to_number
from gridsql.errors import CellError, CoordinateError

RADIUS = 6_378_137
LAYER_LIMIT = 256 * UNITS  # C.2: every |n| is below this

# How many parts each level splits its parent's height into. 6.2 has 15 at levels 4 and 5, and formula C.14 has 16.
RADICES = {"standard": (64, 8, 2, 15, 15, 2, 8, 8, 8, 8), "bitfield": (64, 8, 2, 16, 16, 2, 8, 8, 8, 8)}
# The level-10 layers in one cell, by level.
THICKNESS = {name: tuple(accumulate(radices[:0:-1], mul, initial=1))[::-1] for name, radices in RADICES.items()}
STANDARD_THICKNESS, BITFIELD_THICKNESS = THICKNESS.values()

_PRECISE = Context(prec=80, rounding=ROUND_HALF_UP)
_PI = Decimal("3.1415926535897932384626433832795028841971693993751058209749445923078164062862")
with localcontext(_PRECISE):
    _GROWTH = round((1 + _PI / 180).ln() / UNITS, 75)  # C.12: ln(1 + h / RADIUS) is n times this
GROWTH_TEXT = f"{_GROWTH:f}"
GROWTH = float(_GROWTH)
# The floating-point estimate of n is off by under 1e-5, so it decides unless it is this near a whole number.
DOUBT = 1e-4
# Past the range, but where a logarithm can still be taken.
ROUGH_LOWEST, ROUGH_HIGHEST = -6_303_000, 529_000_000
RANGE_TEXT = "about -6302 km to 528680 km"


def check_heights(heights: object) -> str:
    if isinstance(heights, str) and heights in RADICES:
        return heights
    raise CellError(f"heights '{show(heights)}' is neither 'standard' nor 'bitfield'")


def bottom_of(layer: int) -> Decimal:
    """The height where a layer starts (C.8), to 40 decimal places. No platform's `exp` has a say in it."""
    with localcontext(_PRECISE):
        return round(RADIUS * ((layer * _GROWTH).exp() - 1), 40)


def layer_of(height: object) -> int:
    """The layer that holds a height in metres. The nearest double to a layer's bottom lies in that layer."""
    h = to_number(height, "height")
    if ROUGH_LOWEST < h < ROUGH_HIGHEST:
        estimate = math.log((RADIUS + h) / RADIUS) / GROWTH
        layer = round(estimate)
        if abs(estimate - layer) > DOUBT:
            layer = math.floor(estimate)
        else:
            edge = bottom_of(layer) if layer else 0
            layer -= h < (float(edge) if isinstance(h, float) else Fraction(edge))
        if abs(layer) < LAYER_LIMIT:
            return layer
    raise CoordinateError(f"height {show(height)} is outside the grid, which spans {RANGE_TEXT}")


def layers_of(heights: NDArray[Any]) -> NDArray[np.int64]:
    """`layer_of` over a flat array. Only the heights near an edge, and the bad ones, are taken one at a time."""
    layers = np.zeros(heights.size, dtype=np.int64)
    settled = np.zeros(heights.size, dtype=bool)
    if heights.dtype != object:
        with np.errstate(all="ignore"):
            estimate = np.log((RADIUS + heights) / RADIUS) / GROWTH
            settled = (np.abs(estimate - np.rint(estimate)) > DOUBT) & (np.abs(estimate) < LAYER_LIMIT - 1)
        layers[settled] = np.floor(estimate[settled])
        settled |= heights == 0
    for index in np.flatnonzero(~settled):
        try:
            layers[index] = layer_of(heights[index])
        except CoordinateError as error:
            raise CoordinateError(f"{error} (at index {index})") from None
    return layers


def layer_digits(layer: int, heights: str) -> tuple[str, list[str]]:
    """The digit for above or below the surface, and the digits that spell |n| at each level."""
    first, *rest = (
        abs(layer) // size % radix for size, radix in zip(THICKNESS[heights], RADICES[heights], strict=True)
    )
    return "1" if layer < 0 else "0", [f"{first:02}", *(DIGITS[digit] for digit in rest)]
