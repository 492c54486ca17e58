"""Real boundaries for the tiles' benchmark, and seeded points, buildings and roads around the cities within them."""

import numpy as np
import shapely
from bokeh_sampledata import us_counties
from timezonefinder import TimezoneFinder

from benchmarks import data


def counties():
    return [county["geometry"] for county in us_counties.records()]


def time_zones():
    """Those on land. The finder's get_geometry gives the same, but takes a minute to make lists of the vertices."""
    finder, parts = TimezoneFinder(), {}
    for n in range(finder.nr_of_polygons):
        holes = [finder.holes.coords_of(hole).T / 1e7 for hole in finder.holes.ids_of(n)]
        polygon = shapely.Polygon(finder.coords_of(n).T / 1e7, holes)
        parts.setdefault(finder.zone_name_from_boundary_id(n), []).append(polygon)
    return [shapely.MultiPolygon(polygons) for name, polygons in parts.items() if not name.startswith("Etc/")]


def points(count, seed, within=None):
    """Clustered points, as everywhere in the benchmark, but only in the whole degrees that some shapes touch."""
    if within is None:
        return data.points(count, "clustered", seed)
    x, y = np.mgrid[-180:180, -90:90].reshape(2, -1)
    wanted = np.zeros(len(x), bool)
    wanted[shapely.STRtree(within).query(shapely.box(x, y, x + 1, y + 1), "intersects")[0]] = True
    batches, found = [], 0
    while found < count:
        lng, lat = data.points(min(20 * count, 4_000_000), "clustered", (seed, len(batches)))
        kept = wanted[(np.floor(lng).astype(int) + 180) * 180 + np.floor(lat).astype(int) + 90]
        batches.append((lng[kept], lat[kept]))
        found += kept.sum()
    return np.concatenate(batches, axis=1)[:, :count]


def buildings(count, seed):
    """Rectangles with sides of 10 to 40 m, turned any way."""
    rng = np.random.default_rng(seed)
    lng, lat = np.array(data.centers(count, "clustered", seed)).T[:, :, None]
    half = rng.uniform(5, 20, (2, count, 1)) / data.METERS_PER_DEGREE
    corners = (half[0] * [1, -1, -1, 1] + 1j * half[1] * [1, 1, -1, -1]) * np.exp(1j * rng.uniform(0, 7, (count, 1)))
    return list(shapely.polygons(np.stack([lng + corners.real / np.cos(np.radians(lat)), lat + corners.imag], axis=2)))


def roads(count, seed, within):
    """Winding lines of ten vertices, 1 to 20 km long."""
    rng = np.random.default_rng(seed)
    lng, lat = points(count, seed, within)[:, :, None]
    heading = rng.uniform(0, 7, (count, 1)) + rng.normal(0, 0.3, (count, 10)).cumsum(axis=1)
    path = (rng.uniform(100, 2000, (count, 1)) / data.METERS_PER_DEGREE * np.exp(1j * heading)).cumsum(axis=1)
    return list(shapely.linestrings(np.stack([lng + path.real / np.cos(np.radians(lat)), lat + path.imag], axis=2)))


def streets(count, seed):
    """Lines of six vertices, 100 to 500 m long, in one city of 40 km."""
    rng = np.random.default_rng(seed)
    starts = rng.uniform((116.2, 39.7), (116.6, 40.1), (count, 1, 2))
    heading = rng.uniform(0, 7, (count, 1)) + rng.normal(0, 0.3, (count, 6)).cumsum(axis=1)
    path = (rng.uniform(20, 100, (count, 1)) / data.METERS_PER_DEGREE * np.exp(1j * heading)).cumsum(axis=1)
    return shapely.linestrings(starts + np.stack([path.real / np.cos(np.radians(40)), path.imag], axis=2))
