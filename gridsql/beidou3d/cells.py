"""From a 3D code to its cell's place, and to the cells around it. Mirrored by sql/beidou3d/cells.sql."""

from typing import NamedTuple

from gridsql import beidou
from gridsql.beidou.codes import DIGITS, child_digits
from gridsql.beidou.grid import check_level
from gridsql.beidou3d.codes import LENGTHS, LEVEL_OF_LENGTH, check_code, flat_part, interleave, layer_range
from gridsql.beidou3d.layers import LAYER_LIMIT, RADICES, bottom_of, check_heights
from gridsql.errors import LevelError


class Bounds3D(NamedTuple):
    """A block of space: degrees, and then metres above the ellipsoid. It holds its bottom but not its top."""

    west: float
    south: float
    east: float
    north: float
    bottom: float
    top: float


class LngLatHeight(NamedTuple):
    """A position in degrees, and metres above the ellipsoid."""

    lng: float
    lat: float
    height: float


def bounds(code: str, heights: str = "standard") -> Bounds3D:
    """A cell's edges (C.6)."""
    code = check_code(code, check_heights(heights))
    layers = layer_range(code, heights)
    return Bounds3D(*beidou.bounds(flat_part(code)), float(bottom_of(layers.start)), float(bottom_of(layers.stop)))


def center(code: str, heights: str = "standard") -> LngLatHeight:
    """The centre of a cell's 2D cell, halfway between its bottom and its top."""
    *_, bottom, top = bounds(code, heights)
    return LngLatHeight(*beidou.center(flat_part(check_code(code, heights))), (bottom + top) / 2)


def parent(code: str, level: int) -> str:
    """The cell of a level that holds this one, under either convention. At its own level that is itself."""
    code, level = check_code(code), check_level(level)
    if len(code) < LENGTHS[level - 1]:
        raise LevelError(f"{code} is at level {LEVEL_OF_LENGTH[len(code)]}, so it has no parent at level {level}")
    return code[: LENGTHS[level - 1]]


def children(code: str, heights: str = "standard") -> list[str]:
    """The cells of the next level that fill this one, in order. Level 10 has none."""
    code = check_code(code, check_heights(heights))
    across = child_digits(flat_part(code))
    if not across:
        return []
    radix = RADICES[heights][LEVEL_OF_LENGTH[len(code)]]
    upward = [digit for digit in DIGITS[:radix] if layer_range(code + across[0] + digit, heights)]
    return [code + digits + digit for digits in across for digit in upward]


def above(code: str, heights: str = "standard") -> str | None:
    """The cell of the same level on top of this one (C.5), or None at the top of the grid."""
    code = check_code(code, check_heights(heights))
    return _at_layer(code, layer_range(code, heights).stop, heights)


def below(code: str, heights: str = "standard") -> str | None:
    """The cell of the same level underneath this one (C.5), or None at the bottom of the grid."""
    code = check_code(code, check_heights(heights))
    return _at_layer(code, layer_range(code, heights).start - 1, heights)


def _at_layer(code: str, layer: int, heights: str) -> str | None:
    return interleave(flat_part(code), layer, heights) if abs(layer) < LAYER_LIMIT else None
