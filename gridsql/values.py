"""The named tuples that both grids return. Each is a row of the same columns in SQL."""

from typing import NamedTuple


class LngLat(NamedTuple):
    """A position in degrees."""

    lng: float
    lat: float


class Bounds(NamedTuple):
    """A rectangle in degrees. `west > east` when it crosses the antimeridian."""

    west: float
    south: float
    east: float
    north: float
