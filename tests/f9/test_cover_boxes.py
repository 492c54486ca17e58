import random
from decimal import Decimal
from itertools import pairwise

from gridsql import CoordinateError, RegionError, f9


def seeded_boxes():
    """Small boxes with edges on and between grid lines, around the places where rows wrap or change width."""
    rng = random.Random(4)
    for lng in (0, 180, 121.5):
        for lat in (0, 31.34625, -77.326125, 89.99, 90, -90):
            for _ in range(6):
                xs = sorted(Decimal(str(lng)) + Decimal(rng.randint(-40, 40)) / 16000 for _ in "we")
                ys = sorted(max(-90, min(90, Decimal(str(lat)) + Decimal(rng.randint(-20, 20)) / 16000)) for _ in "sn")
                west, east = (x - 360 if x > 180 else x for x in xs)
                yield west, Decimal(ys[0]), east, Decimal(ys[1])


def test_a_cover_is_the_cells_of_the_boxs_points():
    for west, south, east, north in seeded_boxes():
        width, half = (east - west + 360) % 360, Decimal(1) / 16000
        points = [
            (west + i * half, south + j * half)
            for i in range(int(width / half) + 1)
            for j in range(int((north - south) / half) + 1)
        ]
        cover = f9.cover_box(west, south, east, north)
        flags = {cell: interior for lo, hi, interior in cover for cell in range(lo, hi + 1)}
        assert set(flags) == {f9.encode(*point) for point in points}
        assert all(a.hi < b.lo for a, b in pairwise(cover))
        for cell, interior in flags.items():
            w, s, _, n = (Decimal(repr(edge)) for edge in f9.bounds(cell))
            inside = (w - west + 360) % 360 + Decimal(f9.band(cell).k) / 8000 <= width and south <= s and n <= north
            assert interior == inside


WIDE = [
    (-180, -90, 180, 90),
    (-180, 10, 180, 50),
    (10.00001, 89.9, 10, 90),
    (10, 0, 9.99999, 0.002),
    (0, -90, -1, -89.9),
]


def test_sql_equals_python(db):
    for box in [*seeded_boxes(), *WIDE, (180, 0, -180, 0.001), (-120, -74.1, 120, -74)]:
        for number in (lambda edge: Decimal(str(edge)), float):
            edges = [number(edge) for edge in box]
            found = db.execute("SELECT * FROM gridsql.f9_cover_box(%s, %s, %s, %s)", edges).fetchall()
            assert found == f9.cover_box(*edges) == f9.cover_box(*box), box


def test_whole_rows_are_one_range():
    assert f9.cover_box(-180, -90, 180, 90) == [(0, 300_626_092_559, True)]
    assert f9.cover_box(10.00001, 0.0001, 10, 0.0004) == [(f9.encode(0, 0.0004), f9.encode(-0.0001, 0), False)]


def test_a_bad_box_is_refused(refuses):
    refuses(RegionError, "south 2 is above north 1", "cover_box", 0.0, 2.0, 1.0, 1.0)
    refuses(CoordinateError, "east 181 is outside", "cover_box", 0.0, 0.0, 181.0, 1.0)
