"""The SQL fast paths that a constant level, an ordinary height or an inner cell takes give what Python gives."""

import math
import random

import psycopg
import pytest

from gridsql import beidou, beidou3d
from gridsql.beidou3d.layers import bottom_of

POINTS = "unnest(%s::float8[], %s::float8[]) WITH ORDINALITY AS t(lng, lat, n) ORDER BY n"


@pytest.mark.parametrize("level", range(1, 11))
def test_keys_and_parents_at_a_constant_level(db, points, level):
    lines = [
        (x * way, y * way) for x, y in [(6.0, 4.0), (0.5, 0.5), (174.0, 84.0), (5e-324, 5e-324)] for way in (1, -1)
    ]
    places = points[:600] + lines + [(math.nextafter(x, 0), math.nextafter(y, 0)) for x, y in lines]
    calls = f"gridsql.beidou_encode_key(lng, lat, {level}), gridsql.beidou_parent(key, {level})"
    query = f"SELECT {calls} FROM (SELECT *, gridsql.beidou_encode_key(lng, lat) AS key FROM {POINTS} OFFSET 0) AS t"
    found = db.execute(query, [list(axis) for axis in zip(*places, strict=True)]).fetchall()
    assert found == [(beidou.encode_key(*place, level),) * 2 for place in places]


@pytest.mark.parametrize("heights", ["standard", "bitfield"])
def test_3d_codes_on_both_sides_of_each_limit_of_the_lookups(db, points, heights):
    rng = random.Random(8)

    def height():
        edge = float(bottom_of(rng.randrange(-450, 450) * rng.choice([1, 64, 4096])))
        return rng.choice(
            [rng.uniform(-3e4, 3e4), rng.uniform(-9, 900), edge, math.nextafter(edge, -1e9), 0.0, -1e-300]
        )

    rows = [(*point, height(), rng.choice([10, rng.randint(1, 10)])) for point in points]
    rows += [(rng.uniform(-180, 180), rng.uniform(-88, 88), rng.uniform(-27e3, 27e3), 10) for _ in range(2000)]
    query = """SELECT gridsql.beidou3d_encode(lng, lat, height, level, %s)
               FROM unnest(%s::float8[], %s::float8[], %s::float8[], %s::integer[]) AS t(lng, lat, height, level)"""
    found = db.execute(query, [heights, *map(list, zip(*rows, strict=True))]).fetchall()
    assert found == [(beidou3d.encode(*row, heights=heights),) for row in rows]


def test_neighbors_across_the_edges_of_each_level(db):
    rng = random.Random(9)
    codes = []
    for _ in range(1000):
        level = rng.randint(1, 10)
        cell = beidou.bounds(beidou.encode(rng.uniform(-180, 180), rng.uniform(-88, 88), rng.randint(1, level)))
        lng, lat = (
            rng.choice([low + 1e-8, high - 1e-8, rng.uniform(low, high)]) for low, high in (cell[::2], cell[1::2])
        )
        codes.append(
            rng.choice(["{}", "{}", " {}", "{}\n"]).format(rng.choice([str, str.lower])(beidou.encode(lng, lat, level)))
        )
    query = "SELECT ARRAY(SELECT gridsql.beidou_neighbors(code)) FROM unnest(%s::text[]) AS code"
    assert db.execute(query, [codes]).fetchall() == [(beidou.neighbors(code),) for code in codes]


def test_the_decoder_takes_the_codes_that_python_takes_and_no_other(db):
    code = "N50J47539B8255346712"
    tried = [code[:n] + character + code[n + 1 :] for n in range(20) for character in "0123456789ABCDEFVWS北"]
    for text in [*tried, *(code[:n] for n in range(20)), code + "0", "N00A", "N61A", "N60V", "S01A"]:
        if beidou.is_valid(text):
            assert db.execute("SELECT * FROM gridsql.beidou_bounds(%s)", [text]).fetchone() == beidou.bounds(text)
        else:
            with pytest.raises(psycopg.DataError, match="BeiDou code"):
                db.execute("SELECT gridsql.beidou_bounds(%s)", [text])
