from decimal import Decimal

import pytest

from gridsql import CellError, CoordinateError, beidou
from gridsql.beidou.cells import extent

# Table A.1: each scale's letter, and its sheets' width and height in seconds.
SCALES = {
    1_000_000: ("", 21600, 14400),
    500_000: ("B", 10800, 7200),
    250_000: ("C", 5400, 3600),
    100_000: ("D", 1800, 1200),
    50_000: ("E", 900, 600),
    25_000: ("F", 450, 300),
    10_000: ("G", 225, 150),
    5_000: ("H", 112.5, 75),
}


def test_the_sheets_that_equal_a_cell(grid):
    assert grid.sheet(116.31, 39.99, 1_000_000) == "J50"
    assert grid.sheet(Decimal("116.31"), Decimal("39.99"), 50_000) == "J50E001010"
    assert grid.sheet_cells(" j50 ") == ["N50J"]
    assert grid.sheet_cells("J50E001010") == ["N50J475"]


def test_a_sheet_owns_its_south_and_west_edges(grid):
    assert grid.sheet(114, 36, 5_000) == "J50H192001"
    assert grid.sheet(120, 40, 500_000) == "K51B002001"
    assert grid.sheet_bounds("V60B001002") == (177, 86, 180, 88)


@pytest.mark.parametrize("scale", SCALES)
def test_a_sheet_holds_its_point_and_its_cells_add_up_to_it(grid, scale):
    letter, width, height = SCALES[scale]
    sheet = grid.sheet(116.3226, 39.9431, scale)
    west, south, east, north = grid.sheet_bounds(sheet)
    assert sheet[:4] == "J50" + letter and sheet == grid.sheet(west, south, scale)
    assert west <= 116.3226 < east and south <= 39.9431 < north
    assert ((east - west) * 3600, (north - south) * 3600) == pytest.approx((width, height))

    cells = grid.sheet_cells(sheet)
    assert cells == beidou.compact(cells)  # so they are in order, and none overlaps another
    extents = [extent(code) for code in cells]
    assert sum((e - w) * (n - s) for w, s, e, n in extents) == width * height * 2048**2
    wests, souths, easts, norths = zip(*extents, strict=True)
    assert [edge / 7_372_800 for edge in (min(wests), min(souths), max(easts), max(norths))] == [
        west,
        south,
        east,
        north,
    ]


@pytest.mark.parametrize(("lng", "lat"), [(-1, 10), (180, 10), (10, -1), (10, 88)])
def test_sheets_are_north_and_east_only(grid, lng, lat):
    with grid.refuses(CoordinateError, f"({lng}, {lat}) is on no map sheet"):
        grid.sheet(lng, lat, 50_000)


def test_an_unknown_scale_is_refused(grid):
    with grid.refuses(CellError, "scale 2000 is not one of 1000000, 500000,"):
        grid.sheet(116, 39, 2000)


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ("W50", "map sheet 'W50' has 'W' at position 1"),
        ("J50A001001", "has 'A' at position 4; expected one of BCDEFGH"),
        ("J50E001", "has length 7; expected 3 or 10"),
        ("J30", "has zone 30; expected 31 to 60"),
        ("J50E025001", "has row 25; expected 1 to 24"),
        ("J50B001000", "has column 0; expected 1 to 2"),
    ],
)
def test_a_malformed_sheet_is_named(grid, sheet, message):
    for call in (grid.sheet_bounds, grid.sheet_cells):
        with grid.refuses(CellError, message):
            call(sheet)
