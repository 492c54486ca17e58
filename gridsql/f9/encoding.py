"""From a point to its cell (section 5.1). Mirrored by sql/f9/encoding.sql."""

from bisect import bisect_right
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridsql.coordinates import Number, check_point, check_points, floor_scaled, floor_scaled_many
from gridsql.f9.bands import (
    BANDS,
    BASES,
    QUARTER,
    ROW_HEIGHT,
    SCALE,
    STEP_STARTS,
    TURN,
    WIDTHS,
    cell_at,
    south_of,
    step_of,
)
from gridsql.missing import REFUSE, with_missing

# The bands within about 77° of the equator, south to north. The SQL encoder carries these in one short expression.
_COMMON = [number for number, band in enumerate(BANDS) if band.k <= 12][::-1]
COMMON_SOUTHS = tuple(south_of(BANDS[number].step_end) / SCALE for number in _COMMON)
COMMON_LIMIT = -COMMON_SOUTHS[0]
COMMON_BASES = tuple(BASES[number] for number in _COMMON)
COMMON_WIDTHS = tuple(WIDTHS[number] for number in _COMMON)

_STEP_STARTS, _BASES, _WIDTHS = (np.array(values, dtype=np.int64) for values in (STEP_STARTS, BASES, WIDTHS))


def encode(lng: Number, lat: Number) -> int:
    """The index of the cell that holds a point."""
    if type(lng) is float and type(lat) is float and -360.0 <= lng <= 360.0 and -90.0 <= lat < 90.0:
        # The plain path below, written out for floats: it saves seven calls, which are half of the time.
        x, y = round(lng * 8000.0), round(lat * 8000.0)
        if lng < x / 8000.0:
            x -= 1
        if lat < y / 8000.0:
            y -= 1
        step = (720_002 - y) // 3
        number = bisect_right(STEP_STARTS, step) - 1
        cell: int = (BASES[number] + step * TURN + x % TURN) // WIDTHS[number]
        return cell
    east, north = check_point(lng, lat)
    return cell_at(step_of(floor_scaled(north, SCALE)), floor_scaled(east, SCALE))


@overload
def encode_many(lng: ArrayLike, lat: ArrayLike, *, missing: int = ...) -> NDArray[np.int64]: ...
@overload
def encode_many(lng: ArrayLike, lat: ArrayLike, *, missing: object) -> NDArray[Any]: ...
def encode_many(lng: ArrayLike, lat: ArrayLike, *, missing: object = REFUSE) -> NDArray[Any]:
    """`encode` over NumPy arrays, pandas columns or lists. A point that lacks a coordinate gets `missing`, if given."""
    return with_missing(_encode_many, missing, lng, lat)


def _encode_many(lng: ArrayLike, lat: ArrayLike) -> NDArray[np.int64]:
    x, y = (floor_scaled_many(values, SCALE) for values in check_points(lng, lat))
    step = np.maximum(1, (QUARTER - y + 2) // ROW_HEIGHT)
    number = np.searchsorted(_STEP_STARTS, step, side="right") - 1
    return np.asarray((_BASES[number] + step * TURN + x % TURN) // _WIDTHS[number], dtype=np.int64)
