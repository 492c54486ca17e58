import random
from itertools import pairwise

import numpy as np
import psycopg
import pytest
import shapely
from geoalchemy2 import WKTElement

from gridsql import CellError, CoordinateError, LevelError, LimitError, RegionError, beidou3d
from tests.airspace.routes import GEOD, ROUTES, samples


def assert_exact(cells, start, end, level, heights):
    """Cells are convex, so a leg that is in each just after it enters and just before it leaves is in no other."""
    assert (cells[0].start, cells[-1].end) == (0, 1)
    assert all(a.end == b.start and a.code != b.code for a, b in pairwise(cells))
    assert [cells[0].code, cells[-1].code] == [beidou3d.encode(*point, level, heights) for point in (start, end)]
    stays = [cell for cell in cells if cell.end - cell.start > 1e-6]
    shares = np.array([share for cell in stays for share in (cell.start + 3e-7, cell.end - 3e-7)])
    points = np.array(start) + shares[:, None] * (np.array(end) - np.array(start))
    assert beidou3d.encode_many(*points.T, level, heights).tolist() == [cell.code for cell in stays for _ in "ab"]


@pytest.mark.parametrize("heights", ["standard", "bitfield"])
@pytest.mark.parametrize("name", ROUTES)
def test_a_route_is_in_the_cells_of_its_trace_and_its_cover(both, name, heights):
    route = ROUTES[name]
    for level in (2, 5, 7):
        cells = both.trace(route, level, heights)
        flown = set(beidou3d.encode_many(*samples(route, 997).T, level, heights).tolist())
        assert flown <= {cell.code for cell in cells}
        assert both.cover_route(route, level, heights=heights) == sorted({(cell.code, False) for cell in cells})
    for start, end in pairwise(route):
        assert_exact(beidou3d.trace([start, end], 7, heights), start, end, 7, heights)


def test_random_legs_of_every_level(both):
    rng = random.Random(15)
    for index in range(80):
        level, heights = 1 + index % 10, rng.choice(["standard", "bitfield"])
        lng = rng.choice([0, 180, -180, 60, rng.uniform(-250, 250)])
        lat = rng.choice([-1, 1]) * rng.choice([0, 88, 89, 89.5, 89.75, 90, rng.uniform(0, 90)])
        height = rng.choice([0, 1839, 30_000])
        middle = beidou3d.bounds(beidou3d.encode(lng, lat, height, level, heights), heights)
        wide, high, thick = (middle.east - middle.west) % 360 or 360, middle.north - middle.south, middle[5] - middle[4]
        start, end = (
            (
                lng + rng.uniform(-1, 1) * min(5 * wide, 100),
                min(90, max(-90, lat + rng.uniform(-5, 5) * high)),
                height + rng.uniform(-3, 3) * thick,
            )
            for _ in "ab"
        )
        assert_exact(both.trace([start, end], level, heights), start, end, level, heights)


def test_a_route_through_corners_enters_only_the_cells_that_own_them(both):
    def codes(*minutes):
        return [beidou3d.encode(116 + (x + 0.5) / 60, 39 + (y + 0.5) / 60, 5, 4) for x, y in minutes]

    rising = both.trace([(116.001, 39.001, 5), (116.049, 39.049, 5)], 4)
    assert [cell.code for cell in rising] == codes((0, 0), (1, 1), (2, 2))
    falling = both.trace([(116.001, 39.049, 5), (116.049, 39.001, 5)], 4)
    assert [cell.code for cell in falling] == codes((0, 2), (1, 2), (1, 1), (2, 1), (2, 0))
    assert [cell.start == cell.end for cell in falling] == [False, True, False, True, False]


def test_a_cell_s_diagonal_ends_in_the_cell_at_its_far_corner(both):
    west, south, east, north, bottom, top = beidou3d.bounds(code := beidou3d.encode(116.4, 39.9, 120, 7))
    far = beidou3d.encode(east, north, top, 7)
    assert both.trace([(west, south, bottom), (east, north, top)], 7) == [(code, 0, 1), (far, 1, 1)]
    assert both.trace([(east, north, top), (west, south, bottom)], 7) == [(far, 0, 0), (code, 0, 1)]


def test_a_climb_through_the_surface_has_every_layer_once(both):
    codes = [cell.code for cell in both.trace([(1, 2, -0.1), (1, 2, 0.1)], 10)]
    assert len(codes) == 14  # layers of 15.1 mm
    assert [beidou3d.above(code) for code in codes[:-1]] == codes[1:]


