"""Keeps the memory of a search for pairs bounded, however many pairs there are."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from gridsql.scan.runs import Ints, spread

BATCH = 250_000


def batches(starts: Ints, stops: Ints) -> Iterator[tuple[Ints, Ints]]:
    """`spread`, in parts of about BATCH integers."""
    part = np.cumsum(stops - starts) // BATCH
    for first, stop in pairwise([0, *(np.flatnonzero(np.diff(part)) + 1), len(starts)]):
        index, number = spread(starts[first:stop], stops[first:stop])
        yield index + first, number
