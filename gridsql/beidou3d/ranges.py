"""A few ranges of codes that hold every cell of a block of space.

A code weaves a 2D code's digits with a layer's, so it grows with each. A range of 2D codes and a slab of layers on one
side of the surface therefore lie between the codes of their two ends.
"""

from collections.abc import Iterator, Sequence

from gridsql.beidou import from_key
from gridsql.beidou.grid import LENGTHS
from gridsql.beidou.ranges import MAX_RANGES, key_ranges
from gridsql.beidou3d.codes import interleave
from gridsql.beidou3d.layers import LAYER_LIMIT, THICKNESS, layer_of
from gridsql.errors import CoordinateError
from gridsql.values import Bounds


def code_ranges(
    boxes: Sequence[Bounds], level: int, block: tuple[float, float] | None, heights: str
) -> list[tuple[str, str]]:
    """At most 40 sorted, inclusive ranges that hold the cells of `level` in the boxes, from a bottom to a top."""
    layers = slabs(block, heights, level)
    length = LENGTHS[level - 1]
    ends = [
        [from_key(key).ljust(length, "0")[:length] for key in keys]
        for keys in key_ranges(boxes, level, max(4, MAX_RANGES // len(layers)))
    ]
    merged: list[tuple[str, str]] = []
    for lo, hi in sorted((interleave(a, m, heights), interleave(b, n, heights)) for a, b in ends for m, n, _ in layers):
        if merged and lo <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(hi, merged[-1][1])
        else:
            merged.append((lo, hi))
    return merged


def slabs(block: tuple[float, float] | None, heights: str, level: int) -> list[tuple[int, int, int]]:
    """At most ten slabs that hold a block, or all heights: the layers nearest to and farthest from the surface.

    The third number is the first level, up to `level`, at which the two differ. Finer 2D digits hardly narrow a range.
    """
    top, sizes = LAYER_LIMIT - 1, THICKNESS[heights][:level]
    # One layer more each way, as a numeric height can round across the block's edge.
    low, high = (max(_layer(block[0]) - 1, -top), min(_layer(block[1]) + 1, top)) if block else (-top, top)
    return [
        (side * first, side * last, next((n for n, size in enumerate(sizes, 1) if first // size < last // size), level))
        for side, near, far in ((1, max(low, 0), high), (-1, max(-high, 1), -low))
        for first, last in _parted(near, far, sizes)
    ]


def _layer(height: float) -> int:
    try:
        return layer_of(height)
    except CoordinateError:
        return LAYER_LIMIT if height > 0 else -LAYER_LIMIT


def _parted(first: int, last: int, sizes: Sequence[int]) -> Iterator[tuple[int, int]]:
    """Layers parted at the lines of levels 1 to 4. A slab across one would take in all of that level's 2D cell."""
    for thickness in sizes[:4]:
        line = first - first % thickness + thickness
        if line <= last:
            yield line, last
            last = line - 1
    if first <= last:
        yield first, last
