import tracemalloc

import numpy as np
import psycopg
import pytest
import shapely
from shapely import LineString, Point, Polygon, box

from gridsql import Box, Circle, GridError, LimitError, beidou, f9
from tests.covers.grids import F9, INTERIOR, Grid

# Drawn on a sheet of 12 × 12 steps, so that vertices fall on grid lines when a step is a cell.
DRAWINGS = {
    "triangle": Polygon([(0.3, 0.2), (11.7, 3.1), (4.4, 11.9)]),
    "edges on grid lines": Polygon([(0, 0), (12, 0), (12, 6), (6, 6), (6, 12), (0, 12)]),
    "diamond through corners": Polygon([(6, 0), (12, 6), (6, 12), (0, 6)]),
    "holes": box(0, 0, 12, 12) - box(2, 2, 6, 6) - Point(9, 9).buffer(2.2),
    "smaller than a cell": Point(5.5, 5.5).buffer(0.1),
    "rectangle": box(3, 2, 12, 12),
    "lines": shapely.MultiLineString([[(0, 0), (12, 12), (12, 0)], [(0, 6), (9, 6)], [(0, 12), (0, 7.5), (3.3, 9)]]),
    "points": shapely.MultiPoint([(0, 0), (6, 6), (12, 12), (12, 3), (0, 12), (2.5, 2.5)]),
    "overlapping members": shapely.GeometryCollection(
        [box(0, 0, 8, 8), box(3, 3, 12, 11.5).reverse(), LineString([(1, 1), (1, 11)]), Point(11, 1)]
    ),
}
# The south-west corner of the sheet, and the size of a step.
F9_STEP, LEVEL_4 = 3 / 8000, 1 / 60
PLACES = [
    (F9, 121.5, 31.2, F9_STEP, F9_STEP),
    (F9, -6 * F9_STEP, -6 * F9_STEP, F9_STEP, F9_STEP),
    (F9, 180 - 12 * F9_STEP, -16.5, F9_STEP, F9_STEP),
    (F9, -180, 31.34625 - 6 * F9_STEP, F9_STEP, F9_STEP),  # a band's edge
    (F9, -180, 90 - 12 * F9_STEP, 30, F9_STEP),
    (F9, 150, -90 + 14 * F9_STEP, 2.5, F9_STEP),  # cells that straddle ±180
    (F9, -180, -90, 30, F9_STEP),
    (Grid(4), -6 * LEVEL_4, -6 * LEVEL_4, LEVEL_4, LEVEL_4),
    (Grid(3), 177, -42, 1 / 4, 1 / 6),
    (Grid(3), -180, 10, 1 / 4, 1 / 6),
    (Grid(1), -180, -90, 30, 15),
    (Grid(3), 144, 87, 3, 1 / 4),
    (Grid(4), -180, -90, 30, LEVEL_4),
    (Grid(10), -70, 40, 1 / 7372800, 1 / 7372800),
]


def place(drawing, grid, west, south, dx, dy):
    """Whole steps land on the nearest float to a grid line, as they do when a person types them."""
    scale = 7372800 if grid.level else 8000

    def move(points):
        units = points * [dx * scale, dy * scale] + np.round([west * scale, south * scale])
        return np.round(units, 3) / scale

    return shapely.transform(drawing, move)


@pytest.mark.parametrize("where", PLACES, ids=lambda where: f"{where[0]}-{where[1]:.4f}-{where[2]:.4f}")
def test_a_cover_is_what_shapely_finds_cell_by_cell(where):
    grid = where[0]
    cells = grid.cells(grid.call("cover_box", *place(box(0, 0, 12, 12), *where).bounds))
    owner, shapes = zip(*((n, part) for n, cell in enumerate(cells) for part in grid.owned(cell)), strict=True)
    areas = shapely.get_dimensions(shapes) == 2

    def any_part(flags):
        return np.bincount(owner, flags) > 0

    for name, drawing in DRAWINGS.items():
        geometry = place(drawing, *where)
        members = shapely.get_parts(geometry)[:, np.newaxis]
        cover = grid.call("cover", geometry)
        marks = grid.marks(cover, cells)
        assert len(grid.cells(cover)) == np.count_nonzero(marks), name
        assert marks[any_part(shapely.intersects(members, shapes).any(axis=0))].all(), name
        assert not marks[~any_part(shapely.dwithin(members, shapes, 2e-12).any(axis=0))].any(), name
        whole = shapely.union_all(members[shapely.get_dimensions(members) == 2])
        assert (marks[any_part(~shapely.covers(whole, shapes) & areas)] != INTERIOR).all(), name
        if geometry.geom_type == "Polygon":
            assert (marks[~any_part(shapely.distance(whole.boundary, shapes) < 2e-12) & (marks > 0)] == INTERIOR).all()


@pytest.mark.parametrize("where", PLACES, ids=lambda where: f"{where[0]}-{where[1]:.4f}-{where[2]:.4f}")
def test_sql_gives_the_same_covers(db, postgis, where):
    for name, drawing in DRAWINGS.items():
        geometry = place(drawing, *where)
        assert where[0].query(db, "cover", geometry) == where[0].call("cover", geometry), name


