"""A flight plan, and the cells that it needs at each time."""

import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from gridsql import beidou3d, distance

Position = tuple[float, float, float]

LEVEL = 7  # cells of under 8 m
STRETCH_LEVEL = 6  # A stretch of the route is booked for as long as it takes to cross one of these, of about 60 m.
# What each flight keeps to itself. Two flights are therefore twice as far apart.
SIDEWAYS, VERTICAL, SLACK = 10, 5, timedelta(seconds=10)
LONGEST = 50_000  # metres


@dataclass(frozen=True)
class Flight:
    name: str
    route: list[Position]
    departure: datetime
    speed: float

    def __post_init__(self) -> None:
        if len(self.route) < 2 or any(len(point) != 3 for point in self.route):
            raise ValueError("a route needs two points or more, each with a longitude, a latitude and a height")
        if any(abs(a[0] - b[0]) > 180 for a, b in pairwise(self.route)):
            raise ValueError("a leg goes the long way round; to cross 180°, write a longitude past it, such as 180.01")
        if not sum(length(*leg) for leg in pairwise(self.route)) <= LONGEST:
            raise ValueError(f"the route is not within the limit of {LONGEST} m")
        if not 0.1 <= self.speed <= 1000:
            raise ValueError(f"speed {self.speed} is not from 0.1 to 1000 m/s")
        if self.departure.tzinfo is None:
            raise ValueError(f"departure {self.departure} has no time zone")


def length(start: Position, end: Position) -> float:
    return math.hypot(distance(*start[:2], *end[:2]), end[2] - start[2])


def needs(flight: Flight) -> list[tuple[str, datetime, datetime]]:
    """Each cell of the flight's corridor, with a time from and to, in order. A cell's times do not overlap."""
    times: dict[str, list[list[datetime]]] = defaultdict(list)
    clock = flight.departure
    for start, end in pairwise(flight.route):
        duration, step = timedelta(seconds=length(start, end) / flight.speed), np.subtract(end, start)
        for stay in beidou3d.trace([start, end], STRETCH_LEVEL):
            stretch = [start + share * step for share in (stay.start, stay.end)]
            first, last = clock + stay.start * duration - SLACK, clock + stay.end * duration + SLACK
            cover = beidou3d.cover_route(stretch, LEVEL, meters=SIDEWAYS, vertical=VERTICAL)
            for cell in beidou3d.uncompact([cell.code for cell in cover], LEVEL):
                if times[cell] and first <= times[cell][-1][1]:
                    times[cell][-1][1] = last
                else:
                    times[cell].append([first, last])
        clock += duration
    return [(cell, first, last) for cell in sorted(times) for first, last in times[cell]]
