"""Planning a route, finding all conflicts, and filing plans with the example. The volumes and flights are made up."""

import math
import time
from datetime import UTC, datetime, timedelta
from functools import partial

import numpy as np
import shapely
from geoalchemy2 import WKTElement
from geoalchemy2.shape import from_shape
from sqlalchemy import create_engine
from sqlalchemy.dialects.postgresql import Range
from sqlalchemy.orm import Session

from benchmarks.timing import Figure, race
from examples.airspace.filing import file_plan
from examples.airspace.models import Base, Plan, Zone
from gridsql import Circle
from gridsql.airspace import Flight, Volume, conflicts, plan_route

ORIGIN, DEGREE = np.array([114.0, 30.0]), np.array([96_486, 110_852])  # metres in a degree there
NOON = 1_900_000_000
METERS, VERTICAL, SECONDS = 30, 10, 10
RULES = {"departure": NOON, "speed": 15, "bottom": 30, "top": 120}


def traffic(rng, count, side, span, legs=5):
    """Flights that climb straight up, fly legs of about a kilometre at 10 to 20 m/s, and land."""
    for start in rng.uniform(0, side, (count, 2)):
        steps = rng.normal(0, 300, (legs, 2)) + rng.normal(0, 700, 2)
        ground = ORIGIN + (start + np.cumsum([(0, 0), (0, 0), *steps, (0, 0)], axis=0)) / DEGREE
        route = np.column_stack([ground, [0, *[rng.uniform(40, 120)] * (legs + 1), 0]])
        yield Flight.at_speed(route, NOON + rng.uniform(-300, span), rng.uniform(10, 20))


def town(rng, ends):
    """2,000 polygons of 32 sides and 60 to 300 m across, on a square of 10 km. A third are active for 400 s."""
    ring, found = np.exp(1j * np.linspace(0, 2 * np.pi, 32, endpoint=False)).view(float).reshape(-1, 2), []
    while len(found) < 2000:
        center, radius, start = rng.uniform(0, 10_000, 2), rng.uniform(30, 150), NOON + rng.uniform(-400, 600)
        if np.hypot(*(ends - center).T).min() > radius + 2 * METERS:
            shape, top = shapely.Polygon(ORIGIN + (center + radius * ring) / DEGREE), rng.choice([60, 100, 300])
            found.append(Volume(shape, 0, top, None if len(found) % 3 else (start, start + 400)))
    return found


def planning(towns):
    seconds = []
    for seed in range(towns):
        rng = np.random.default_rng(seed)
        heading = rng.uniform(0, 2 * np.pi)
        ends = 5000 + np.outer((-4000, 4000), (np.cos(heading), np.sin(heading)))
        around = {"volumes": town(rng, ends), "flights": list(traffic(rng, 200, 10_000, 500))}
        start, goal = ((*place, 0) for place in ORIGIN + ends / DEGREE)
        began = time.perf_counter()
        plan_route(start, goal, meters=METERS, vertical=VERTICAL, seconds=SECONDS, **RULES, **around)
        seconds.append(time.perf_counter() - began)
    work = f"Planning 8 km among 2,000 volumes and 200 flights: the median of {towns} towns"
    yield Figure(work, float(np.median(seconds)), "One second", 1, "s", 1.0)
    yield Figure("The slowest of them", max(seconds), "One second", 1, "s", 1.0)


def lengths():
    """Round a circle, by its tangents and an arc, and round walls, by their ends. The worst of each is given."""

    def flown(distance, volumes):
        start, goal = ((*ORIGIN + np.array([east, 0]) / DEGREE, 60) for east in (0, distance))
        return (plan_route(start, goal, volumes=volumes, **RULES).points[-1][3] - NOON) * RULES["speed"]

    def wall(east, south, north):
        return Volume(shapely.LineString(ORIGIN + np.array([(east, south), (east, north)]) / DEGREE), 0, 500)

    cases = {"a circle": [], "a wall": [], "two walls in turn": []}
    for d in 300, 2000, 8000:
        for share in 0.1, 0.25, 0.45:
            r, circle = share * d, Circle(*ORIGIN + np.array([d / 2, 0]) / DEGREE, share * d)
            shortest = 2 * math.sqrt(d * d / 4 - r * r) + 2 * r * math.asin(2 * share)
            cases["a circle"].append((flown(d, [Volume(circle, 0, 500)]), shortest))
            cases["a wall"].append((flown(d, [wall(d / 2, -2.2 * r, 2 * r)]), 2 * math.hypot(d / 2, 2 * r)))
            slalom = [wall(d / 3, -5 * d, r), wall(2 * d / 3, -r, 5 * d)]
            cases["two walls in turn"].append((flown(d, slalom), 2 * math.hypot(d / 3, r) + math.hypot(d / 3, 2 * r)))
    for name, found in cases.items():
        ours, shortest = max(found, key=lambda pair: pair[0] / pair[1])
        yield Figure(f"A route round {name}: the worst of {len(found)}", ours, "The shortest", shortest, "m", 1.05)