@pytest.mark.parametrize("grid", [F9, Grid(4)], ids=str)
@pytest.mark.parametrize("edges", [(-0.3, -0.15, 0.75, 0.6), (179.4, -1.5, 180, -1), (-180, 10, -179.7, 10.26)])
def test_a_scanned_box_has_the_cells_of_cover_box(grid, edges):
    scanned, expected = grid.call("cover", shapely.MultiPolygon([box(*edges)])), grid.call("cover_box", *edges)
    assert scanned == expected


@pytest.mark.parametrize(
    ("grid", "geometry"),
    [
        (F9, box(-180, -90, 180, 90)),
        (Grid(2), shapely.MultiPolygon([box(-180, -90, 180, 90)])),
        (F9, Polygon([(-180, 90), (-180, 89.5), (0, 89.3), (180, 89.5), (180, 90)])),
        (Grid(5), Polygon([(-180, -90), (-180, -89.9), (0, -89.8), (180, -89.9), (180, -90)])),
        (Grid(3), box(-120, -84, 120, -74).segmentize(50)),
        (F9, Polygon([(10, 40), (16, 47), (16 + 1e-8, 47), (10 + 1e-8, 40)])),
        (Grid(4), Polygon([(-3, -3), (4, 3), (4 + 1e-8, 3), (-3 + 1e-8, -3)])),
        (F9, Polygon([(-5e-324, -1e-320), (1e-310, 0.001), (-0.001, 1e-200)])),
    ],
    ids=["world", "scanned world", "north pole", "south pole", "far south", "sliver", "sliver over 0", "tiny numbers"],
)
def test_points_along_the_outline_are_covered(db, postgis, grid, geometry):
    cover = grid.call("cover", geometry)
    assert grid.query(db, "cover", geometry) == cover
    rng = np.random.default_rng(0)
    points = shapely.get_coordinates(
        shapely.line_interpolate_point(geometry.boundary, rng.random(3000), normalized=True)
    )
    points = np.clip(
        points + rng.normal(0, 1, (3000, 2)) * 10 ** rng.uniform(-13, 0, (3000, 1)), [-180, -90], [180, 90]
    )
    inside = shapely.intersects_xy(geometry, *points.T)
    marks = grid.marks(cover, grid.call("encode_many", *points.T))
    assert inside.sum() > 100
    assert marks[inside].all()
    assert (marks[~inside] != INTERIOR).all()


def test_a_coastline_and_a_sliver_need_memory_that_follows_their_size():
    angle = np.linspace(0, 2 * np.pi, 100_000, endpoint=False)
    radius = 1 + 0.2 * np.sin(7 * angle) + 0.01 * np.sin(301 * angle) + 0.0002 * np.sin(20_011 * angle)
    coast = Polygon(np.c_[20 + radius * np.cos(angle), 50 + radius * np.sin(angle)])
    sliver = Polygon([(10, 40), (16, 47), (16 + 1e-8, 47), (10 + 1e-8, 40)])
    for geometry, limit in (coast, 80e6), (sliver, 20e6):
        tracemalloc.start()
        cover = f9.cover(geometry)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < limit
        assert F9.marks(cover, f9.encode_many(*shapely.get_coordinates(geometry).T)).all()


@pytest.mark.parametrize("grid", [F9, Grid(5)], ids=str)
def test_an_empty_geometry_and_null_have_no_cells(db, postgis, grid):
    for geometry in Polygon(), Point(), shapely.GeometryCollection():
        assert grid.call("cover", geometry) == grid.query(db, "cover", geometry) == []
    assert grid.query(db, "cover", None) == []


def test_cover_takes_every_kind_of_region(db, postgis):
    assert f9.cover(Box(179.999, 0, -179.999, 0.001)) == f9.cover_box(179.999, 0, -179.999, 0.001)
    assert beidou.cover(Circle(1, 2, 300), 5) == beidou.cover_circle(1, 2, 300, 5)
    assert f9.cover({"type": "Point", "coordinates": [1, 2]}) == [(f9.encode(1, 2), f9.encode(1, 2), False)]
    rows = db.execute("SELECT * FROM gridsql.beidou_cover(geometry => 'POINT(1 2)'::public.geography, level => 7)")
    assert rows.fetchall() == [(beidou.encode(1, 2, 7), False)]


@pytest.mark.parametrize(
    ("grid", "geometry", "error", "message"),
    [
        (F9, LineString([(n, 80 * (-1) ** n) for n in range(9)]), LimitError, "crosses 34133.. rows .* 2000000"),
        (Grid(10), LineString([(0, 0), (0, 1)]), LimitError, "crosses 7372800 rows of cells, and the limit is 250000"),
        (Grid(10), LineString([(0, 0), (1, 0)]), LimitError, "7372801 cells, and the limit is 1000000"),
        (Grid(11), Point(0, 0), GridError, "level 11 is not"),
        (F9, Polygon(np.random.default_rng(0).random((3000, 2))), LimitError, "crosses itself is 15.. times as long"),
    ],
)
def test_a_cover_that_cannot_be_made_is_refused(db, postgis, grid, geometry, error, message):
    with pytest.raises(error, match=message):
        grid.call("cover", geometry)
    with pytest.raises(psycopg.DataError, match=message):
        grid.query(db, "cover", geometry)


def test_a_long_cover_obeys_statement_timeout(db, postgis):
    with pytest.raises(psycopg.errors.QueryCanceled), db.transaction():
        db.execute("SET LOCAL statement_timeout = 100")
        F9.query(db, "cover", Point(0, 0).buffer(89))
