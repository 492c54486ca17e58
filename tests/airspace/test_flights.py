"""`entries` and `conflicts`, in Python and in SQL, against dense sampling and against cases worked out by hand."""

import math
import pickle
from datetime import UTC, datetime, timedelta, timezone
from itertools import combinations

import numpy as np
import psycopg
import pytest
import shapely
from geoalchemy2 import WKTElement

from gridsql import Box, Circle, GridError, LimitError
from gridsql.airspace import Flight, Volume, _batches, conflicts, entries
from tests.airspace.skies import CENTERS, GEOD, NOON, at, is_near, shortfall, star, wander

SQUARE = shapely.box(0.001, -0.001, 0.002, 0.001)
EAST = Flight([(0, 0, 50, 0), (0.003, 0, 50, 30)])
DEGREE = 111_319.4908  # metres along the equator


def sql_entries(db, flight, volume, meters=0, vertical=0):
    region = volume.region
    if isinstance(region, Circle):
        region, meters = shapely.Point(region.lng, region.lat), meters + region.meters
    values = [flight.ewkt, region.wkb_hex, volume.bottom, volume.top, meters, vertical]
    query = """SELECT gridsql.flight_entries(%s, %s, %s, %s, %s, %s)
        WHERE %s::public.geometry OPERATOR(public.&&) ANY(gridsql.flight_boxes(%s, %s))"""
    stays = db.execute(query, [*values, region.wkb_hex, flight.ewkt, meters])
    start, end = volume.during or (-math.inf, math.inf)
    times = [(max(stay.lower.timestamp(), start), min(stay.upper.timestamp(), end)) for (stay,) in stays]
    return [stay for stay in times if stay[0] <= stay[1]]


def sql_conflict(db, a, b, *margins):
    query = """SELECT gridsql.flight_conflict(%s, %s, %s, %s, %s),
        %s::public.geometry OPERATOR(public.&&&) ANY(gridsql.flight_boxes(%s, %s, %s, %s))"""
    time, boxed = db.execute(query, [a.ewkt, b.ewkt, *margins] * 2).fetchone()
    assert boxed or not time
    return time and time.timestamp()


@pytest.fixture(params=["python", "sql"])
def server(request):
    """None for Python alone. With a connection, each answer is also seen to be SQL's."""
    if request.param == "sql":
        request.getfixturevalue("postgis")
        return request.getfixturevalue("db")


def stays(server, flight, volume, *margins):
    found = [entry[1:] for entry in entries(flight, [volume], *margins)]
    if server:
        assert sql_entries(server, flight, volume, *margins) == [pytest.approx(stay, abs=1e-3) for stay in found]
    return found


def first(server, a, b, meters, vertical, seconds=0):
    (time,) = [each.time for each in conflicts([a, b], meters, vertical, seconds)] or [None]
    if server:
        assert sql_conflict(server, b, a, meters, vertical, seconds) == pytest.approx(time, abs=1e-3)
    return time


def about(*times):
    return [pytest.approx(stay, abs=1e-3) for stay in times]


@pytest.mark.parametrize("size", [600, 60_000])
@pytest.mark.parametrize("place", CENTERS)
def test_entries_are_those_of_dense_sampling(server, place, size):
    rng, center, seen = np.random.default_rng([size, *place.encode()]), CENTERS[place], 0
    for number in range(8):
        flight, meters, vertical = wander(rng, center, size), size * [0, 0.05, 0.3][number % 3], 5 * (number % 2)
        region = Circle((center[0] + 180) % 360 - 180, center[1], size / 2) if number == 3 else star(rng, center, size)
        volume = Volume(region, 30, rng.uniform(60, 130), (NOON + 60, NOON + 170) if number > 5 else None)
        found = stays(server, flight, volume, meters, vertical)
        seen += len(found)
        if not server:
            edges = [time + shift for stay in found for time in stay for shift in (-0.002, 0.002)]
            for time in [*edges, *np.linspace(NOON, flight.points[-1][3] + 1, 80)]:
                assert is_near(flight, volume, meters, vertical, time) == any(a <= time <= b for a, b in found)
    assert seen >= 6


