"""A few ranges of keys that hold every cell of some boxes. sql/beidou/ranges.sql has a shorter form, for joins.

Within a quadrant below 88°, a key is a share for the longitude plus one for the latitude, and each grows away from
(0°, 0°). So a rectangle's keys lie between those of two corners. Cutting it at its coarsest line takes out the most.
"""

import heapq
from collections.abc import Iterator, Sequence
from functools import cache

from gridsql.beidou.cover_boxes import cover_units
from gridsql.beidou.grid import HALF_TURN, HEIGHTS, LEVELS, POLAR, POLE, TURN, UNITS, WIDTHS, Extent, cell_size
from gridsql.beidou.keys import HEMISPHERE_CELLS, SPANS, STRIDES, key_range
from gridsql.beidou.tables import shares
from gridsql.extents import MARGIN
from gridsql.values import Bounds

MAX_RANGES = 16

# A further range costs about as much as 15 rows. It must save this many square metres, and this share of the box.
_LEAST_SAVING = 2_000_000
_LEAST_SHARE = 0.04
_KEYS_IN_A_SQUARE_METRE = 5000
_MOST_POLAR_CELLS = 128

# Levels 3 and 6 write the row before the column.
_X_STEPS = [
    span * (1 if level in (3, 6) else stride) for level, span, stride in zip(LEVELS, SPANS, STRIDES, strict=True)
]
_Y_STEPS = [span * (2 if level in (3, 6) else 1) for level, span in zip(LEVELS, SPANS, strict=True)]
# Every digit as (is it the row's, the size of its cells), the most significant first.
_DIGITS = [
    (row, (HEIGHTS if row else WIDTHS)[level - 1])
    for level in LEVELS
    for row in ((True, False) if level in (3, 6) else (False, True))
]

# A rectangle of units counted away from (0°, 0°), ends included: x0, x1, y0, y1, western, southern.
_Piece = tuple[int, int, int, int, bool, bool]


def key_ranges(boxes: Sequence[Bounds], level: int, budget: int = MAX_RANGES) -> list[tuple[int, int]]:
    """At most `budget` sorted, inclusive ranges that hold the cells of `level` within MARGIN of the boxes."""
    pieces, ranges = [], []
    for x0, x1, y0, y1, western, southern in _quadrants(boxes):
        if y1 >= POLAR:
            ranges += _polar(x0, x1, max(y0, POLAR), y1, western, southern, level)
        if y0 < POLAR:
            pieces.append((x0, x1, y0, min(y1, POLAR - 1), western, southern))

    heap = sorted(_ranked(piece, level) for piece in pieces)
    area = sum((x1 - x0 + 1) * (y1 - y0 + 1) for x0, x1, y0, y1, _, _ in pieces)
    worthwhile = max(_LEAST_SAVING * _KEYS_IN_A_SQUARE_METRE, _LEAST_SHARE * area)
    while heap and len(heap) + len(ranges) < budget and -heap[0][0] > worthwhile:
        _, lo, hi, piece = heapq.heappop(heap)
        halves = _halves(piece, level)
        for half in halves:
            heapq.heappush(heap, _ranked(half, level))
        ranges += [] if halves else [(lo, hi)]
    return merge_ranges(ranges + [(lo, hi) for _, lo, hi, _ in heap], budget)


def merge_ranges(ranges: list[tuple[int, int]], budget: int) -> list[tuple[int, int]]:
    """Join the ranges that overlap or all but touch, and then the closest, until `budget` are left."""
    merged: list[tuple[int, int]] = []
    for lo, hi in sorted(ranges):
        if merged and lo - merged[-1][1] <= len(LEVELS):
            merged[-1] = merged[-1][0], max(hi, merged[-1][1])
        else:
            merged.append((lo, hi))
    if len(merged) <= budget:
        return merged
    cuts = sorted(heapq.nlargest(budget - 1, range(1, len(merged)), key=lambda n: merged[n][0] - merged[n - 1][1]))
    return [(merged[a][0], merged[b - 1][1]) for a, b in zip([0, *cuts], [*cuts, len(merged)], strict=True)]


