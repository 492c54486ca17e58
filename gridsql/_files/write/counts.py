"""Counts points by cell, and writes cells out."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridsql import beidou
from gridsql._files.source import CHUNK_ROWS
from gridsql._files.write.output import Part
from gridsql.beidou.cells import bounds_many
from gridsql.errors import LimitError

MAX_COUNTED = 5_000_000
"""The most cells that are counted at once. Each takes about 120 bytes."""


def count_cells(
    batches: Iterable[tuple[NDArray[np.float64], NDArray[np.float64]]], level: int, limit: int | None = None
) -> dict[str, int]:
    """How many of the points are in each BeiDou cell of a level that has any."""
    counts, limit = Counter[str](), limit or MAX_COUNTED
    for lng, lat in batches:
        counts.update(beidou.encode_many(lng, lat, level).tolist())
        if len(counts) > limit:
            raise LimitError(f"the rows are in over {limit:,} cells of level {level}; give a coarser --level")
    return counts


def cell_parts(cells: Sequence[tuple[str, Any]], advance: Callable[[int], None]) -> Iterator[Part]:
    """Rows of a code and one value, whose shape is the cell's."""
    for start in range(0, len(cells), CHUNK_ROWS):
        codes, values = zip(*cells[start : start + CHUNK_ROWS], strict=True)
        yield Part([codes, values], partial(bounds_many, codes))
        advance(len(codes))