def test_shares_are_of_the_length_in_metres(both):
    # 300 m up, 700 m north, and back again.
    lng, lat, _ = GEOD.fwd(10, 60.0001, 0, 700)
    cells = both.trace([(10, 60.0001, 0), (10, 60.0001, 300), (lng, lat, 300), (10, 60.0001, 300)], 7)
    stays = [cell for cell in cells if cell.code == beidou3d.encode(10, 60.0001, 300, 7)]
    assert len(stays) == 2
    assert stays[0].start == pytest.approx(beidou3d.bounds(stays[0].code).bottom / 1700)
    turn = next(cell for cell in cells if cell.code == beidou3d.encode(lng, lat, 300, 7))
    assert (turn.start + turn.end) / 2 == pytest.approx(1000 / 1700)


def test_the_tiniest_numbers_are_on_their_side_of_zero(both):
    route = [(-5e-324, 5e-324, -5e-324), (5e-324, 1e-300, 5e-324)]
    assert [cell.code for cell in both.trace(route, 10)] == [beidou3d.encode(*point) for point in route]
    assert len(both.cover_route(route, 10, 5e-324, 5e-324)) >= 4


def test_a_route_may_be_any_kind_of_line(both, postgis):
    route = ROUTES["city"]
    line, cells = shapely.LineString(route), beidou3d.trace(route, 7)
    assert both.trace(line, 7) == both.trace(shapely.MultiLineString([route[:2], route[1:]]), 7) == cells
    for kind in (np.array(route), iter(route), line.__geo_interface__, shapely.to_geojson(line), WKTElement(line.wkt)):
        assert beidou3d.trace(kind, 7) == cells
    assert both.cover_route(shapely.Point(route[0]), 7, 9, 9) == beidou3d.cover_route(route[:1], 7, 9, 9)
    assert both.trace(shapely.LineString(), 7) == both.cover_route(shapely.LineString(), 7, 5, 5) == []


def test_a_geography_goes_the_short_way(db, postgis):
    query = "SELECT code FROM gridsql.beidou3d_trace('LINESTRING Z(179.999 1 5, -179.999 1 5)'::public.geography, 7)"
    expected = beidou3d.trace([(179.999, 1, 5), (180.001, 1, 5)], 7)
    assert [code for (code,) in db.execute(query)] == [cell.code for cell in expected]


@pytest.mark.parametrize(
    ("error", "message", "arguments"),
    [
        (CoordinateError, "look swapped", ([(39.9, 116.4, 5)], 7)),
        (CoordinateError, "height NaN is not a finite", ([(1, 2, 3), (1, 2, float("nan"))], 7)),
        (CoordinateError, "outside the grid", ([(1, 2, -6e6)], 1, 0, 1e6)),
        (LevelError, "level 11", ([(1, 2, 3)], 11)),
        (RegionError, "meters -1 is outside", ([(1, 2, 3)], 7, -1)),
        (RegionError, "vertical Infinity is not a finite", ([(1, 2, 3)], 7, 0, float("inf"))),
        (CellError, "neither", ([(1, 2, 3)], 7, 0, 0, "sea")),
        (LimitError, "long way round", ([(179.99, 2, 3), (-179.99, 2, 3)], 7)),
    ],
)
def test_bad_input_is_refused(both, error, message, arguments):
    both.refuse(error, message, "cover_route", *arguments)


@pytest.mark.parametrize(
    ("route", "message"),
    [
        ([], "no points"),
        ([(1, 2), (3, 4)], r"is not \(longitude, latitude, height\)"),
        (shapely.LineString(np.zeros((100_001, 3))), "more than 100000 points"),
        (shapely.LineString([(1, 2), (3, 4)]), "the LineString has no heights"),
        (shapely.force_3d(shapely.box(0, 0, 1, 1)), "a Polygon is not a route"),
    ],
)
def test_what_is_no_route_is_refused(both, postgis, route, message):
    with pytest.raises((RegionError, LimitError), match=message):
        beidou3d.trace(route, 7)
    with pytest.raises(psycopg.DataError, match=message):
        both.sql("trace", route, 7) if route else both.db.execute("SELECT gridsql.beidou3d_trace('{}'::float8[], 7)")