def _quadrants(boxes: Sequence[Bounds]) -> Iterator[_Piece]:
    for west, south, east, north in boxes:
        x0, x1 = int((west - MARGIN) * UNITS // 1), int((east + MARGIN) * UNITS // 1) + TURN * (west > east)
        y0, y1 = max(int((south - MARGIN) * UNITS // 1), -POLE), min(int((north + MARGIN) * UNITS // 1), POLE - 1)
        for half in range(x0 // HALF_TURN, x1 // HALF_TURN + 1):
            first, last = max(x0 - half * HALF_TURN, 0), min(x1 - half * HALF_TURN, HALF_TURN - 1)
            western = half % 2 == 1
            if western:
                first, last = HALF_TURN - 1 - last, HALF_TURN - 1 - first
            if y1 >= 0:
                yield first, last, max(y0, 0), y1, western, False
            if y0 < 0:
                yield first, last, max(~y1, 0), ~y0, western, True


@cache
def _tables(level: int) -> tuple[list[int], ...]:
    """Each axis's shares of levels 2 to 4, 5 to 7 and 8 to 10, leaving out those below `level`."""
    axes = ((WIDTHS, _X_STEPS), (HEIGHTS, _Y_STEPS))
    return tuple(shares(sides, steps[:level] + [0] * 10, n, n + 2) for sides, steps in axes for n in (2, 5, 8))


def _key(x: int, y: int, western: bool, southern: bool, level: int) -> int:
    x1, x2, x3, y1, y2, y3 = _tables(level)
    (column, x), (row, y) = divmod(x, WIDTHS[0]), divmod(y, HEIGHTS[0])
    first = 1 + (29 - column if western else 30 + column) * STRIDES[0] + row + southern * HEMISPHERE_CELLS
    minute, quarter = WIDTHS[3], WIDTHS[6]
    coarse = x1[x // minute] + y1[y // minute] + x2[x % minute // quarter] + y2[y % minute // quarter]
    return first * SPANS[0] + level - 1 + coarse + x3[x % quarter] + y3[y % quarter]


def _ranked(piece: _Piece, level: int) -> tuple[int, int, int, _Piece]:
    """A piece with its range, led by how many keys of that range lie outside it, negated for the heap."""
    x0, x1, y0, y1, western, southern = piece
    area = (x1 - x0 + 1) * (y1 - y0 + 1)
    if western and x0 // WIDTHS[0] != x1 // WIDTHS[0]:  # level 1 alone numbers its columns toward Greenwich
        x0, x1 = x1 - x1 % WIDTHS[0], x0 - x0 % WIDTHS[0] + WIDTHS[0] - 1
    lo, hi = _key(x0, y0, western, southern, level), _key(x1, y1, western, southern, level)
    # Level 4 has room for half as many cells again as it holds here.
    return area - ((hi - lo) * 2 // 3 if hi - lo > SPANS[3] else hi - lo), lo, hi, piece


def _halves(piece: _Piece, level: int) -> list[_Piece]:
    x0, x1, y0, y1, western, southern = piece
    for row, size in _DIGITS[: 2 * level]:
        first, last = (y0 // size, y1 // size) if row else (x0 // size, x1 // size)
        if first != last:
            line = (first + last + 1) // 2 * size
            if row:
                return [(x0, x1, y0, line - 1, western, southern), (x0, x1, line, y1, western, southern)]
            return [(x0, line - 1, y0, y1, western, southern), (line, x1, y0, y1, western, southern)]
    return []


def _polar(x0: int, x1: int, y0: int, y1: int, western: bool, southern: bool, level: int) -> list[tuple[int, int]]:
    """Polar keys follow no such rule, so these are the cells of the finest level at which they are few."""

    def count(depth: int) -> int:
        width, height = cell_size(y0, depth)
        return ((x1 - x0) // width + 2) * ((y1 - y0) // height + 2)

    depth = max(depth for depth in LEVELS[:level] if count(depth) <= _MOST_POLAR_CELLS)
    x0, x1 = (~x1, ~x0) if western else (x0, x1)
    y0, y1 = (~y1, ~y0) if southern else (y0, y1)
    return [key_range(code) for code, _ in cover_units(Extent(x0, y0, x1 + 1, y1 + 1), Extent(0, 0, 0, 0), depth)]
