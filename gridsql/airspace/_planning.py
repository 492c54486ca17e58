"""Plans a route: straight if that is clear, and else by ever wider or finer searches of cells."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gridsql.airspace._checks import Margins, Time, check_all, check_heights, check_margins, check_speed, check_time
from gridsql.airspace._conflicts import conflicts
from gridsql.airspace._entries import entries, widened
from gridsql.airspace._flights import HEIGHT, LAT, LNG, TIME, Flight
from gridsql.airspace._lattice import Closures, Lattice, degree
from gridsql.airspace._obstacles import Obstacles
from gridsql.airspace._search import Wave
from gridsql.airspace._straightening import straightened
from gridsql.airspace._trips import Trip, joined, steps_of
from gridsql.airspace._volumes import Volume
from gridsql.beidou.grid import POLAR, UNITS
from gridsql.beidou3d.routes.legs import to_points
from gridsql.coordinates import Number
from gridsql.errors import GridError, LimitError
from gridsql.scan.runs import Floats, Ints

MAX_DISTANCE = 200_000
"""Metres from the start to the goal."""

_LINK = 3  # How many columns away the start and the goal are joined to the lattice.


class NoRouteError(GridError):
    """`plan_route` found no way. The message has the cause, and how far and how finely it searched."""

    __module__ = "gridsql.airspace"


class _Search(NamedTuple):
    detour: int
    """In fifths of the straight distance plus 1 km."""
    columns: int
    tiers: int
    early: float
    """The share of the time flown by which the route may come early and still be clear, once it is straightened."""


_SEARCHES = (
    _Search(1, 50_000, 4, 0.05),
    _Search(4, 50_000, 4, 0.05),
    _Search(1, 200_000, 8, 0),
    _Search(16, 50_000, 4, 0),
    _Search(64, 50_000, 4, 0),
)
# Up to _SHORT metres, a coarse search comes first, at a third of the cost. Its way will do if it is nearly straight.
_GLANCE, _SHORT, _NEARLY = _Search(1, 1500, 2, 0.05), 3000, 1.04


def plan_route(
    start: Sequence[Number],
    goal: Sequence[Number],
    *,
    departure: Time,
    speed: Number,
    bottom: Number,
    top: Number,
    volumes: Iterable[Volume] = (),
    flights: Iterable[Flight] = (),
    meters: Number = 0,
    vertical: Number = 0,
    seconds: Number = 0,
) -> Flight:
    """A short flight between two (lng, lat, height) that has no entry and no conflict, or else a `NoRouteError`.

    It keeps one speed, never waits, and stays from `bottom` to `top`, but for a straight climb or descent at an end.
    """
    low, high = check_heights(bottom, top)
    if math.isinf(high - low):
        raise GridError("a planned route needs a bottom and a top that are finite")
    ends = to_points([start, goal])
    ends[0, LNG] -= 360 * round(ends[0, LNG] / 540)
    ends[1, LNG] -= 360 * round((ends[1, LNG] - ends[0, LNG]) / 360)
    trip = Trip(ends[0], ends[1], check_time(departure, "departure"), check_speed(speed), low, high)
    margins = check_margins(meters, vertical, seconds)
    volumes, flights = check_all(volumes, Volume, "volumes"), check_all(flights, Flight, "flights")

    flight = Flight(trip.points(_Planner(trip, volumes, flights, margins).way()))
    first, last = flight.points[0][TIME] - margins.seconds - 1, flight.points[-1][TIME] + margins.seconds + 1
    others = [other for other in flights if other.points[0][TIME] <= last and first <= other.points[-1][TIME]]
    if entries(flight, volumes, *margins[:2]) or any(each.i == 0 for each in conflicts([flight, *others], *margins)):
        raise NoRouteError("no route was found: the one that the search gave did not pass the exact check")
    return flight


class _Planner:
    def __init__(self, trip: Trip, volumes: list[Volume], flights: list[Flight], margins: Margins) -> None:
        self.trip, self.volumes, self.flights, self.margins = trip, volumes, flights, margins
        self.straight = np.array([trip.first, trip.last])
        self.distance = _length(self.straight)

    def way(self) -> Floats:
        if self.distance > MAX_DISTANCE:
            raise LimitError(
                f"the goal is {self.distance:.0f} m away, over the limit of {MAX_DISTANCE}; plan in stages"
            )
        legs = self.trip.legs(self.straight)
        obstacles = self._obstacles(np.array([legs.min(axis=(0, 2)), legs.max(axis=(0, 2))])[..., None])
        if obstacles.clear(legs).all():
            return self.straight
        self._check_ends(obstacles)
        cause, gaps, closed_with, glanced = "", [], 0, None
        for search in (_GLANCE, *_SEARCHES) if self.distance <= _SHORT else _SEARCHES:
            bound = self._bound(search)
            block = self._block(bound)
            if np.abs(block[:, LAT]).max() > POLAR / UNITS or search.columns <= closed_with:
                continue
            lattice = Lattice(block, search.columns, search.tiers, self.straight[:, HEIGHT].tolist())
            found = self._search(lattice, self._around(lattice, bound), bound, search.early)
            if search is _GLANCE:
                glanced = None if isinstance(found, str) else found
                if glanced is not None and _length(glanced) <= _NEARLY * self.distance:
                    return glanced
                continue
            if ways := [way for way in (found, glanced) if isinstance(way, np.ndarray)]:
                return min(ways, key=_length)
            gaps.append(math.ceil(2 * np.hypot(*lattice.size)))
            if found:  # A wider search would have coarser cells, and be closed in too.
                closed_with = search.columns
                cause = f"{found} is closed in, unless by a gap that leaves under {gaps[-1]} m between the margins"
            elif not closed_with:
                cause = (
                    f"the search reached its limit, of routes up to {bound / 1000:.1f} km long. It finds any gap that"
                    f" leaves {min(gaps)} m between the margins near the straight line, and {gaps[-1]} m at that limit"
                )
        if not cause:
            raise LimitError("the straight route is not clear, and the search for another would pass 88° of latitude")
        if met := obstacles.met_by(legs[[1, 1], :, -1:]):
            cause = f"at the earliest arrival, the goal is within the margins of {met[0]}"
        if self.flights or any(volume.during for volume in self.volumes):
            cause += ". The route never waits, so another departure may do"
        raise NoRouteError(f"no route was found: {cause}")

    def _obstacles(self, block: Floats) -> Obstacles:
        return Obstacles(self.volumes, self.flights, block, self.margins)

    def _around(self, lattice: Lattice, bound: float) -> Obstacles:
        """What can matter in a lattice, and on the climb into it and the descent from it."""
        trip = self.trip
        ground = lattice.origin + lattice.step * [(0, 0), (lattice.width, lattice.rows)]
        heights = np.sort(np.r_[lattice.heights, trip.start[HEIGHT], trip.goal[HEIGHT]])[[0, -1]]
        times = np.r_[trip.departure, trip.time_after(bound + abs(trip.goal[HEIGHT] - trip.last[HEIGHT]))]
        return self._obstacles(np.column_stack([ground, heights, times])[..., None])

    def _bound(self, search: _Search) -> float:
        return self.distance + search.detour * (self.distance + 1000) / 5

    def _check_ends(self, obstacles: Obstacles) -> None:
        """Refuses at once a start that is not clear, or a goal that is in a volume for as long as any search lasts."""
        trip = self.trip
        climb = np.array([[*trip.start, trip.departure], [*trip.first, trip.time_after(0)]])[..., None]
        if met := obstacles.met_by(climb):
            raise NoRouteError(f"there is no route: at the departure, the start is within the margins of {met[0]}")
        descent = abs(trip.goal[HEIGHT] - trip.last[HEIGHT])
        first, last = trip.time_after(np.array([self.distance, max(map(self._bound, _SEARCHES)) + descent]))
        _, met_volumes, _ = obstacles.walls.stays(np.array([[*trip.last, first], [*trip.goal, first]])[..., None])
        for index in met_volumes:
            if (during := self.volumes[index].during) is None or during[1] >= last:
                raise NoRouteError(f"there is no route: the goal is within the margins of volume {index}")

    def _block(self, bound: float) -> Floats:
        """The two corners of a block that holds every way of at most `bound` metres."""
        trip, middle = self.trip, self.straight.mean(axis=0)
        farthest = np.abs(widened(np.array([middle, middle])[..., None], np.array([bound / 2]))[:, LAT]).max()
        scale = np.array([degree(np.minimum(farthest, 89))[LNG], degree(np.array(0.0))[LAT], 1])
        half = (self.straight[1] - middle) * scale
        reach = np.sqrt(bound * bound / 4 - half @ half + half * half) / scale  # of an ellipsoid, with foci at the ends
        corners = np.array([middle - reach, middle + reach])
        corners[:, HEIGHT] = np.clip(corners[:, HEIGHT], trip.bottom, trip.top)
        return np.asarray(corners)

    def _search(self, lattice: Lattice, obstacles: Obstacles, bound: float, early: float) -> Floats | str:
        """A way, or else which end is closed in, if one is."""
        trip, closures = self.trip, Closures(lattice, obstacles)
        wave = Wave(lattice, closures.lasting, trip.last, bound)
        starts, links = _links(lattice, trip.first, wave)
        clear = trip.try_out(obstacles, links, np.zeros(len(links)))
        flown = np.where(clear, steps_of(links).sum(axis=1), np.inf)
        order = np.argsort(flown)
        best = order[np.unique(starts[order], return_index=True)[1]]
        goals, landings = _links(lattice, trip.last, wave)
        landings = np.concatenate([landings[:, ::-1], np.tile(trip.goal, (len(goals), 1, 1))], axis=1)

        def words(least: float, most: float) -> Ints:
            return closures.during(*trip.time_after(np.array([least * (1 - early) - 1, most + 1])))

        for ring in wave.spread(starts[best], flown[best], words):
            reached = np.flatnonzero(np.isin(goals, ring, kind="table"))
            if len(reached):
                reached = reached[trip.try_out(obstacles, landings[reached], wave.flown[goals[reached]])]
            for landing in reached[np.argsort(wave.flown[goals[reached]] + steps_of(landings[reached]).sum(axis=1))][
                :1
            ]:
                middle = wave.way_to(int(goals[landing]))
                (link,) = best[(links[best, -1] == middle[0]).all(axis=1)]
                way = joined(links[link], middle, landings[landing, :-1])
                if obstacles.clear(trip.legs(way)).all():
                    return straightened(way, trip, obstacles)
        if not wave.cut_off:
            return "the start"
        back, linked = Wave(lattice, closures.lasting, trip.last, np.inf), np.unique(goals)
        rings = back.spread(linked, np.zeros(len(linked)), lambda *_: closures.lasting)
        return "" if any(back.cut_off or np.isfinite(wave.flown[ring]).any() for ring in rings) else "the goal"


def _length(way: Floats) -> float:
    return float(steps_of(way).sum())


def _links(lattice: Lattice, end: Floats, wave: Wave) -> tuple[Ints, Floats]:
    """Open nodes near an end, and a route of three points to each: straight there, or first straight up or down."""
    nodes = lattice.around(end, _LINK)
    nodes = np.tile(nodes[wave.flown[nodes] > 0], 2)
    routes = np.stack([np.tile(end, (len(nodes), 1))] * 2 + [lattice.places(nodes)], axis=1)
    routes[len(nodes) // 2 :, 1, HEIGHT] = routes[len(nodes) // 2 :, 2, HEIGHT]
    return nodes, routes