@pytest.mark.parametrize(("size", "seconds"), [(300, 0), (300, 15), (90_000, 0), (90_000, 4)])
@pytest.mark.parametrize("place", CENTERS)
def test_conflicts_are_those_of_dense_sampling(server, place, size, seconds):
    rng = np.random.default_rng([size, seconds, *place.encode()])
    flights, margins = [wander(rng, CENTERS[place], size) for _ in range(6)], (size / 4, 20, seconds)
    found = {(i, j): time for i, j, time in conflicts(flights, *margins)}
    assert list(found) == sorted(found) and 0 < len(found) < 15
    for i, j in combinations(range(6), 2):
        time = found.get((i, j))
        if server:
            assert sql_conflict(server, flights[i], flights[j], *margins) == pytest.approx(time, abs=1e-3)
            continue
        before = np.linspace(NOON - 1, time - 0.002 if time else NOON + 400, 60 if seconds else 2000)
        assert shortfall(flights[i], flights[j], *margins, before).min() > 0
        assert time is None or shortfall(flights[i], flights[j], *margins, time + 0.002) <= 0.001


def test_the_search_for_close_legs_misses_no_pair_and_may_come_in_batches(monkeypatch):
    rng = np.random.default_rng(5)
    flights = [wander(rng, (180, 60), size) for size in [20_000, 50] + [1500] * 22]
    flights[::2] = [Flight([(lng - 360, *rest) for lng, *rest in flight.points]) for flight in flights[::2]]
    pairs = combinations(range(len(flights)), 2)
    expected = [(i, j, each.time) for i, j in pairs for each in conflicts([flights[i], flights[j]], 150, 25, 5)]
    monkeypatch.setattr(_batches, "BATCH", 500)
    assert len(expected) > 10 and conflicts(flights, 150, 25, 5) == about(*expected)


@pytest.mark.parametrize(
    ("points", "margins", "expected"),
    [
        (EAST.points, (0, 0), [(10, 20)]),
        (EAST.points, (DEGREE / 10_000, 0), [(9, 21)]),
        ([*EAST.points, (0, 0, 50, 60)], (0, 0), [(10, 20), (40, 50)]),
        ([(0.0015, 0, 50, 5), (0.0015, 0, 50, 99)], (0, 0), [(5, 99)]),
        ([(0.0015, 0, 50, 5), (0.0015, 0, 50, 5)], (0, 0), [(5, 5)]),
        ([(0.0015, 0, 0, 0), (0.0015, 0, 200, 100)], (0, 10), [(15, 55)]),
        ([(0, 0, 100, 0), (0.003, 0, 100, 30)], (0, 0), [(10, 20)]),
        ([(0, 0, 100.001, 0), (0.003, 0, 100.001, 30)], (0, 0), []),
        ([(0, 0.001, 50, 0), (0.003, 0.001, 50, 30)], (0, 0), [(10, 20)]),
        ([(0, 0.00100001, 50, 0), (0.003, 0.00100001, 50, 30)], (0, 0), []),
        ([(0, 0, 50, 0), (0.002, 0.002, 50, 20)], (0, 0), [(10, 10)]),
        ([(0, 0, 50, 0), (0.0015, 0, 50, 15), (0.0015, 0, 50, 15), (0.003, 0, 50, 30)], (0, 0), [(10, 20)]),
        ([(1e-300, 1e-310, 50, 0), (0.003, -1e-200, 50, 30)], (1e-300, 1e-300), [(10, 20)]),
    ],
    ids=[
        "through",
        "margin",
        "returning",
        "hover",
        "instant",
        "climb",
        "on-top",
        "over",
        "along",
        "beside",
        "corner",
        "repeated",
        "tiny",
    ],
)
def test_stays_worked_out_by_hand(server, points, margins, expected):
    assert stays(server, Flight(points), Volume(SQUARE, 40, 100), *margins) == about(*expected)


