import math

import pytest
from openlocationcode import openlocationcode as olc
from pyproj import Geod

from gridsql import CellError, f9
from gridsql.f9.bands import BANDS

SOUTH_POLE = 300_626_092_559
WGS84 = Geod(ellps="WGS84")
DIRECTIONS = {"n": (0, 1), "ne": (1, 1), "e": (1, 0), "se": (1, -1), "s": (0, -1), "sw": (-1, -1), "w": (-1, 0)}


def in_sql(db, call, cells):
    return db.execute(f"SELECT f.* FROM unnest(%s::bigint[]) AS cell, gridsql.f9_{call} AS f", [cells]).fetchall()


@pytest.mark.parametrize("name", ["bounds", "center", "band"])
def test_sql_equals_python(db, cells, name):
    assert in_sql(db, f"{name}(cell)", cells) == [getattr(f9, name)(cell) for cell in cells]


def test_a_centre_is_in_its_cell(cells):
    assert [f9.encode(*f9.center(cell)) for cell in cells] == cells
    assert (f9.center(0), f9.center(SOUTH_POLE)) == ((0, 90), (0, -90))


def test_an_odd_row_has_a_cell_across_the_antimeridian():
    assert f9.bounds(1151 + 62) == (178.56, 89.9925, -178.56, 89.992875)  # the middle one of 125, where k is 23040
    assert f9.bounds(0) == (-180, 89.999625, 180, 90)
    assert f9.bounds(f9.encode(179.9999, 0)).east == 180


def test_areas_agree_with_pyproj(db, cells):
    for cell in cells[1:-1:7]:
        west, south, east, north = f9.bounds(cell)
        lngs = [west + (east - west) % 360 * n / 100 for n in range(101)]
        area, _ = WGS84.polygon_area_perimeter(lngs + lngs[::-1], [south] * 101 + [north] * 101)
        assert f9.area(cell) == pytest.approx(area, rel=1e-4)
    assert f9.area(0) == pytest.approx(math.pi * WGS84.inv(0, 90, 0, 89.999625)[2] ** 2, rel=1e-8)
    assert [area for (area,) in in_sql(db, "area(cell)", cells)] == pytest.approx(
        [f9.area(c) for c in cells], rel=1e-12
    )


def test_validity(db):
    values = [-1, 0, SOUTH_POLE, SOUTH_POLE + 1]
    assert [(f9.is_valid(value),) for value in values] == in_sql(db, "is_valid(cell)", values)
    assert [f9.is_valid(value) for value in [*values, True, "5", 5.0, None]] == [False, True, True] + [False] * 5


@pytest.mark.parametrize("name", ["bounds", "center", "area", "band", "neighbors", "to_pluscode"])
@pytest.mark.parametrize("cell", [-1, SOUTH_POLE + 1, 2**63 - 1])
def test_an_index_past_a_pole_is_refused(refuses, name, cell):
    refuses(CellError, f"cell {cell} is outside", name, cell)


def test_neighbours_touch_and_are_symmetric(db, cells):
    for cell in cells:
        around = f9.neighbors(cell)
        assert all(cell in f9.neighbors(other) for other in around)
        west, south, east, north = f9.bounds(cell)
        width = east - west if west < east else east - west + 360
        probes = [(west - 1e-7 + (width + 2e-7) * n / 20, y) for n in range(21) for y in (south - 1e-7, south, north)]
        assert sorted({f9.encode(x, y) for x, y in probes if abs(y) <= 90} - {cell}) == around
    assert in_sql(db, "neighbors(cell)", cells) == [(other,) for cell in cells for other in f9.neighbors(cell)]
    assert f9.neighbors(0) == list(range(1, 11))


@pytest.mark.parametrize("direction", [*DIRECTIONS, "NW"])
def test_a_direction_goes_by_the_centre_and_then_along_the_row(db, cells, direction):
    across, up = DIRECTIONS.get(direction, (-1, 1))
    ordinary = cells[1:-1]
    for cell in ordinary:
        lng, lat = f9.center(cell)
        over = f9.encode(lng, lat + up * 0.000375)
        expected = f9.encode(f9.center(over).lng + across * f9.band(over).k / 8000, f9.center(over).lat)
        assert f9.neighbor(cell, direction) == expected
    assert in_sql(db, f"neighbor(cell, '{direction}')", ordinary) == [(f9.neighbor(c, direction),) for c in ordinary]


@pytest.mark.parametrize(("cell", "direction", "words"), [(5, "up", "'up' is not"), (5, "", "''"), (0, "s", "a pole")])
def test_a_direction_that_does_not_exist_is_refused(refuses, cell, direction, words):
    refuses(CellError, words, "neighbor", cell, direction)


def test_plus_codes_agree_with_openlocationcode(db, cells):
    codes = [f9.to_pluscode(cell) for cell in cells]
    # The nudge keeps the package's float arithmetic off the line that an even cell's centre is on.
    assert codes == [olc.encode(lat, lng + 1e-7) for lng, lat in map(f9.center, cells)]
    assert in_sql(db, "to_pluscode(cell)", cells) == [(code,) for code in codes]

    codes += [olc.encode(90 - band.step_start * 0.000375 + 1e-6, n * 1.37 - 180, 12) for n, band in enumerate(BANDS)]
    expected = [f9.encode(*olc.decode(code).latlng()[::-1]) for code in codes]
    assert [f9.from_pluscode(code) for code in codes] == expected
    query = "SELECT gridsql.f9_from_pluscode(code) FROM unnest(%s::text[]) AS code"
    assert [cell for (cell,) in db.execute(query, [codes])] == expected


@pytest.mark.parametrize("code", [" 8q336fqx+vw\n", "8Q33 6FQX + VW", "8Q336FQXVW", "8Q336FQX+VW\u3000"])
def test_a_plus_code_may_have_any_case_and_spaces(db, code):
    expected = f9.encode(*olc.decode("8Q336FQX+VW").latlng()[::-1])
    assert f9.from_pluscode(code) == db.execute("SELECT gridsql.f9_from_pluscode(%s)", [code]).fetchone()[0] == expected


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("6FQX+VW", "short code"),
        ("8Q330000+", "padded"),
        ("8Q336FQX+", "fewer than 10"),
        ("", "fewer than 10"),
        ("8Q336FQA+VW", "has 'A'"),
        ("8Q336FQXV+W", "after its eighth"),
        ("FQ336FQX+VW", "off the globe"),
        ("8W336FQX+VW", "off the globe"),
    ],
)
def test_a_plus_code_that_is_no_cell_is_refused(refuses, code, words):
    refuses(CellError, words, "from_pluscode", code)
