"""A box's ranges must hold the key of each of its points."""

import random
from itertools import pairwise

import numpy as np
import pytest
from pyproj import Geod

from gridsql import beidou
from gridsql.beidou.ranges import MAX_RANGES, key_ranges
from gridsql.values import Bounds


def boxes_and_points():
    rng = random.Random(6)
    for _ in range(400):
        x = rng.choice([0, 180, -6, 120.5, rng.uniform(-180, 180)])
        y = rng.choice([0, 88, -88, 90, -90, 40, rng.uniform(-90, 90)])
        reach = [rng.choice([0, 1, 1]) * 10 ** rng.uniform(-6, 2.2) for _ in range(4)]
        xs, ys = (x - reach[0], x + reach[1]), (max(y - reach[2], -90), min(y + reach[3], 90))
        west, east = (lng - 360 if lng > 180 else lng + 360 if lng < -180 else lng for lng in xs)
        lngs = [west, east, x] + [(rng.uniform(*xs) + 180) % 360 - 180 for _ in range(3) if xs[1] - xs[0] > 0]
        points = [(lng, lat) for lng in lngs for lat in (*ys, y, rng.uniform(*ys))]
        yield Bounds(west, ys[0], east, ys[1]), points, rng.choice([10, 10, rng.randint(1, 9)])


@pytest.mark.parametrize("budget", [2, MAX_RANGES])
def test_python_ranges_miss_no_point_and_keep_to_the_budget(budget):
    for box, points, level in boxes_and_points():
        ranges = key_ranges([box], level, budget)
        assert len(ranges) <= budget
        assert all(a[1] < b[0] for a, b in pairwise(ranges))
        assert all(beidou.is_valid_key(key) for keys in ranges for key in keys)
        for point in points:
            assert any(lo <= beidou.encode_key(*point, level) <= hi for lo, hi in ranges), (box, point, level)


def test_sql_ranges_miss_no_point(db):
    query = "SELECT gridsql._beidou_bound(%s, %s, %s, %s, %s, slot) FROM generate_series(0, 7) AS slot"
    for box, points, level in boxes_and_points():
        ends = [end for (end,) in db.execute(query, [*map(float, box), level]) if end is not None]
        for point in points:
            key = beidou.encode_key(*point, level)
            assert any(lo <= key <= hi for lo, hi in zip(ends[::2], ends[1::2], strict=True)), (box, point, level)


def test_a_box_that_is_a_cells_inside_gets_that_cells_range():
    west, south, east, north = beidou.bounds("S21I475")
    lo, hi = beidou.key_range("S21I475")
    assert key_ranges([Bounds(west + 1e-8, south + 1e-8, east - 1e-8, north - 1e-8)], 10) == [(lo + 7, hi)]


def test_the_ranges_of_a_join_hold_every_point_of_a_circle(db):
    """The centres crowd around the lines of each level, in every quadrant."""
    rng, count = np.random.default_rng(8), 4000
    meters = 10 ** rng.uniform(-3, 5.7, count)
    side = rng.choice([12, 4, 1 / 2, 1 / 6, 1 / 60, 1 / 900], (2, count))
    lines = np.round(rng.uniform((-180, -88), (180, 88), (count, 2)).T / side) * side
    lng, lat = lines + rng.normal(size=(2, count)) * meters / 100_000 * rng.integers(2, size=count)
    lat = np.clip(lat, -90, 90)
    x, y, _ = Geod(ellps="WGS84").fwd(
        lng, lat, rng.integers(16, size=count) * 22.5, meters * rng.choice((1, 0.3), count)
    )
    levels = rng.choice((10, 10, 10, *range(1, 10)), count).tolist()
    keys = list(map(beidou.encode_key, x, y, levels))
    missed = """SELECT * FROM unnest(%s::float8[], %s::float8[], %s::float8[], %s::integer[], %s::bigint[])
            AS t (lng, lat, meters, level, key)
        WHERE NOT EXISTS (SELECT FROM generate_series(0, 6, 2) AS slot
            WHERE key BETWEEN gridsql._beidou_circle_bound(lng, lat, meters, level, slot)
                          AND gridsql._beidou_circle_bound(lng, lat, meters, level, slot + 1))"""
    assert db.execute(missed, [lng.tolist(), lat.tolist(), meters.tolist(), levels, keys]).fetchall() == []