@pytest.mark.parametrize(
    ("region", "expected"),
    [
        (shapely.Point(0.001, 0), [(10, 10)]),
        (shapely.LineString([(0.002, -1), (0.002, 1)]), [(20, 20)]),
        (shapely.MultiPolygon([SQUARE, shapely.box(0.0015, -1, 0.0025, 1)]), [(10, 25)]),
        (shapely.GeometryCollection([SQUARE, shapely.Point(0.0025, 0)]), [(10, 20), (25, 25)]),
        (shapely.Polygon([(0.001, -1), (0.002, 3), (0.001, 3), (0.002, -1)]), [(12.5, 17.5)]),
        (shapely.box(-180, -90, 180, 90) - SQUARE, [(0, 10), (20, 30)]),
        (shapely.box(-359.999, -1, -359.998, 1), [(10, 20)]),
    ],
    ids=["point", "line", "overlapping", "collection", "bow-tie", "world", "a-turn-away"],
)
def test_any_shape_is_a_region(server, region, expected):
    assert stays(server, EAST, Volume(region, None, None)) == about(*expected)


def test_entries_name_volumes_by_index_and_only_while_they_are_active():
    epoch = datetime(1970, 1, 1, 8, tzinfo=timezone(timedelta(hours=8)))
    spans = [(31, 40), (epoch + timedelta(seconds=12), None), (None, 10), None, (-5, 9.99)]
    found = entries(EAST, (Volume(SQUARE, 0, 50, during) for during in spans))
    assert found == about((1, 12, 20), (2, 10, 10), (3, 10, 20))
    assert entries(EAST, []) == conflicts([], 1, 1) == conflicts([EAST], 1, 1) == []


def test_across_the_antimeridian_either_way_of_writing_meets_the_other(server):
    east, west = (Flight([(lng, 0, 50, 0), (lng + 0.004, 0, 50, 40)]) for lng in (179.998, -180.002))
    assert first(server, east, west, 0, 0) == 0
    for flight in east, west:
        assert stays(None, flight, Volume(Box(179.999, -1, -179.999, 1), 0, 99)) == about((10, 30))
        assert stays(server, flight, Volume(shapely.box(-180, -1, -179, 1), 0, 99), DEGREE / 1000) == about((10, 40))


def test_margins_reach_over_a_pole(server):
    hover, cap = Flight([(10, 89.999, 50, 0), (10, 89.999, 50, 9)]), Volume(shapely.box(-180, 89.9999, 180, 90), 0, 99)
    other, apart = Flight([(-170, 89.999, 50, 3), (-170, 89.999, 50, 9)]), GEOD.inv(10, 89.999, -170, 89.999)[2]
    assert [first(server, hover, other, apart + slack, 0) for slack in (0.001, -0.001)] == [pytest.approx(3), None]
    assert [len(stays(server, hover, cap, 0.45 * apart + slack)) for slack in (0.001, -0.001)] == [1, 0]
    pole, ring = Flight([(0, 90, 50, 0), (0, 90, 50, 9)]), Volume(shapely.box(-180, 80, 180, 89.999), 0, 99)
    assert [len(stays(server, pole, ring, apart / 2 + slack)) for slack in (0.001, -0.001)] == [1, 0]


@pytest.mark.parametrize("meters", [9260, 100_000, 500_000])
@pytest.mark.parametrize(("lat", "azimuth"), [(0, 0), (0, 90), (45, 30), (-80, 100)])
def test_a_wide_margin_is_the_geodesic_to_a_centimetre(server, meters, lat, azimuth):
    there = GEOD.fwd(5, lat, azimuth, meters - 1)[:2]
    a, b = (Flight([(*place, 0, 0), (*place, 0, 1)]) for place in [(5, lat), there])
    assert [first(server, a, b, meters - 1 + slack, 0) for slack in (0.005, -0.005)] == [0, None]


