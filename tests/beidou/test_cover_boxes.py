import random
from decimal import Decimal

import pytest

from gridsql import CoordinateError, LevelError, LimitError, RegionError, beidou

LEVEL_1 = sorted(
    [f"{h}{c:02}{r}" for h in "NS" for c in range(1, 61) for r in "ABCDEFGHIJKLMNOPQRSTUV"] + ["N000", "S000"]
)
LEVEL_1_BOUNDS = {code: beidou.bounds(code) for code in LEVEL_1}


def spans(west, east):
    return [(west, east)] if west <= east else [(west, 180), (-180, east)]


def by_descent(box, level):
    """The cover found the slow way: a cell is touched if a point of its overlap with the box encodes to it."""
    west, south, east, north = box
    parts = spans(west, east) + [(-180, -180)] * (east == 180)

    def visit(code, bounds):
        w, s, e, n = bounds
        low, high = max(s, south), min(n, north)
        overlaps = [(max(a, c), min(b, d)) for a, b in spans(w, e) for c, d in parts if max(a, c) <= min(b, d)]
        if low > high or not overlaps:
            return []
        if south <= s and n <= north and all(any(c <= a and b <= d for c, d in parts) for a, b in spans(w, e)):
            return [(code, True)]
        depth = beidou.level(code)
        if not any(beidou.encode((a + b) / 2, (low + high) / 2, depth) == code for a, b in overlaps):
            return []
        if depth == level:
            return [(code, False)]
        return [cell for child in beidou.children(code) for cell in visit(child, beidou.bounds(child))]

    return [cell for code, bounds in LEVEL_1_BOUNDS.items() for cell in visit(code, bounds)]


def boxes():
    yield from [
        ((-180, -90, 180, 90), 10),
        ((-180, 89.5, 180, 90), 10),
        ((-180, 89.9, 180, 90), 4),
        ((-180, -90, 180, -89.999999), 10),
        ((10, 87, 9.9, 90), 2),
        ((170, 89.1, -170, 89.99), 3),
        ((100, -89.6, -100, -87.9), 3),
        ((114, 36, 120, 40), 2),
        ((-120, -40, -114, -36), 2),
        ((-6, -4, 0, 0), 2),
        ((179, -1, 180, 1), 3),
        ((180, 0, -180, 0), 10),
        ((180, 0, 180, 0), 10),
        ((-180, 3, -179, 4), 3),
        ((0, 90, 10, 90), 10),
        ((0.2, 1, 0.1, 2), 1),
    ]
    rng = random.Random(3)
    for level, size in [
        (1, 40),
        (2, 3),
        (3, 1),
        (4, 0.1),
        (5, 0.005),
        (6, 0.003),
        (7, 3e-4),
        (8, 4e-5),
        (10, 6e-7),
    ] * 3:
        lng, lat = rng.choice([0, 180, 116.31, -60]), rng.choice([0, 88, -88, 39.99, -89.5, 89.75])
        west, east = ((lng + sign * rng.uniform(0, size) + 180) % 360 - 180 for sign in (-1, 1))
        yield (west, max(-90, lat - rng.uniform(0, size)), east, min(90, lat + rng.uniform(0, size))), level


@pytest.mark.parametrize(("box", "level"), list(boxes()))
def test_a_cover_is_exactly_the_cells_that_the_box_touches(sql, box, level):
    expected = by_descent(box, level)
    assert beidou.cover_box(*box, level) == expected
    assert sql.cover_box(*box, level) == expected
    assert sql.cover_box(*(Decimal(repr(edge)) for edge in box), level) == expected


def test_a_cell_s_own_bounds_also_touch_the_cells_that_own_its_far_edges(grid):
    assert grid.cover_box(114, 36, 120, 40, 1) == [("N50J", True), ("N50K", False), ("N51J", False), ("N51K", False)]


def test_bad_boxes_are_refused(grid):
    with grid.refuses(RegionError, "south 2 is above north 1"):
        grid.cover_box(0, 2, 1, 1, 3)
    with grid.refuses(CoordinateError, "east 181 is outside [-180, 180]"):
        grid.cover_box(0, 0, 181, 1, 3)
    with grid.refuses(LevelError, "level 11 is not"):
        grid.cover_box(0, 0, 1, 1, 11)
    # Four level-2 cells, and the level-10 cells along the north and east edges.
    with grid.refuses(LimitError, f"would have {4 + 2 * 7_372_800 + 1} cells"):
        grid.cover_box(0, 0, 1, 1, 10)
