"""The cells of a box. Mirrored by sql/f9/cover_boxes.sql."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from gridsql.coordinates import Number, check_box, floor_scaled
from gridsql.f9.bands import SCALE, STEP_STARTS, TURN, cell_at, step_of, width_of


class CellRange(NamedTuple):
    """The cells from `lo` to `hi` inclusive. `interior` says that all of them lie wholly inside the region."""

    lo: int
    hi: int
    interior: bool


def cover_box(west: Number, south: Number, east: Number, north: Number) -> list[CellRange]:
    """The cells that some point of a box encodes to, as sorted, disjoint ranges. `west > east` crosses ±180."""
    w, s, e, n = check_box(west, south, east, north)
    x_out, x_in = floor_scaled(w, SCALE), -floor_scaled(-w, SCALE)
    x_end = floor_scaled(e, SCALE) + (TURN if w > e else 0)
    top, bottom = step_of(floor_scaled(n, SCALE)), step_of(floor_scaled(s, SCALE))
    inner_top = 1 if n == 90 else top + 1
    inner_bottom = step_of(-floor_scaled(-s, SCALE) - 1) - 1

    # Between two of these steps every row has the same columns.
    cuts = sorted({top, inner_top, inner_bottom + 1, bottom + 1, *STEP_STARTS})
    cuts = [step for step in cuts if top <= step <= bottom + 1]

    def ranges() -> Iterator[CellRange]:
        for first, following in pairwise(cuts):
            k, start = width_of(first), cell_at(first, 0)
            size = TURN // k
            end = start + (following - first) * size
            columns = _columns(x_out, x_in, x_end, k, inner_top <= first <= inner_bottom)
            if len(columns) == 1 and columns[0].hi - columns[0].lo + 1 == size:
                yield CellRange(start, end - 1, columns[0].interior)
            else:
                yield from (
                    CellRange(row + lo, row + hi, i) for row in range(start, end, size) for lo, hi, i in columns
                )

    return merge(ranges())


def _columns(x_out: int, x_in: int, x_end: int, k: int, inner_row: bool) -> list[CellRange]:
    """One row's share of a box, numbered from Greenwich. The box starts between lines x_out and x_in."""
    size = TURN // k
    if x_end - x_in == TURN:
        return [CellRange(0, size - 1, inner_row)]
    first, inner_first, inner_last = x_out // k, -(-x_in // k), x_end // k - 1
    last = min(x_end // k, first + size - 1)
    runs = [(first, last, False)]
    if inner_row and inner_first <= inner_last:
        runs = [(first, inner_first - 1, False), (inner_first, inner_last, True), (inner_last + 1, last, False)]
    turned = (CellRange(max(lo + t, 0), min(hi + t, size - 1), i) for lo, hi, i in runs for t in (-size, 0, size))
    return merge(sorted(run for run in turned if run.lo <= run.hi))


def merge(ranges: Iterable[CellRange]) -> list[CellRange]:
    """Join sorted, disjoint ranges that touch and are alike."""
    merged: list[CellRange] = []
    for run in ranges:
        if merged and merged[-1].hi + 1 == run.lo and merged[-1].interior == run.interior:
            merged[-1] = CellRange(merged[-1].lo, run.hi, run.interior)
        else:
            merged.append(run)
    return merged
