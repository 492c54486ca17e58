"""One request for a route, and the exact tests of the routes that are tried for it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gridsql.airspace._flights import HEIGHT, legs_between, timed
from gridsql.airspace._obstacles import Obstacles
from gridsql.beidou3d.routes.legs import lengths
from gridsql.scan.runs import Floats


@dataclass(frozen=True)
class Trip:
    """A `way` runs from `first` to `last`. They are the start and the goal, brought between the bottom and the top."""

    start: Floats
    goal: Floats
    departure: float
    speed: float
    bottom: float
    top: float

    @cached_property
    def first(self) -> Floats:
        return np.append(self.start[:HEIGHT], np.clip(self.start[HEIGHT], self.bottom, self.top))

    @cached_property
    def last(self) -> Floats:
        return np.append(self.goal[:HEIGHT], np.clip(self.goal[HEIGHT], self.bottom, self.top))

    def time_after(self, flown: Floats | float) -> Floats:
        """The time after some metres of a way."""
        return np.asarray(self.departure + (abs(self.first[HEIGHT] - self.start[HEIGHT]) + flown) / self.speed)

    def points(self, way: Floats) -> Floats:
        """The flight along a way."""
        route = joined(self.start, way, self.goal)
        return timed(route if len(route) > 1 else route[[0, 0]], self.departure, self.speed)

    def legs(self, way: Floats) -> Floats:
        return legs_between(self.points(way))

    def try_out(self, obstacles: Obstacles, routes: Floats, flown: Floats) -> NDArray[np.bool_]:
        """Whether each of some routes of equally many points is clear, if it starts after `flown` metres of the way."""
        steps = steps_of(routes)
        times = self.time_after(np.cumsum(np.column_stack([flown, steps]), axis=1))
        points = np.concatenate([routes, times[..., None]], axis=2)
        route, leg = np.nonzero(steps)
        clear = np.ones(len(routes), dtype=bool)
        clear[route[~obstacles.clear(np.array([points[route, leg].T, points[route, leg + 1].T]))]] = False
        return clear


def joined(*places: Floats) -> Floats:
    """Places and rows of places as one route, with none twice in a row."""
    route = np.vstack(places)
    return route.compress(np.r_[True, np.diff(route, axis=0).any(axis=1)], axis=0)


def steps_of(routes: Floats) -> Floats:
    """The metres from each point to the next, along the last axis but one."""
    legs = np.concatenate([routes[..., :-1, :], routes[..., 1:, :]], axis=-1)
    return lengths(legs.reshape(-1, 6)).reshape(legs.shape[:-1])
