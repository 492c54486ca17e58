"""Tells the bulk of some counted cells from the strays, such as rows at (0, 0), which would shrink a city to a dot."""

import numpy as np
from numpy.typing import NDArray

from gridsql.plot.cells import NEAR, Cell, directions, edges
from gridsql.projections.sphere import Floats

# Two cuts by distance from the median, each as (a share of the count, a multiple of the distance that holds it). The
# first takes off what is far away even if there is much of it, and the second a thin tail.
_CUTS = ((0.8, 50.0), (0.98, 1.5))


def bulk(cells: list[Cell], counts: Floats) -> NDArray[np.bool_]:
    """Which cells a close view should hold. It is all of them where the bulk is spread over much of the world."""
    everything = np.ones(len(cells), bool)
    if not cells or counts.min() < 0 or not counts.any():
        return everything
    west, south, east, north = edges(cells)
    centres = directions((west + east) / 2, (south + north) / 2)
    median = np.array([_quantile(axis, counts, 0.5) for axis in centres.T])
    if (length := np.linalg.norm(median)) < 0.5:
        return everything
    # A cell's height counts too, so that the neighbours of one crowded cell are no strays.
    away = np.degrees(2 * np.arcsin(np.linalg.norm(centres - median / length, axis=1).clip(0, 2) / 2) + north - south)
    kept = everything
    for share, multiple in _CUTS:
        kept = kept & (away <= multiple * _quantile(away[kept], counts[kept], share))
    return kept if away[kept].max() < NEAR else everything


def _quantile(values: Floats, weights: Floats, share: float) -> float:
    return float(np.quantile(values, share, weights=weights, method="inverted_cdf"))
