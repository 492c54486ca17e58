"""Sets of integers kept as runs. SQL uses int8multirange for the same purpose."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]

Runs: TypeAlias = Ints
"""A row (start, stop) for each run, sorted, with gaps between them. A run leaves out its stop."""

NOTHING: Runs = np.empty((0, 2), dtype=np.int64)


def positive(positions: Ints, steps: Ints) -> Runs:
    """Where a count is above zero, given the positions at which it changes and by how much."""
    order = np.argsort(positions, kind="stable")
    positions, above = positions[order], np.cumsum(steps[order]) > 0
    last = np.diff(positions, append=positions[-1:] + 1) != 0
    changes: Ints = positions[last][np.diff(above[last], prepend=False)]
    return changes.reshape(-1, 2)


def union(starts: Ints, stops: Ints) -> Runs:
    """Join runs that may overlap, in any order. One that does not stop after its start is empty."""
    real = starts < stops
    return positive(np.concatenate([starts[real], stops[real]]), np.repeat([1, -1], real.sum()))


def plus(first: Runs, second: Runs) -> Runs:
    return union(*np.concatenate([first, second]).T)


def minus(first: Runs, second: Runs) -> Runs:
    steps = np.concatenate([np.tile([1, -1], len(first)), np.tile([-1, 1], len(second))])
    return positive(np.concatenate([first, second]).ravel(), steps)


def spread(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """Every integer of some runs: the index of its run, and the integer."""
    sizes = stops - starts
    index = np.repeat(np.arange(len(sizes)), sizes)
    return index, np.arange(len(index)) + (stops - np.cumsum(sizes))[index]
