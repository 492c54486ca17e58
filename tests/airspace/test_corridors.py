import re
from itertools import cycle, product

import numpy as np
import pytest

from gridsql import LimitError, beidou3d
from gridsql.beidou3d.codes import LENGTHS
from tests.airspace.routes import GEOD, ROUTES, distances, in_corridor, samples


def assert_covers(cells, route, level, meters, vertical, heights="standard"):
    """Points on the corridor's very surface, where a miss would be, are each in just one cell."""
    rng, flown = np.random.default_rng(1), np.repeat(samples(route, 150), 12, axis=0)
    lng, lat, _ = GEOD.fwd(*flown[:, :2].T, rng.uniform(0, 360, len(flown)), rng.choice([meters] * 3 + [0], len(flown)))
    lng, lat = (lng, lat) if meters else flown[:, :2].T
    height = flown[:, 2] + rng.choice([-vertical, 0, vertical], len(flown))
    codes = {cell.code for cell in cells}
    for code in beidou3d.encode_many(lng, lat, height, level, heights).tolist():
        assert sum(code[:length] in codes for length in LENGTHS[:level]) == 1


def points_of(code, heights, count):
    west, south, east, north, bottom, top = beidou3d.bounds(code, heights)
    east += 360 * (east < west)
    return product(np.linspace(west, east, count), np.linspace(south, north, count), (bottom, top))


@pytest.mark.parametrize(("name", "heights"), list(zip(ROUTES, cycle(["bitfield", "standard"]))))
def test_a_corridor_s_cover_misses_nothing_and_adds_little(both, name, heights):
    route = ROUTES[name]
    cells = both.cover_route(route, 7, 15, 10, heights)
    assert_covers(cells, route, 7, 15, 10, heights)
    flown, inside = samples(route, 300), [cell.code for cell in cells if cell.interior]
    for code in inside[:: len(inside) // 8 + 1]:
        assert all(in_corridor(flown, point, 15.1, 10.2) for point in points_of(code, heights, 2))
    for code, _ in cells[:: len(cells) // 12 + 1]:
        *_, bottom, top = beidou3d.bounds(code, heights)
        level = flown[(flown[:, 2] >= bottom - 10.5) & (flown[:, 2] <= top + 10.5)]
        gap = min(distances(level, lng, lat).min() for lng, lat, z in points_of(code, heights, 4) if z == top)
        assert gap < (30 if "the pole" in name else 16.5)


@pytest.mark.parametrize("name", ["city", "null island", "eastward past 180"])
def test_the_inside_of_a_wide_corridor_is_as_coarse_as_it_can_be(both, name):
    route = ROUTES[name]
    cells = both.cover_route(route, 6, 400, 300)
    assert_covers(cells, route, 6, 400, 300)
    inside, flown = [cell.code for cell in cells if cell.interior], samples(route, 200)
    assert {beidou3d.level(code) for code in inside} == {5, 6}
    assert beidou3d.compact(inside) == inside
    for code in inside[::25]:
        assert all(in_corridor(flown, point, 400.1, 300.3) for point in points_of(code, "standard", 2))
    # What is well within the corridor is known to be.
    deep = beidou3d.encode_many(*(samples(route, 9) + np.array([0, 0.002, 200])).T, 6).tolist()
    assert all(code in inside or code[:18] in inside for code in deep)


@pytest.mark.parametrize(
    ("route", "level", "meters", "vertical"),
    [
        ([(0, 0, 0), (1e-6, 1e-6, 0.01)], 10, 0.2, 0.15),
        ([(-20, -60, 0), (30, 85, 9000)], 2, 150_000, 60_000),
        ([(0, 80, 0)], 1, 5_000_000, 0),
        ([(10, 89.9, 0), (40, 89.8, 0)], 4, 30_000, 5000),
    ],
    ids=["centimetres", "a hemisphere", "a continent", "a pole inside"],
)
def test_corridors_of_any_size(both, route, level, meters, vertical):
    assert_covers(both.cover_route(route, level, meters, vertical), route, level, meters, vertical)


@pytest.mark.parametrize("name", ["city", "on a line", "climb", "over the pole"])
def test_a_corridor_with_no_width_stands_on_the_route_s_own_ground(both, name):
    route = ROUTES[name]
    cells = both.cover_route(route, 7, vertical=20)
    assert_covers(cells, route, 7, 0, 20)
    ground = beidou3d.trace([(lng, lat, 0) for lng, lat, _ in route], 7)
    assert {beidou3d.to_2d(cell.code) for cell in cells} == {beidou3d.to_2d(cell.code) for cell in ground}


def test_a_climbing_corridor_climbs(both):
    codes = {cell.code for cell in both.cover_route([(116, 40, 0), (116.01, 40, 400)], 7, 10, 10)}
    assert beidou3d.encode(116.005, 40, 200, 7) in codes
    assert not codes & {beidou3d.encode(116.005, 40, height, 7) for height in (170, 230)}


def test_a_track_of_many_short_legs_is_not_taken_for_a_large_one():
    track = [(116 + n / 1e5, 40, 100) for n in range(1000)]
    assert beidou3d.cover_route(track, 7, 40, 40) == beidou3d.cover_route([track[0], track[-1]], 7, 40, 40)


@pytest.mark.parametrize(
    ("route", "meters", "vertical"),
    [
        ([(-300, 40, 50), (300, 45, 3000), (-300, 50, 50)], 0, 0),
        ([(116, 40, 50), (116.3, 40.1, 120)], 15, 10),
        ([(0, 89.9, 50), (0, 90, 50)], 500, 2000),
        ([(116, 40, 0), (116, 40, 2e5)], 1, 0),
        ([(116, 40, 0)], 6, 2),
    ],
)
def test_too_many_cells_are_refused_with_a_level_that_fits(both, route, meters, vertical):
    message = both.refuse(LimitError, "limit of 1000000 cells", "cover_route", route, 10, meters, vertical)
    level = int(re.search(r"level (\d+) fits", message)[1])
    assert 10_000 < len(beidou3d.cover_route(route, level, meters, vertical)) <= 1_000_000
