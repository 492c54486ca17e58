"""Seeded flights and volumes, and what dense sampling with pyproj says of them."""

import numpy as np
import shapely
from pyproj import Geod

from gridsql import Circle
from gridsql.airspace import Flight

GEOD = Geod(ellps="WGS84")
NOON = 1_900_000_000.0
CENTERS = {"town": (114.05, 22.54), "antimeridian": (180, -16.5), "origin": (0, 0), "arctic": (-179.99, 84)}


def at(center, east, north):
    """The place some metres from a centre, with a longitude that runs on past ±180."""
    lng, lat, _ = GEOD.fwd(*center, np.degrees(np.arctan2(east, north)), np.hypot(east, north))
    return center[0] + (lng - center[0] + 180) % 360 - 180, lat


def wander(rng, center, size=600):
    """A flight that climbs straight up, flies, hovers, comes back and lands, in some order."""
    here, height, clock = at(center, *rng.uniform(-size, size, 2)), 0.0, NOON + rng.uniform(0, 40)
    points = [(*here, height, clock)]
    for move in ["climb", *rng.choice(["fly", "fly", "slope", "slope", "hover", "climb", "return"], 5)]:
        if move in ("fly", "slope"):
            here = at(center, *rng.uniform(-size, size, 2))
        here = points[0][:2] if move == "return" else here
        height = rng.uniform(20, 120) if move in ("climb", "slope") else height
        clock += rng.uniform(10, 60)
        points.append((*here, height, clock))
    return Flight(points)


def star(rng, center, size=600):
    """A concave polygon with a hole."""
    middle, angles = rng.uniform(-size / 2, size / 2, 2), np.linspace(0, 2 * np.pi, 9, endpoint=False)
    shell, hole = (
        [at(center, *(middle + radius * rng.uniform(0.4, 1) * np.array([np.cos(a), np.sin(a)]))) for a in angles]
        for radius in (0.8 * size, 0.2 * size)
    )
    return shapely.Polygon(shell, [hole])


def positions(flight, times):
    """Longitudes, latitudes and heights, which are NaN where the flight does not exist."""
    *columns, clock = np.array(flight.points).T
    return [np.interp(times, clock, column, left=np.nan, right=np.nan) for column in columns]


def meters_from(region, lng, lat):
    """The distance from a point to a region, on the map that is true in distance from that point."""
    if isinstance(region, Circle):
        return GEOD.inv(lng, lat, region.lng, region.lat)[2] - region.meters
    if any(shapely.intersects_xy(region, lng + turn, lat) for turn in (-360, 0, 360)):
        return -np.inf

    def project(points):
        azimuth, _, meters = GEOD.inv(*np.broadcast_arrays(lng, lat, *points.T))
        return meters[:, None] * np.column_stack([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])

    outline = region.boundary if region.area else region
    fine = shapely.segmentize(outline, max(outline.length / 800, 1e-9))
    return shapely.transform(fine, project).distance(shapely.Point(0, 0))


def is_near(flight, volume, meters, vertical, time):
    (lng, lat, height), (start, end) = positions(flight, time), volume.during or (-np.inf, np.inf)
    between = start <= time <= end and volume.bottom - vertical <= height <= volume.top + vertical
    return bool(between and meters_from(volume.region, lng, lat) <= meters)


def shortfall(a, b, meters, vertical, seconds, times):
    """At each time, by how many metres both flights, at the least, miss a conflict with the other within `seconds`."""
    least, times = np.inf, np.atleast_1d(times)[:, None]
    for one, other in (a, b), (b, a):
        (lng, lat, height), shift, reach = positions(one, times), np.zeros_like(times), seconds
        for _ in range(4 if seconds else 1):
            shifts = np.clip(shift + reach * np.linspace(-1, 1, 41 if seconds else 1), -seconds, seconds)
            x, y, z = positions(other, times + shifts)
            apart = GEOD.inv(*np.broadcast_arrays(lng, lat, x, y))[2]
            misses = np.nan_to_num(np.maximum(apart - meters, abs(height - z) - vertical), nan=np.inf)
            shift, reach = np.take_along_axis(shifts, misses.argmin(axis=1)[:, None], axis=1), reach / 20
        least = np.minimum(least, misses.min(axis=1))
    return least