def all_pairs(flights):
    """The pairs that conflict at one time. Each leg is tested against all later flights' legs, times first."""
    points = [np.array(flight.points) for flight in flights]
    legs = np.concatenate([np.hstack([each[:-1], each[1:]]) for each in points]).T.copy()
    owner = np.repeat(np.arange(len(flights)), [len(each) - 1 for each in points])
    found = set()
    for number in range(len(flights)):
        first, stop = np.searchsorted(owner, [number, number + 1])
        i, j = np.nonzero((legs[3, first:stop, None] <= legs[7, stop:]) & (legs[3, stop:] <= legs[7, first:stop, None]))
        a, b = legs[:, first + i], legs[:, stop + j]
        start, end = np.maximum(a[3], b[3]), np.minimum(a[7], b[7])
        speed_a, speed_b = ((leg[4:7] - leg[:3]) / (leg[7] - leg[3]) for leg in (a, b))
        gap = a[:3] + speed_a * (start - a[3]) - b[:3] - speed_b * (start - b[3])
        scale = np.array([DEGREE[0] / math.cos(math.radians(30)) * np.cos(np.radians(a[1])), 0 * start + DEGREE[1]])
        closing, climb = (speed_a - speed_b)[:2] * scale, (speed_a - speed_b)[2] + 1e-12
        level = np.sort([(-VERTICAL - gap[2]) / climb, (VERTICAL - gap[2]) / climb], axis=0)
        low, high = np.maximum(level[0], 0), np.minimum(level[1], end - start)
        nearest = np.clip(-(gap[:2] * scale * closing).sum(0) / ((closing**2).sum(0) + 1e-12), low, high)
        near = (low <= high) & (np.hypot(*(gap[:2] * scale + closing * nearest)) <= METERS)
        found.update((number, other) for other in owner[stop + j[near]].tolist())
    return [list(found)]


def all_conflicts(repeats):
    rng = np.random.default_rng(1)
    few = list(traffic(rng, 2000, 20_000, 3600))
    jobs = {"ours": lambda: [[each[:2] for each in conflicts(few, METERS, VERTICAL)]], "peer": partial(all_pairs, few)}
    seconds, (pairs,) = race(jobs, repeats)
    work = f"The {len(pairs)} conflicts of 2,000 flights"
    yield Figure(work, seconds["ours"], "A NumPy test of all pairs", seconds["peer"], "s", 0.2)
    for name, side, span in ("area", 20_000 * math.sqrt(10), 3600), ("time", 20_000, 38_700):
        skies = {"few": few, "many": list(traffic(rng, 20_000, side, span))}
        jobs = {size: partial(conflicts, flights, METERS, VERTICAL, SECONDS) for size, flights in skies.items()}
        seconds, _ = race(jobs, repeats, same=False)
        yield Figure(f"20,000 flights, in ten times the {name}", seconds["many"], "2,000", seconds["few"], "s", 15)


def filing(url, count):
    """Plans over two hours, and as many zones, on a square of 40 km. A third of the zones are active for 20 minutes."""
    rng, engine, plans = np.random.default_rng(2), create_engine(url), []
    side, noon = 40_000 * math.sqrt(count / 2000), datetime.fromtimestamp(NOON, UTC)
    Base.metadata.create_all(engine)
    with Session(engine) as session, session.begin():
        for number, center in enumerate(rng.uniform(0, side, (count, 2))):
            disk = shapely.transform(
                shapely.Point(center).buffer(rng.uniform(30, 200), 6), lambda xy: ORIGIN + xy / DEGREE
            )
            start, top = noon + timedelta(seconds=rng.uniform(0, 7200)), float(rng.choice([40, 60, 100, 300]))
            during = Range(None, None) if number % 3 else Range(start, start + timedelta(minutes=20))
            session.add(Zone(name=str(number), geom=from_shape(disk, 4326), floor=0, ceiling=top, during=during))
    for number, flight in enumerate(traffic(rng, count, side, 7200, legs=3)):
        departure, speed = datetime.fromtimestamp(flight.points[0][3], UTC), rng.uniform(10, 20)
        route = Flight.at_speed([point[:3] for point in flight.points], departure, speed).ewkt
        plans.append(Plan(name=str(number), route=WKTElement(route), departure=departure, speed=speed))
    began = time.perf_counter()
    decisions = [file_plan(engine, plan) for plan in plans]
    seconds = time.perf_counter() - began
    Base.metadata.drop_all(engine)
    engine.dispose()
    refused, offered = sum(bool(each.causes) for each in decisions), sum(bool(each.offer) for each in decisions)
    work = f"Filing {count:,} plans, with {refused} refusals and {offered} offers"
    yield Figure(work, seconds, "A minute for 2,000", 60 * count / 2000, "s", 1.0)


def figures(session, rows, repeats):
    yield from planning(2 * repeats)
    yield from lengths()
    yield from all_conflicts(repeats)
    yield from filing(session.get_bind().url, min(max(rows // 1500, 50), 2000))
