"""Checks coordinates, and puts them on a grid exactly. Mirrored by sql/coordinates.sql."""

import math
import numbers
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridsql._arrays import refuse_many
from gridsql.errors import CoordinateError, RegionError

Number: TypeAlias = float | int | Decimal | Fraction | str
"""What a caller may pass as a coordinate. Every kind but `float` is taken exactly."""

Checked: TypeAlias = float | Fraction
"""A finite coordinate, as `to_number` returns it."""

# PostgreSQL's limit on the decimal places of a numeric. Past it, making a Fraction could take minutes.
MAX_DIGITS = 16_383


def show(value: object) -> str:
    """Spell a value for an error message, the way PostgreSQL prints it."""
    if isinstance(value, float | np.floating):
        text = repr(float(value)).removesuffix(".0")
        return {"nan": "NaN", "inf": "Infinity", "-inf": "-Infinity"}.get(text, text)
    if isinstance(value, int | Fraction) and max(abs(value.numerator), value.denominator).bit_length() > 4096:
        return "(a number of over 1,000 digits)"
    text = str(value) if isinstance(value, numbers.Number | str) else repr(value)
    return text if len(text) <= 80 else f"{text[:77]}..."


ADVISERS: list[Callable[[object, str], None]] = []
"""A framework adds one that knows its own objects, and raises an error that says what to write in their place."""


def explain(value: object, name: str) -> None:
    """Raise a framework's advice, if it has any, on a value that should have been a number."""
    for advise in ADVISERS:
        advise(value, name)


def to_number(value: object, name: str) -> Checked:
    """Return a finite number: a float stays a float, and every other kind becomes an exact Fraction."""
    if isinstance(value, float | np.floating):
        if math.isfinite(value):
            return float(value)
        raise CoordinateError(f"{name} {show(value)} is not a finite number")
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return Fraction(int(value.numerator), int(value.denominator))
    if not isinstance(value, Decimal | str):
        explain(value, name)
        refuse_many(value, name, CoordinateError, "use encode_many for codes, or else ")
        raise CoordinateError(f"{name} {show(value)} is not a number")
    try:
        decimal = Decimal(value)
    except InvalidOperation:
        raise CoordinateError(f"{name} {show(value)!r} is not a number") from None
    if not decimal.is_finite():
        raise CoordinateError(f"{name} {show(decimal)} is not a finite number")
    _, digits, exponent = decimal.as_tuple()
    if max(len(digits), abs(int(exponent))) > MAX_DIGITS:
        raise CoordinateError(f"{name} {show(value)} has more than {MAX_DIGITS} digits")
    return Fraction(decimal)


def check_point(lng: object, lat: object) -> tuple[Checked, Checked]:
    """Return the point's coordinates as numbers, or say what is wrong with them. The longitude is not wrapped."""
    if type(lng) is float and type(lat) is float and -360.0 <= lng <= 360.0 and -90.0 <= lat <= 90.0:
        return lng, lat
    x, y = to_number(lng, "longitude"), to_number(lat, "latitude")
    if not -360 <= x <= 360:
        raise CoordinateError(f"longitude {show(lng)} is outside [-360, 360]")
    if not -90 <= y <= 90:
        swapped = "; longitude comes first, and the two look swapped" if -90 <= x <= 90 and -360 <= y <= 360 else ""
        raise CoordinateError(f"latitude {show(lat)} is outside [-90, 90]{swapped}")
    return x, y


def floor_scaled(x: Checked, scale: int) -> int:
    """Return the number of the last grid line at or below x, where line n lies at n / scale.

    A float that is the nearest double to a line lies on that line, which floor(x * scale) can miss.
    """
    if isinstance(x, float):
        nearest = round(x * scale)
        return nearest - 1 if x < nearest / scale else nearest
    return x.numerator * scale // x.denominator


def floor_scaled_many(x: NDArray[Any], scale: int) -> NDArray[np.int64]:
    """`floor_scaled` over an array that `check_points` returned."""
    if x.dtype == object:
        return np.array([floor_scaled(value, scale) for value in x.flat], dtype=np.int64).reshape(x.shape)
    nearest = np.rint(x * scale)
    return np.asarray(nearest - (x < nearest / scale)).astype(np.int64)


def as_array(values: ArrayLike) -> NDArray[Any]:
    """Return float64 for floats and integers, and otherwise the objects themselves, so that they stay exact."""
    array = np.asarray(values)
    # NumPy would turn the floats of a mixed list into text, so start again from the values.
    return array.astype(np.float64, copy=False) if array.dtype.kind in "fiu" else np.asarray(values, dtype=object)


def check_points(lng: ArrayLike, lat: ArrayLike) -> tuple[NDArray[Any], NDArray[Any]]:
    """`check_point` over arrays, which are broadcast together. An error gives the flat index of the bad point."""
    x, y = as_array(lng), as_array(lat)
    try:
        x, y = np.broadcast_arrays(x, y)
    except ValueError:
        raise CoordinateError(f"longitudes of shape {x.shape} do not match latitudes of shape {y.shape}") from None
    if x.dtype != object and y.dtype != object:
        valid = (np.abs(x) <= 360) & (np.abs(y) <= 90)
        if not valid.all():
            _check_at(x, y, int(np.argmin(valid)))
        return x, y
    points = np.array([_check_at(x, y, index) for index in range(x.size)], dtype=object).reshape(*x.shape, 2)
    return points[..., 0], points[..., 1]


def _check_at(x: NDArray[Any], y: NDArray[Any], index: int) -> tuple[Checked, Checked]:
    try:
        return check_point(x.flat[index], y.flat[index])
    except CoordinateError as error:
        raise CoordinateError(f"{error} (at index {index})") from None


def check_box(west: object, south: object, east: object, north: object) -> tuple[Checked, Checked, Checked, Checked]:
    """Return a box's edges as numbers. A region's longitudes are never wrapped; `west > east` crosses ±180."""
    edges = []
    for name, value, limit in (("west", west, 180), ("south", south, 90), ("east", east, 180), ("north", north, 90)):
        edge = to_number(value, name)
        if not -limit <= edge <= limit:
            raise CoordinateError(f"{name} {show(value)} is outside [-{limit}, {limit}]")
        edges.append(edge)
    if edges[1] > edges[3]:
        raise RegionError(f"south {show(south)} is above north {show(north)}")
    return edges[0], edges[1], edges[2], edges[3]
