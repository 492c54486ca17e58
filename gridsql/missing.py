"""Lets a function of coordinate arrays give a chosen value for each point that lacks a coordinate."""

import math
from collections.abc import Callable
from decimal import Decimal
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridsql.coordinates import as_array
from gridsql.errors import CoordinateError


class _Default(Enum):
    REFUSE = "refuse"

    def __repr__(self) -> str:
        return "<an error>"


REFUSE = _Default.REFUSE
"""The default of `missing=`, where None is a value that can be asked for."""

_ADVICE = "pass missing=None, or another value, to get that for each point that lacks a coordinate"


def with_missing(compute: Callable[..., NDArray[Any]], missing: object, *coordinates: ArrayLike) -> NDArray[Any]:
    """`compute(*coordinates)`, with `missing` wherever a coordinate is None, NaN, pandas' NA or masked.

    The result keeps its dtype if that can hold the value, and otherwise holds Python objects.
    """
    if missing is REFUSE:
        if any(np.ma.is_masked(values) for values in coordinates):
            raise CoordinateError(f"a coordinate is masked; {_ADVICE}")
        try:
            return compute(*coordinates)
        except CoordinateError as error:
            if any(_gaps(values).any() for values in coordinates):
                error.add_note(_ADVICE)
            raise
    gaps = [_gaps(values) for values in coordinates]
    result = compute(*(np.where(gap, 0, as_array(values)) for gap, values in zip(gaps, coordinates, strict=True)))
    filler = np.asarray(missing)
    if filler.ndim or filler.dtype.kind != result.dtype.kind:
        result, filler = result.astype(object), np.empty((), dtype=object)
        filler[()] = missing
    return np.where(np.logical_or.reduce(np.broadcast_arrays(*gaps)), filler, result)


def _gaps(values: ArrayLike) -> NDArray[np.bool_]:
    array = as_array(values)
    found = np.vectorize(_is_missing, otypes=[bool])(array) if array.dtype == object else np.isnan(array)
    return np.asarray(found | values.mask if isinstance(values, np.ma.MaskedArray) else found)


def _is_missing(value: object) -> bool:
    if isinstance(value, Decimal):
        return value.is_nan()
    if isinstance(value, float | np.floating):
        return math.isnan(value)
    return value is None or type(value).__name__ == "NAType"  # pandas is no dependency
