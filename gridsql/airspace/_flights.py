"""A flight: a route with a time at each point. Mirrored by sql/postgis/flights/checks.sql."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Self

import numpy as np
import shapely

from gridsql.airspace._checks import Time, check_speed, check_time
from gridsql.beidou3d.routes.legs import MAX_POINTS, is_geometry, lengths, to_points
from gridsql.coordinates import Number, show
from gridsql.errors import CoordinateError, RegionError
from gridsql.geometries import read_geometry
from gridsql.scan.runs import Floats, Ints

LNG, LAT, HEIGHT, TIME = range(4)


@dataclass(frozen=True, slots=True, init=False)
class Flight:
    """Points of (lng, lat, height, time), or a LineString ZM. A time is Unix seconds or an aware datetime.

    Between its points a flight is straight in degrees, metres and time. Outside their times it does not exist.
    """

    points: tuple[tuple[float, float, float, float], ...]
    _array: Floats = field(repr=False, compare=False)

    def __init__(self, points: Iterable[Sequence[Time]] | Any) -> None:
        rows = [_row(point) for point in islice(_listed(points, timed=True), MAX_POINTS + 1)]
        if len(rows) < 2:
            raise RegionError("a flight needs two points or more; a hover is one place at two times")
        array = np.column_stack(
            [to_points(row[:TIME] for row in rows), [check_time(row[TIME], "time") for row in rows]]
        )
        _check_steps(array)
        object.__setattr__(self, "points", tuple(map(tuple, array.tolist())))
        object.__setattr__(self, "_array", array)

    @classmethod
    def at_speed(cls, route: Iterable[Sequence[Number]] | Any, departure: Time, speed: Number) -> Self:
        """A route of (lng, lat, height), or a LineString Z, flown at one speed in metres a second, climbs included."""
        return cls(
            timed(to_points(_listed(route, timed=False)), check_time(departure, "departure"), check_speed(speed))
        )

    @property
    def ewkt(self) -> str:
        """The flight as a LineString ZM, to every digit, for a geometry column or a parameter."""
        return f"SRID=4326;LINESTRING ZM ({', '.join(' '.join(map(repr, point)) for point in self.points)})"


def _listed(points: Any, *, timed: bool) -> Iterable[Any]:
    if not is_geometry(points):
        return points  # type: ignore[no-any-return]
    line = read_geometry(points)
    if not isinstance(line, shapely.LineString) or not line.has_z or (timed and not line.has_m):
        kind = f"{line.geom_type} {'Z' * line.has_z}{'M' * line.has_m}".strip()
        wanted = "a flight is a LineString ZM, with Unix seconds as M" if timed else "a route is a LineString Z"
        raise RegionError(f"{wanted}, and this is {'empty' if line.is_empty else f'a {kind}'}")
    return shapely.get_coordinates(line, include_z=True, include_m=timed).tolist()  # type: ignore[no-any-return]


def _row(point: Any) -> list[Any]:
    row = [] if is_geometry(point) else list(islice(point, 5))
    if len(row) != 4:
        raise RegionError(f"the flight's point {show(point)} is not (longitude, latitude, height, time)")
    return row


def _check_steps(points: Floats) -> None:
    steps = np.diff(points, axis=0)
    moved, waited = steps[:, :TIME].any(axis=1), steps[:, TIME]
    for index in np.flatnonzero((waited < 0) | ((waited == 0) & moved) | (np.abs(steps[:, LNG]) > 180)):
        before, after = points[index], points[index + 1]
        if waited[index] < 0:
            raise CoordinateError(f"the flight's time goes back, from {show(before[TIME])} to {show(after[TIME])}")
        if waited[index] == 0:
            raise CoordinateError(f"the flight is in two places at time {show(after[TIME])}")
        raise CoordinateError(
            f"the leg from longitude {show(before[LNG])} to {show(after[LNG])} goes the long way round;"
            " to cross 180, write a longitude past it, such as 180.01"
        )


def timed(route: Floats, departure: float, speed: float) -> Floats:
    """The points of a route, with their times. Each leg that moves takes some time, however short it is."""
    flown = lengths(np.hstack([route[:-1], route[1:]]))
    least = 4 * np.spacing(abs(departure) + flown.sum() / speed)
    seconds = np.maximum(flown / speed, least * np.diff(route, axis=0).any(axis=1))
    return np.column_stack([route, departure + np.r_[0, np.cumsum(seconds)]])


def legs_between(points: Floats) -> Floats:
    """Legs, as the whole package has them: indexed by end (0 or 1), by LNG, LAT, HEIGHT or TIME, and by leg."""
    return np.array([points[:-1].T, points[1:].T])


def legs_of(flights: Sequence[Flight]) -> tuple[Floats, Ints]:
    """The legs of some flights, and the index of each one's flight."""
    arrays = [flight._array for flight in flights]
    owner = np.repeat(np.arange(len(arrays)), np.fromiter(map(len, arrays), np.int64))
    flown = owner[:-1] == owner[1:]
    return legs_between(np.concatenate([np.empty((0, 4)), *arrays])).compress(flown, axis=2), owner[1:][flown]
