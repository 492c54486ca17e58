import numpy as np
import psycopg
import pytest
import shapely
from pyproj import Geod

from gridsql import GridError
from tests.covers.grids import F9, INTERIOR, TOUCHED, Grid

GEOD = Geod(ellps="WGS84")
SMALL = [
    (F9, (121.49, 31.24, 300)),
    (F9, (0, 0, 200)),
    (F9, (180, -16.5, 250)),
    (F9, (-179.9995, 60, 150)),
    (F9, (10.0002, 20.0001, 3)),
    (F9, (10.0002, 20.0002, 20.5)),
    (F9, (0, 90, 300)),
    (F9, (50, 89.999, 400)),
    (F9, (-170, -89.998, 220)),
    (F9, (170, -89.993, 200)),
    (Grid(10), (116.3, 39.9, 0.1)),
    (Grid(5), (0, 0, 700)),
    (Grid(4), (-180, -40, 12_000)),
    (Grid(3), (100, 89.5, 70_000)),
    (Grid(4), (0, -90, 9_000)),
    (Grid(1), (170, 55, 2_500_000)),
]
LARGE = [
    (F9, (-0.1, 51.5, 25_000)),
    (F9, (179, -89.9, 11_169)),
    (Grid(2), (0, 0, 1e7)),
    (Grid(2), (100, 0.01, 1e7)),
    (Grid(2), (-60, -30, 1e7)),
    (Grid(3), (20, 60, 3_347_890)),
    (Grid(6), (30, 90, 100)),
    (F9, (5e-324, -1e-200, 50)),
]


def ring(lng, lat, meters, n):
    """Points spread evenly around a centre."""
    return GEOD.fwd(*np.broadcast_arrays(float(lng), float(lat), np.linspace(0, 360, n, endpoint=False), meters))[:2]


@pytest.mark.parametrize(("grid", "circle"), SMALL + LARGE, ids=str)
def test_points_crowded_on_the_edge_are_covered_in_python_and_sql(db, grid, circle):
    lng, lat, meters = circle
    cover = grid.call("cover_circle", *circle)
    assert grid.query(db, "cover_circle", *circle) == cover
    for share in np.random.default_rng(0).random(500), 1:
        assert grid.marks(cover, grid.call("encode_many", *ring(lng, lat, meters * share, 500))).all()
    outside = grid.call("encode_many", *ring(lng, lat, meters + 1e-7, 2000))
    assert (grid.marks(cover, outside) != INTERIOR).all()


@pytest.mark.parametrize(("grid", "circle"), SMALL, ids=str)
def test_no_cell_is_spare_and_every_inner_cell_is_interior(grid, circle):
    lng, lat, meters = circle
    cover = grid.call("cover_circle", *circle)
    cells = grid.cells(cover)
    for cell, mark in zip(cells, grid.marks(cover, cells), strict=True):
        polygon = grid.module.polygon(cell)
        x, y = shapely.get_coordinates(polygon.segmentize(polygon.length / 400)).T
        distances = GEOD.inv(x, y, 0 * x + lng, 0 * x + lat)[2]
        assert distances.min() <= meters * 1.002 or cell == grid.call("encode", lng, lat)
        assert mark == (INTERIOR if distances.max() < meters else TOUCHED) or abs(distances.max() - meters) < 1e-5


@pytest.mark.parametrize(
    ("grid", "lat", "meters"), [(F9, 48.00017, 500), (F9, -80.1, 40_000), (Grid(1), 50, 2e6), (Grid(2), -70.2, 1.5e6)]
)
def test_a_circle_that_barely_bulges_over_a_line_between_two_parallels_has_that_cell(db, grid, lat, meters):
    lngs, lats = ring(0, lat, meters, 400_000)
    tip = lngs.argmax()
    line = grid.module.bounds(grid.call("encode", 60.0, lats[tip])).west
    circle = (line - lngs[tip] + 1e-12, lat, meters)
    for cover in grid.call("cover_circle", *circle), grid.query(db, "cover_circle", *circle):
        assert grid.marks(cover, [grid.call("encode", line, lats[tip])]) == [TOUCHED]


@pytest.mark.parametrize("grid", [F9, Grid(7)], ids=str)
@pytest.mark.parametrize("center", [(0, 0), (180, 3), (-75, -90)])
def test_a_radius_of_zero_is_one_cell(db, grid, center):
    cover = grid.call("cover_circle", *center, 0)
    assert grid.query(db, "cover_circle", *center, 0) == cover
    assert grid.cells(cover) == [grid.call("encode", *center)]


@pytest.mark.parametrize(
    ("grid", "circle", "message"),
    [
        (F9, (0, 0, -1), "radius -1 is negative"),
        (Grid(5), (0, 0, 2e7), "radius 20000000 is over the limit"),
        (Grid(10), (0, 0, 5000), r"crosses \d+ rows of cells, and the limit is 250000"),
        (Grid(11), (0, 0, 5), "level 11 is not"),
    ],
)
def test_a_circle_that_cannot_be_covered_is_refused(db, grid, circle, message):
    with pytest.raises(GridError, match=message):
        grid.call("cover_circle", *circle)
    with pytest.raises(psycopg.DataError, match=message):
        grid.query(db, "cover_circle", *circle)


def test_a_long_cover_obeys_statement_timeout(db):
    with pytest.raises(psycopg.errors.QueryCanceled), db.transaction():
        db.execute("SET LOCAL statement_timeout = 100")
        F9.query(db, "cover_circle", 0, 0, 1e7)
