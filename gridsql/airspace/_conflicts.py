"""Flights that come too near one another. Mirrored by sql/postgis/flights/conflicts.sql."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gridsql.airspace._batches import batches
from gridsql.airspace._checks import Margins, check_all, check_margins
from gridsql.airspace._flights import HEIGHT, TIME, Flight, legs_of
from gridsql.airspace._nearness import ROUNDING, TOLERANCE, divide, in_space, near_times, sag
from gridsql.coordinates import Number
from gridsql.scan.runs import Floats, Ints, spread

_LEAST_CELL = 20.0  # metres, so that the number of a cell anywhere on the Earth fits 63 bits


class Conflict(NamedTuple):
    """The indexes of two flights, with i < j, and the first time at which either is at a point of their conflict."""

    i: int
    j: int
    time: float


def conflicts(flights: Iterable[Flight], meters: Number, vertical: Number, seconds: Number = 0) -> list[Conflict]:
    """Each pair of flights that has a point of each within `meters`, `vertical` and `seconds` at once, in order."""
    margins, listed = check_margins(meters, vertical, seconds), check_all(flights, Flight, "flights")
    legs, owner = legs_of(listed)
    known, earliest = np.array([len(listed) ** 2]), np.array([np.inf])  # The last is past every pair's number.
    for one, other in close_legs(legs, owner, margins):
        pair = owner[one] * len(listed) + owner[other]
        # Two long tracks side by side have many close legs, and those after a known conflict cannot be its first.
        at = np.searchsorted(known, pair)
        early = (known[at] != pair) | (np.minimum(legs[0, TIME, one], legs[0, TIME, other]) < earliest[at])
        pair, one, other = pair[early], one[early], other[early]
        if margins.seconds:
            pair, one, other = np.r_[pair, pair], np.r_[one, other], np.r_[other, one]
        index, (starts, _) = near_times(legs[..., one], legs[..., other], margins.meters, margins[1:])
        times = np.r_[earliest, starts]
        known, which = np.unique(np.r_[known, pair[index]], return_inverse=True)
        earliest = np.full(len(known), np.inf)
        np.minimum.at(earliest, which, times)
    found = zip(known[:-1].tolist(), earliest[:-1].tolist(), strict=True)
    return [Conflict(pair // len(listed), pair % len(listed), time) for pair, time in found]


def close_legs(legs: Floats, owner: Ints, margins: Margins) -> Iterator[tuple[Ints, Ints]]:
    """In batches, the pairs of legs of different owners that may conflict, with the lower index first.

    Space is cut into cubes, which know no antimeridian and no pole. Within a cube, legs are in order of time.
    """
    if not len(owner):
        return
    ends = in_space(legs)
    extent = np.abs(ends[1] - ends[0]).max(axis=0) + 2 * sag(legs)
    side = max(2 * (float(extent.mean()) + margins.meters), _LEAST_CELL)
    leg, pieces = divide(legs, (extent / side).astype(np.int64) + 1)
    ends, reach = in_space(pieces), sag(pieces) + margins.meters / 2 + 2 * TOLERANCE
    upward = margins.vertical / 2 + ROUNDING
    low = np.vstack([ends.min(axis=0) - reach, pieces[:, HEIGHT].min(axis=0) - upward])
    high = np.vstack([ends.max(axis=0) + reach, pieces[:, HEIGHT].max(axis=0) + upward])

    piece, cube = np.arange(len(leg)), np.zeros(len(leg), np.int64)
    for first, last in zip(np.floor(low[:3] / side), np.floor(high[:3] / side), strict=True):
        index, step = spread(first.astype(np.int64)[piece], last.astype(np.int64)[piece] + 1)
        piece, cube = piece[index], (cube[index] << 20) + step
    # A piece meets those of its cube that start from its own start to its end. Ranks make cube and time one number.
    by_start = np.argsort(pieces[0, TIME])
    until = np.searchsorted(pieces[0, TIME, by_start], pieces[1, TIME] + margins.seconds + 2 * ROUNDING, "right")
    base = np.unique(cube, return_inverse=True)[1] * len(leg)
    keys = base + np.argsort(by_start)[piece]
    order = np.argsort(keys)
    piece, stops = piece[order], np.searchsorted(keys[order], (base + until[piece])[order])
    for one, other in batches(np.arange(len(piece)) + 1, stops):
        one, other = piece[one], piece[other]
        kept = owner[leg[one]] != owner[leg[other]]
        for axis in (3, 0, 1, 2):
            one, other = one[kept], other[kept]
            kept = (low[axis, one] <= high[axis, other]) & (low[axis, other] <= high[axis, one])
        one, other = leg[one[kept]], leg[other[kept]]
        yield np.divmod(np.unique(np.minimum(one, other) * len(owner) + np.maximum(one, other)), len(owner))
