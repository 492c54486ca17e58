"""A box's ranges must hold the key of each of its points."""

import random
from itertools import pairwise

import pytest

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
