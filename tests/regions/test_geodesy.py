import itertools
import math

import numpy as np
import psycopg
import pytest
from pyproj import Geod

import gridsql

GEOD = Geod(ellps="WGS84")
PAIRS = "unnest(%s::float8[], %s::float8[], %s::float8[], %s::float8[]) AS t(a, b, c, d)"


def starts(rng, n):
    lat = np.concatenate(
        [rng.uniform(-90, 90, n // 2), 90 - 10 ** rng.uniform(-9, 1, n // 4), rng.normal(0, 0.1, n // 4)]
    )
    return rng.uniform(-180, 180, n), lat * rng.choice([-1, 1], n)


def pairs(kind, n=2000):
    rng = np.random.default_rng(1)
    lng, lat = starts(rng, n)

    def nudge():
        return rng.choice([-1, 0, 1], n) * 10 ** rng.uniform(-14, 0.3, n)

    if kind == "any length":
        return lng, lat, *GEOD.fwd(lng, lat, rng.uniform(0, 360, n), 10 ** rng.uniform(-4, 7.3, n))[:2]
    if kind == "around the short path's limit":
        return lng, lat, *GEOD.fwd(lng, lat, rng.uniform(0, 360, n), rng.uniform(25e3, 35e3, n))[:2]
    if kind == "antipodal":
        return lng, lat, lng - np.sign(lng) * 180 + nudge(), np.clip(nudge() - lat, -90, 90)
    if kind == "equatorial":
        return 0 * lng, nudge(), np.where(lng > 0, lng, 180 + lng / 200), nudge()
    lngs = [-360, -180, -1e-300, 0, 5e-324, 1e-15, 90, 179.39649408034545, 179.5, 180, 360]
    lats = [-90, -45, -1e-15, 0, 5e-324, 1e-200, 45, 90 - 1e-13, 90]
    return np.array(list(itertools.product([0, 180, -270], lats, lngs, lats)), dtype=float).T


@pytest.mark.parametrize("kind", ["any length", "around the short path's limit", "antipodal", "equatorial", "special"])
def test_sql_distance_is_within_50_nanometres_of_pyproj(db, kind):
    columns = pairs(kind)
    query = (
        f"SELECT gridsql.distance(a, b, c, d), gridsql.dwithin(a, b, c, d, gridsql.distance(a, b, c, d)) FROM {PAIRS}"
    )
    found, within = zip(*db.execute(query, [column.tolist() for column in columns]), strict=True)
    assert np.abs(found - GEOD.inv(*columns)[2]).max() < 5e-8
    assert all(within)


def test_known_distances():
    assert gridsql.distance(0, 0, 0, 90) == pytest.approx(10_001_965.729, abs=1e-3)
    assert gridsql.distance("0", 0, 1, 0) == pytest.approx(6378137 * math.pi / 180, abs=1e-6)
    assert gridsql.dwithin(0, 0, 1, 0, 111_320)
    assert not gridsql.dwithin(0, 0, 1, 0, 111_319)


@pytest.mark.parametrize(
    "pair", [(180, 5, -180, 5), (10, 90, -70, 90), (0, -90, 180, -90), (186, 1, -174, 1), (360, 0, 0, 0)]
)
def test_one_place_is_no_distance_whatever_the_spelling(db, pair):
    assert gridsql.distance(*pair) == 0
    query = "SELECT gridsql.distance(%s, %s, %s, %s), gridsql.dwithin(%s, %s, %s, %s, 0)"
    assert db.execute(query, pair * 2).fetchone() == (0, True)


@pytest.mark.parametrize("meters", [0.01, 1, 30, 500, 25e3, 7e4, 1e6, 1e7, 1.9e7])
def test_dwithin_agrees_with_pyproj_and_postgis_on_the_edge(db, meters):
    rng = np.random.default_rng(2)
    lng, lat = starts(rng, 1000)
    offset = rng.choice([-1, 1], 1000) * 10 ** rng.uniform(-6.5, math.log10(meters / 20), 1000)
    columns = [c.tolist() for c in (lng, lat, *GEOD.fwd(lng, lat, rng.uniform(0, 360, 1000), meters + offset)[:2])]
    tests = [f"gridsql.dwithin(a, b, c, d, {meters})", f"gridsql.dwithin(c - sign(c) * 360, d, a, b, {meters})"]
    tests += [f"gridsql.dwithin(c, d, a, b, {meters})", f"gridsql._dwithin(a, b, c, d, {meters})"]
    if db.execute("SELECT FROM pg_extension WHERE extname = 'postgis'").rowcount:
        points = "public.ST_Point(a, b)::public.geography, public.ST_Point(c, d)::public.geography"
        tests.append(f"public.ST_DWithin({points}, {meters})")
    for test in tests:
        assert [row[0] for row in db.execute(f"SELECT {test} FROM {PAIRS}", columns)] == (offset < 0).tolist()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 0, 0, 0, -5), "radius -5 is negative"),
        ((0, 0, 0, 0, math.nan), "radius NaN is not a finite number"),
        ((0, 0, 0, 0, math.inf), "radius Infinity is not a finite number"),
        ((0, 0, 31, 121, 5), "latitude 121 is outside .* look swapped"),
        ((math.inf, 0, 0, 0, 5), "longitude Infinity is not a finite number"),
        ((0, math.nan, 0, 0, 5), "latitude NaN is not a finite number"),
    ],
)
def test_bad_values_are_named(db, arguments, message):
    with pytest.raises(gridsql.GridError, match=message):
        gridsql.dwithin(*arguments)
    with pytest.raises(psycopg.DataError, match=message):
        db.execute("SELECT gridsql.dwithin(%s, %s, %s, %s, %s)", arguments)


def test_null_gives_null(db):
    assert (
        db.execute("SELECT gridsql.distance(0, NULL, 0, 0), gridsql.dwithin(0, 0, 0, 0, NULL)").fetchone()
        == (None,) * 2
    )


def test_the_flat_bounds_hold_up_to_the_latitude_where_they_stop(db):
    rng = np.random.default_rng(3)
    lat = rng.uniform(-90, 90, 5000)
    meters, share = (90 - np.abs(lat)) * 799.99, 1 + rng.choice([-1e-7, 1e-7], 5000)
    lng2, lat2, _ = GEOD.fwd(0 * lat, lat, rng.uniform(0, 360, 5000), meters * share)
    rows = db.execute(
        f"SELECT gridsql.dwithin(a, b, 0, c, d) FROM {PAIRS}", [c.tolist() for c in (lng2, lat2, lat, meters)]
    )
    assert [row[0] for row in rows] == (share < 1).tolist()