def test_conflicts_worked_out_by_hand(server):
    def shifted(north=0.0, up=0.0, later=0.0):
        return Flight([(lng, lat + north, height + up, time + later) for lng, lat, height, time in EAST.points])

    back = Flight([(0.003, 0, 50, 0), (0, 0, 50, 30)])
    assert first(server, EAST, back, DEGREE / 1000, 0) == pytest.approx(10, abs=1e-3)
    assert first(server, EAST, back, 0, 0) == pytest.approx(15, abs=1e-3)
    assert first(server, EAST, back, 0, 0, 4) == pytest.approx(13, abs=1e-3)
    assert [first(server, EAST, shifted(up=up), 0, 10) for up in (10, 10.001)] == [0, None]
    assert [first(server, EAST, shifted(later=later), 0, 0, 20) for later in (20, 20.001)] == [0, None]
    aside = GEOD.inv(0, 0, 0, 0.0001)[2]
    assert [first(server, EAST, shifted(0.0001), aside + slack, 0) for slack in (0, -0.001)] == [0, None]
    hover, climb = Flight([(1, 1, 80, 0), (1, 1, 80, 500)]), Flight([(1, 1, 0, 100), (1, 1, 100, 200)])
    assert first(server, hover, climb, 0, 5) == pytest.approx(175, abs=1e-3)
    assert first(server, hover, Flight([(1, 1, 80, 501), (1, 1, 80, 600)]), 99, 99) is None


def test_a_flight_at_a_speed_and_its_other_forms():
    there, departure = at((7, 50), 300, 400), datetime.fromtimestamp(NOON, UTC)
    flight = Flight.at_speed([(7, 50, 0), (7, 50, 0), (7, 50, 100), (*there, 100)], departure, 10)
    assert [point[3] - NOON for point in flight.points] == pytest.approx([0, 0, 10, 60], abs=1e-4)
    assert Flight.at_speed(shapely.LineString([point[:3] for point in flight.points]), NOON, "10") == flight
    assert Flight(WKTElement(flight.ewkt)) == Flight(np.array(flight.points)) == pickle.loads(pickle.dumps(flight))
    assert Flight(shapely.from_wkt(flight.ewkt.partition(";")[2])) == flight
    assert Flight.at_speed([(7, 50, 0), (7, 50, 1e-12)], NOON, 10).points[1][3] > NOON


def refusal(server, call, query, values, message):
    with pytest.raises(GridError, match=message) as python:
        call()
    if server:
        with pytest.raises(psycopg.DataError) as sql:
            server.execute(f"SELECT gridsql.{query}", values)
        assert sql.value.diag.message_primary == str(python.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("LINESTRING ZM (0 0 0 9, 1 1 1 8)", "time goes back, from 9 to 8"),
        ("LINESTRING ZM (0 0 0 9, 0 0 1 9)", "two places at time 9"),
        ("LINESTRING ZM (0 0 0 0, 1 1 NaN 8)", "height NaN"),
        ("LINESTRING ZM (0 0 0 NaN, 1 1 1 8)", "time NaN"),
        ("LINESTRING ZM (0 0 0 0, 1 1 1 1900000000000)", "give Unix seconds"),
        ("LINESTRING ZM (179.9 0 0 0, -179.9 0 0 8)", "long way round"),
        ("LINESTRING Z (0 0 0, 1 1 1)", "this is a LineString Z$"),
        ("POINT ZM (0 0 0 0)", "this is a Point ZM"),
        ("LINESTRING ZM EMPTY", "this is empty"),
    ],
)
def test_a_bad_flight_is_an_error(server, text, message):
    line = shapely.from_wkt(text)
    wkb = shapely.to_wkb(line, hex=True, output_dimension=4)
    refusal(server, lambda: Flight(line), "flight_conflict(%s, %s, 1, 1)", [EAST.ewkt, wkb], message)
    refusal(server, lambda: Flight(line), "flight_entries(%s, 'POINT(50 50)', 0, 1)", [wkb], message)
    refusal(server, lambda: Flight(line), "flight_boxes(%s)", [wkb], message)


