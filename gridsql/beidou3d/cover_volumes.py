"""The cells of a volume: a region between two heights. Mirrored by sql/beidou3d/cover_volumes.sql.

Over each cell of the region's 2D cover stand a few slabs of equal cells, so the cover is counted before it is made.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from gridsql import beidou
from gridsql.beidou.codes import LEVEL_OF_LENGTH, kind
from gridsql.beidou.cover_boxes import CoverCell
from gridsql.beidou.grid import MAX_CELLS, check_level
from gridsql.beidou.hierarchy import DESCENDANTS
from gridsql.beidou3d.layers import RADICES, THICKNESS, check_heights, layer_of
from gridsql.beidou3d.tiers import edge_height, stack, tier_of, too_many
from gridsql.coordinates import Number, show, to_number
from gridsql.errors import LimitError, RegionError
from gridsql.regions import to_region


class _Span(NamedTuple):
    """The layers that hold a volume's bottom and its top, and the one that holds what is just under it."""

    under: int
    bottom: int
    top: int
    heights: str


class _Slab(NamedTuple):
    level: int
    start: int  # tiers
    stop: int
    interior: bool


def cover(region: object, bottom: Number, top: Number, level: int, heights: str = "standard") -> list[CoverCell]:
    """The cells that some point of a Box, a Circle or a geometry encodes to, from a bottom to a top, in order.

    Cells on the volume's surface are of `level`, and those inside it are as coarse as they can be.
    """
    return _cover(partial(beidou.cover, to_region(region)), bottom, top, level, heights)


def cover_box(
    west: Number,
    south: Number,
    east: Number,
    north: Number,
    bottom: Number,
    top: Number,
    level: int,
    heights: str = "standard",
) -> list[CoverCell]:
    """`cover` for a box. `west > east` crosses ±180."""
    return _cover(partial(beidou.cover_box, west, south, east, north), bottom, top, level, heights)


def cover_circle(
    lng: Number, lat: Number, meters: Number, bottom: Number, top: Number, level: int, heights: str = "standard"
) -> list[CoverCell]:
    """`cover` for a geodesic circle."""
    return _cover(partial(beidou.cover_circle, lng, lat, meters), bottom, top, level, heights)


def _cover(
    ground_at: Callable[[int], list[CoverCell]], bottom: Number, top: Number, level: int, heights: str
) -> list[CoverCell]:
    span, level = _span(bottom, top, heights), check_level(level)
    groups = defaultdict(list)
    for code, interior in _ground(ground_at, span, level):
        groups[LEVEL_OF_LENGTH[len(code)], interior].append(code)
    cells = []
    for (depth, interior), codes in groups.items():
        for slab in _slabs(span, depth, interior, level):
            ground = codes if slab.level == depth else beidou.uncompact(codes, slab.level)
            starts, stops = np.full(len(ground), slab.start), np.full(len(ground), slab.stop)
            cells += [CoverCell(code, slab.interior) for code in stack(ground, starts, stops, heights)]
    return sorted(cells)


def _span(bottom: Number, top: Number, heights: str) -> _Span:
    first, last = layer_of(bottom), layer_of(top)
    low, high = float(to_number(bottom, "bottom")), float(to_number(top, "top"))
    if low > high:
        raise RegionError(f"bottom {show(bottom)} is above top {show(top)}")
    return _Span(first - (low == edge_height(first, low, low)), first, last, check_heights(heights))


def _ground(ground_at: Callable[[int], list[CoverCell]], span: _Span, level: int) -> list[CoverCell]:
    """The 2D cover at `level`. Coarser ones come first, so that a volume past the limit is found out cheaply."""
    depth, ground = 1, ground_at(1)
    while depth < level:
        if _count(ground, span, level)[1] <= MAX_CELLS:
            return ground_at(level)
        try:
            finer = ground_at(depth + 1) if _count(ground, span, depth + 1)[0] <= MAX_CELLS else None
        except LimitError:
            finer = None
        if finer is None or _count(finer, span, depth + 1)[0] > MAX_CELLS:
            raise too_many(level, depth)
        depth, ground = depth + 1, finer
    return ground


def _count(ground: list[CoverCell], span: _Span, level: int) -> tuple[int, int]:
    """The fewest and the most cells at `level`, given a 2D cover that may be coarser."""
    fewest = most = 0
    sorts = Counter((LEVEL_OF_LENGTH[len(code)], kind(code), interior) for code, interior in ground)
    for (depth, cell_kind, interior), count in sorts.items():
        for slab in _slabs(span, depth, interior, level):
            parts = DESCENDANTS[depth - 1][cell_kind][slab.level - 1]
            fewest += count * (slab.stop - slab.start) * (parts if interior else 1)
            most += count * (slab.stop - slab.start) * parts
    return fewest, most


def _slabs(span: _Span, depth: int, interior: bool, level: int) -> Iterator[_Slab]:
    """What stands over a 2D cell of level `depth`. Each level fills what the coarser ones left, below and above."""
    sizes, radices = THICKNESS[span.heights], RADICES[span.heights]
    low = high = 0  # the tiers filled so far
    steps = [(finer, True) for finer in range(depth, level + 1) if interior] + [(level, False)]
    for finer, inside in steps:
        size = sizes[finer - 1]
        if inside:
            start, stop = tier_of(span.under, size) + 1, tier_of(span.top, size)
            low, high = low * radices[finer - 1], high * radices[finer - 1]
        else:
            start, stop = tier_of(span.bottom, size), tier_of(span.top, size) + 1
        parts = [(start, low), (high, stop)] if low < high else [(start, stop)]
        yield from (_Slab(finer, first, last, inside) for first, last in parts if first < last)
        low, high = start, stop
