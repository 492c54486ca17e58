"""A level's cells counted upward, and cells stacked on the ground. Mirrored by sql/beidou3d/tiers.sql.

Tier 0 lies on the ellipsoid and tier -1 under it, so a tier's parent is found by floor division. At level 10, tier -1
is the layer "below, all zeros", which is empty.
"""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from gridsql.beidou.codes import LEVEL_OF_LENGTH
from gridsql.beidou.grid import MAX_CELLS
from gridsql.beidou3d.encoding import interleave_many
from gridsql.beidou3d.layers import GROWTH, RADIUS, THICKNESS, bottom_of
from gridsql.errors import LimitError
from gridsql.scan.runs import Ints, spread

Whole = TypeVar("Whole", int, Ints)

NEAR = 1e-6
"""Metres. A floating-point estimate of a layer's bottom is nearer to it than this."""


def tier_of(layer: Whole, thickness: int) -> Whole:
    return (layer - (layer < 0)) // thickness


def first_layer(tier: Whole, thickness: int) -> Whole:
    return tier * thickness + (tier < 0)


def edge_height(layer: int, low: float, high: float) -> float:
    """A layer's bottom. It is the nearest double only where that matters, next to one of two heights."""
    half = layer * GROWTH / 2
    estimate = 2 * RADIUS * math.exp(half) * math.sinh(half)
    return float(bottom_of(layer)) if layer and min(abs(estimate - low), abs(estimate - high)) < NEAR else estimate


def stack(ground: Sequence[str] | NDArray[np.str_], starts: Ints, stops: Ints, heights: str) -> list[str]:
    """The codes of a run of tiers over each 2D code. Those are all of one level."""
    if not len(ground):
        return []
    level = LEVEL_OF_LENGTH[len(ground[0])]
    index, tier = spread(starts, stops)
    if level == 10:
        index, tier = index[tier != -1], tier[tier != -1]
    characters = np.array(ground, dtype="S20").view(np.uint8).reshape(-1, 20)
    layers = first_layer(tier, THICKNESS[heights][level - 1])
    return list(interleave_many(characters[index], layers, level, heights).tolist())


def too_many(level: int, fitting: int, advice: str = "") -> LimitError:
    """The error for a result past the limit. `fitting` is a level within it, or 0."""
    remedy = f"level {fitting} fits" if fitting else "no level fits, so take it in parts"
    return LimitError(f"at level {level} the result would pass the limit of {MAX_CELLS} cells; {remedy}{advice}")
