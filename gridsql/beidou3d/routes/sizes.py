"""Refuses a route with too many cells, from a sample of its rows. Mirrored by sql/beidou3d/routes/sizes.sql."""

from typing import NamedTuple

import numpy as np

from gridsql.beidou.grid import MAX_CELLS, UNITS
from gridsql.beidou3d.layers import GROWTH, RADICES, RADIUS, THICKNESS
from gridsql.beidou3d.routes.legs import Legs
from gridsql.beidou3d.routes.strips import nonzero, rows_of, strips_of
from gridsql.beidou3d.tiers import too_many
from gridsql.errors import LimitError
from gridsql.scan.runs import spread

SAMPLES = 200  # rows in all, though each leg has one at least
SURE_TO_FIT = 0.9 * MAX_CELLS  # leaves room for the sample's error
ROUNDNESS = 0.75  # A circle fills this much of its square, at least. The first leg has all of that to itself.
LONG_WAY = " (a leg goes the long way round; to cross 180 degrees, write a longitude past it, such as 180.1)"


class _Size(NamedTuple):
    ground: float  # the 2D cells to look at: each counts once for every leg that reaches it
    fewest: float
    most: float


def check_size(legs: Legs, level: int, meters: float, vertical: float, heights: str) -> None:
    """Raise where the result is plainly past the limit. One that is near it must be counted once it is known."""
    size = _size(legs, level, meters, vertical, heights)
    if max(size.ground, size.fewest) > MAX_CELLS:
        raise refuse(legs, level, meters, vertical, heights)


def refuse(legs: Legs, level: int, meters: float, vertical: float, heights: str) -> LimitError:
    coarser = range(level - 1, 0, -1)
    fitting = next((n for n in coarser if _size(legs, n, meters, vertical, heights).most <= SURE_TO_FIT), 0)
    return too_many(level, fitting, LONG_WAY if (np.abs(legs[:, 3] - legs[:, 0]) > 180).any() else "")


def _size(legs: Legs, level: int, meters: float, vertical: float, heights: str) -> _Size:
    first, stop = rows_of(legs, level, meters)
    samples = np.minimum(stop - first, max(1, SAMPLES // len(legs)))
    leg, sample = spread(np.zeros_like(samples), samples)
    rows, samples = (stop - first)[leg], samples[leg]
    strips = strips_of(legs[leg], first[leg] + (2 * sample + 1) * rows // (2 * samples), level, meters)
    x1, y1, z1, x2, y2, z2 = legs[leg].T
    columns, weight, climb = strips.stop - strips.start, rows / samples, np.abs(z2 - z1)
    height = (strips.north - strips.south) / UNITS
    # For how many lengths of the leg a cell stays within reach. The longer, the more of its cells the leg before had.
    stay = np.minimum(
        (2 * strips.outer_x + strips.width / UNITS) / np.abs(nonzero(x2 - x1)),
        (2 * strips.outer_y + height) / np.abs(nonzero(y2 - y1)),
    )
    growth = THICKNESS[heights][level - 1] * GROWTH
    thinnest = growth * (RADIUS + np.minimum(z1, z2) - vertical)
    thickest = growth * (RADIUS + np.maximum(z1, z2) + vertical)
    tiers = 2 * vertical / thickest + 1
    # The inside may merge into coarser cells, but a roof and a wall do not.
    roof = columns * np.minimum(tiers, RADICES[heights][level - 1] / 2 + 1)
    wall = tiers * np.maximum(1, columns * height / (2 * strips.outer_y + height))
    fresh = np.maximum(1 / (1 + stay), (leg == 0) * ROUNDNESS)
    fewest = weight * np.maximum(roof, wall) * fresh + climb / thickest / samples
    most = weight * columns * ((2 * vertical + climb * np.minimum(stay, 1)) / thinnest + 1 + (meters + vertical > 0))
    return _Size((weight * columns).sum(), fewest.sum(), most.sum())