@pytest.mark.parametrize(
    ("bottom", "top", "meters", "vertical", "message"),
    [
        (9, 8, 0, 0, "bottom 9 is above top 8"),
        (math.nan, 8, 0, 0, "bottom NaN"),
        (0, math.nan, 0, 0, "top NaN"),
        (math.inf, math.inf, 0, 0, "bottom Infinity"),
        (0, 8, math.nan, 0, "meters NaN"),
        (0, 8, 0, -1, "vertical -1"),
        (0, 8, 500_001, 0, "limit of 500000"),
    ],
)
def test_a_bad_volume_or_margin_is_an_error_however_far_away(server, bottom, top, meters, vertical, message):
    def call():
        entries(EAST, [Volume(shapely.Point(50, 50), bottom, top)], meters, vertical)

    values = [EAST.ewkt, bottom, top, meters, vertical]
    refusal(server, call, "flight_entries(%s, 'POINT(50 50)', %s, %s, %s, %s)", values, message)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Flight([(0, 0, 0, datetime(2030, 1, 1)), (0, 0, 0, 2e9)]), "no time zone"),
        (lambda: Flight([(math.nan, 0, 0, 0), (0, 0, 0, 1)]), "longitude NaN"),
        (lambda: Flight([(0, 0, 0), (0, 0, 1)]), r"is not \(longitude, latitude, height, time\)"),
        (lambda: Flight([(0, 0, 0, 0)]), "two points or more"),
        (lambda: Flight.at_speed([(0, 0, 0), (0, 0, 9)], datetime(2030, 1, 1), 5), "departure .* no time zone"),
        (lambda: Flight.at_speed([(0, 0, 0), (0, 0, 9)], 0, 0), "speed 0"),
        (lambda: Volume(SQUARE, 0, 1, (9, 8)), "start 9 is after its end 8"),
        (lambda: Volume(SQUARE, 0, 1, (math.nan, 8)), "start NaN"),
        (lambda: Volume(SQUARE, 0, 1, (0, datetime(2030, 1, 1))), "no time zone"),
        (lambda: Volume(SQUARE, 0, 1, 5), r"is not \(start, end\)"),
        (lambda: Volume(shapely.Polygon(), 0, 1), "empty"),
        (lambda: entries(EAST, [SQUARE]), r"volumes\[0\] .* not a Volume"),
        (lambda: entries(EAST, Volume(SQUARE, 0, 1)), "takes a list of Volume"),
        (lambda: entries(EAST.points, []), "not a Flight"),
        (lambda: conflicts([], 1, 1, math.nan), "seconds NaN"),
        (lambda: conflicts([EAST, EAST], None, 1), "meters None"),
    ],
)
def test_bad_input_in_python_is_named(call, message):
    with pytest.raises(GridError, match=message):
        call()


def test_a_circle_and_its_margin_share_the_limit():
    with pytest.raises(LimitError, match="radius plus meters is 500001"):
        entries(EAST, [Volume(Circle(0, 0, 500_000), 0, 1)], 1)


@pytest.mark.parametrize(
    "call",
    [
        "flight_conflict(%(f)s, %(f)s, NULL, 1)",
        "flight_entries(%(f)s, 'POINT(0 0)', 0, 1, 0, NULL)",
        "flight_boxes(%(f)s, 0, 0, NULL)",
        "flight_entries(%(f)s, 'POLYGON EMPTY', 0, 1)",
        "flight_entries(%(f)s, 'SRID=3857;POINT(0 0)', 0, 1)",
        "flight_entries(%(f)s, public.ST_MakeLine(public.ST_MakePoint(5, 5), public.ST_MakePoint('NaN', 0)), 0, 1)",
        "flight_boxes(public.ST_MakeLine(public.ST_MakePoint(0, 0, 0, 0), public.ST_MakePoint('NaN', 0, 0, 1)))",
    ],
)
def test_bad_input_in_sql_never_reads_as_clear(db, postgis, call):
    with pytest.raises(psycopg.DataError):
        db.execute(f"SELECT gridsql.{call}", {"f": EAST.ewkt})
