"""Between WGS 84 and the shifted coordinates of Chinese web maps. Mirrored by sql/datums.sql."""

from typing import Any, Literal, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridsql.coordinates import Number, check_point, check_points, show
from gridsql.errors import CoordinateError
from gridsql.missing import REFUSE, with_missing
from gridsql.values import LngLat

Datum: TypeAlias = Literal["gcj02", "bd09", "wgs84"]
Degrees: TypeAlias = NDArray[np.float64]

# The rectangle around China in which the public formulas apply, in WGS 84.
WEST, SOUTH, EAST, NORTH = 72.004, 0.8293, 137.8347, 55.8271
# Degrees. No point moves as far as REACH, and a point that the inverse finds is nearer than TOLERANCE to the true one.
REACH, TOLERANCE = 0.05, 1e-9
# A step of the inverse divides its error by over 100 for GCJ-02, and by over 30 for BD-09.
GCJ02_STEPS, BD09_STEPS = 4, 6
# GCJ-02 turns metres into degrees on Krasovsky's ellipsoid.
KRASOVSKY_RADIUS = 6_378_245.0
KRASOVSKY_E2 = (2 - 1 / 298.3) / 298.3


@overload
def to_wgs84(lng: Number, lat: Number, datum: Datum) -> LngLat: ...  # type: ignore[overload-overlap]
@overload
def to_wgs84(lng: ArrayLike, lat: ArrayLike, datum: Datum, *, missing: object = ...) -> tuple[Degrees, Degrees]: ...
def to_wgs84(lng: Any, lat: Any, datum: Datum, *, missing: object = REFUSE) -> tuple[Any, Any]:
    """The true position of a point from Amap or Tencent ("gcj02") or from Baidu ("bd09"). Arrays give two arrays.

    It undoes `from_wgs84` to under 1 mm. A point of an array that lacks a coordinate gets `missing`, if given.
    """
    return _convert(lng, lat, check_datum(datum), missing, inverse=True)


@overload
def from_wgs84(lng: Number, lat: Number, datum: Datum) -> LngLat: ...  # type: ignore[overload-overlap]
@overload
def from_wgs84(lng: ArrayLike, lat: ArrayLike, datum: Datum, *, missing: object = ...) -> tuple[Degrees, Degrees]: ...
def from_wgs84(lng: Any, lat: Any, datum: Datum, *, missing: object = REFUSE) -> tuple[Any, Any]:
    """Where Amap and Tencent ("gcj02") or Baidu ("bd09") draw a point. Arrays give two arrays.

    A point outside the rectangle around China is returned as it is. `missing` is as for `to_wgs84`.
    """
    return _convert(lng, lat, check_datum(datum), missing, inverse=False)


def check_datum(datum: object) -> Datum:
    """A datum's name. Case and hyphens do not matter."""
    known: tuple[Datum, ...] = ("gcj02", "bd09", "wgs84")
    for name in known:
        if isinstance(datum, str) and datum.lower().replace("-", "") == name:
            return name
    raise CoordinateError(f"datum {show(datum)!r} is not gcj02, bd09 or wgs84")


def _convert(lng: Any, lat: Any, datum: Datum, missing: object, *, inverse: bool) -> tuple[Any, Any]:
    if missing is REFUSE and np.ndim(lng) == np.ndim(lat) == 0 and not isinstance(lng, np.ndarray):
        return LngLat(*_move(np.array(check_point(lng, lat), dtype=np.float64), datum, inverse).tolist())
    x, y = with_missing(
        lambda *point: _move(np.array(check_points(*point), dtype=np.float64), datum, inverse), missing, lng, lat
    )
    return x, y


def _move(given: Degrees, datum: Datum, inverse: bool) -> Degrees:
    """`given` holds the longitudes and then the latitudes."""
    if datum == "wgs84":
        return given
    points = given.reshape(2, -1)
    wrapped = np.array([points[0] + 360 * (points[0] < -180), points[1]])
    chosen = np.flatnonzero(_in_china(wrapped, REACH if inverse else 0))
    start = wrapped[:, chosen]
    if inverse:
        found = start
        for _ in range(GCJ02_STEPS if datum == "gcj02" else BD09_STEPS):
            found = found - (_shift(found, datum) - start)
        shifted = _in_china(found, TOLERANCE)
        points[:, chosen[shifted]] = found[:, shifted]
    else:
        points[:, chosen] = _shift(start, datum)
    return points.reshape(given.shape)


def _in_china(points: Degrees, margin: float) -> NDArray[np.bool_]:
    lng, lat = points
    inside = (lng >= WEST - margin) & (lng <= EAST + margin) & (lat >= SOUTH - margin) & (lat <= NORTH + margin)
    return np.asarray(inside)


def _shift(points: Degrees, datum: Datum) -> Degrees:
    lng, lat = _gcj02(*points)
    return np.array(_bd09(lng, lat) if datum == "bd09" else (lng, lat))


def _gcj02(lng: Degrees, lat: Degrees) -> tuple[Degrees, Degrees]:
    """From WGS 84. The shift is a polynomial and some waves, in metres, around 105° E, 35° N."""
    x, y = lng - 105, lat - 35
    u, v = np.pi * x, np.pi * y
    root, ripple = np.sqrt(np.abs(x)), 2 * np.sin(6 * u) + 2 * np.sin(2 * u)
    east = 300 + x + 2 * y + 0.1 * (x * x + x * y + root)
    east += 20 / 3 * (ripple + 2 * np.sin(u) + 4 * np.sin(u / 3) + 15 * np.sin(u / 12) + 30 * np.sin(u / 30))
    north = -100 + 2 * x + 3 * y + 0.2 * (y * y + root) + 0.1 * x * y
    north += 20 / 3 * (ripple + 2 * np.sin(v) + 4 * np.sin(v / 3) + 16 * np.sin(v / 12) + 32 * np.sin(v / 30))
    w2 = 1 - KRASOVSKY_E2 * np.sin(np.radians(lat)) ** 2
    normal = KRASOVSKY_RADIUS / np.sqrt(w2)
    parallel, meridian = normal * np.cos(np.radians(lat)), normal * (1 - KRASOVSKY_E2) / w2
    return lng + np.degrees(east / parallel), lat + np.degrees(north / meridian)


def _bd09(lng: Degrees, lat: Degrees) -> tuple[Degrees, Degrees]:
    """From GCJ-02. The point is disturbed in polar coordinates, and then moved north-east."""
    radius = np.sqrt(lng * lng + lat * lat) + 2e-5 * np.sin(np.radians(3000 * lat))
    angle = np.arctan2(lat, lng) + 3e-6 * np.cos(np.radians(3000 * lng))
    return radius * np.cos(angle) + 0.0065, radius * np.sin(angle) + 0.006
