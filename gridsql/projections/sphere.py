"""Sphere rotation and map rotation, as d3-geo's `rotate` and `angle`. Mirrored by sql/projections/sphere.sql."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Pair: TypeAlias = tuple[Floats, Floats]
Rotation: TypeAlias = tuple[float, float, float]

# Smaller parts of a unit vector are rounding noise, which must not choose the side of the seam that a point is on.
NOISE = 1e-14


def rotate(lng: Floats, lat: Floats, rotation: Rotation) -> Pair:
    """Return the point's longitude and latitude on the rotated sphere, whose seam is at ±180°."""
    spin, tilt, roll = rotation
    if any(rotation):
        # ±180° is one meridian in the middle of this map, so both spellings must round alike.
        lng = np.where(lng == 180, -180.0, lng)
    lng = wrap(lng + spin)
    if not (tilt or roll):
        return lng, lat
    x, y, z = _to_vector(lng, lat)
    z, x = turn(z, x, -tilt)
    y, z = turn(y, z, roll)
    return _from_vector(x, y, z)


def unrotate(lng: Floats, lat: Floats, rotation: Rotation) -> Pair:
    """Undo `rotate`."""
    spin, tilt, roll = rotation
    if tilt or roll:
        x, y, z = _to_vector(lng, lat)
        y, z = turn(y, z, -roll)
        z, x = turn(z, x, tilt)
        lng, lat = _from_vector(x, y, z)
    return wrap(lng - spin), lat


def turn(x: Floats, y: Floats, degrees: float) -> Pair:
    """Turn the plane anticlockwise. Right angles are exact."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    if degrees % 90 == 0:
        cos, sin = round(cos), round(sin)
    return x * cos - y * sin, x * sin + y * cos


def wrap(lng: Floats) -> Floats:
    """Bring degrees into [-180, 180]. Each end stays as it is, since they are the two edges of a map."""
    return lng - 360 * np.round(lng / 360)


def _to_vector(lng: Floats, lat: Floats) -> tuple[Floats, Floats, Floats]:
    across = np.where(np.abs(lat) == 90, 0.0, np.cos(np.radians(lat)))
    return across * np.cos(np.radians(lng)), across * np.sin(np.radians(lng)), np.sin(np.radians(lat))


def _from_vector(x: Floats, y: Floats, z: Floats) -> Pair:
    x, y = np.where(np.abs(x) < NOISE, 0.0, x), np.where(np.abs(y) < NOISE, 0.0, y)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.sqrt(x * x + y * y)))
