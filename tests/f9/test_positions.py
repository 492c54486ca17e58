import random

import pytest
from pyproj import Geod

from gridsql import CellError, f9

SOUTH_POLE = 300_626_092_559
NINTHS = (4, 9, 2, 3, 5, 7, 8, 1, 6)
# Section 7.3, with the searches of 7.6 followed through: the original cell, from the present one.
MATCHES = {
    4: ". . e . . e s s se",
    9: ". . . . . . s s s",
    2: "w . . w . . sw s s",
    3: ". . e . . e . . e",
    5: ". . . . . . . . .",
    7: "w . . w . . w . .",
    8: "n n ne . . e . . e",
    1: "n n n . . . . . .",
    6: "nw n n w . . w . .",
}


def recovered_in_sql(db, fixes, kind="float8"):
    query = f"SELECT gridsql.f9_recover(x, y, p) FROM unnest(%s::{kind}[], %s::{kind}[], %s::int[]) AS f (x, y, p)"
    return [cell for (cell,) in db.execute(query, [list(column) for column in zip(*fixes, strict=True)])]


def test_the_ninths_are_laid_out_as_in_the_specification():
    assert tuple(f9.position(0.0001 + n % 3 * 0.000125, 0.0003 - n // 3 * 0.000125) for n in range(9)) == NINTHS
    assert (f9.position(33, 90), f9.position(33, -90)) == (1, 9)


def test_a_ninths_corner_has_its_code(db, cells):
    pairs = [(cell, code) for cell in cells[1:-1] for code in NINTHS] + [(0, 1), (SOUTH_POLE, 9)]
    boxes = [f9.position_bounds(*pair) for pair in pairs]
    assert [(f9.encode(*box[:2]), f9.position(*box[:2])) for box in boxes] == pairs
    query = """SELECT b.*, gridsql.f9_position(west, south)
               FROM unnest(%s::bigint[], %s::int[]) AS p (cell, code), gridsql.f9_position_bounds(cell, code) AS b"""
    found = db.execute(query, [list(column) for column in zip(*pairs, strict=True)]).fetchall()
    assert found == [(*box, code) for box, (_, code) in zip(boxes, pairs, strict=True)]
    assert all(f9.position_bounds(cell, 2)[2:] == f9.bounds(cell)[2:] for cell in cells[1:-1])


@pytest.mark.parametrize("point", [(121.5, 31.24), (0, 0), (179.9999, -50), (-0.00001, 70)])
def test_recovery_follows_the_matching_matrix(db, point):
    cell = f9.encode(*point)
    fixes = [(*f9.position_bounds(cell, now)[:2], before) for before in MATCHES for now in NINTHS]
    expected = [cell if way == "." else f9.neighbor(cell, way) for row in MATCHES.values() for way in row.split()]
    assert [f9.recover(*fix) for fix in fixes] == expected
    assert recovered_in_sql(db, fixes) == expected


def test_a_drift_of_11_metres_is_undone_also_at_band_edges(db, cells):
    rng, wgs84 = random.Random(7), Geod(ellps="WGS84")
    starts = [f9.position_bounds(cell, rng.choice(NINTHS))[:2] for cell in cells if abs(f9.center(cell).lat) < 89.99]
    fixes = [(*wgs84.fwd(*start, rng.uniform(0, 360), 11)[:2], f9.position(*start)) for start in starts]
    expected = [f9.encode(*start) for start in starts]
    assert [f9.recover(*fix) for fix in fixes] == expected
    assert recovered_in_sql(db, fixes) == expected
    assert recovered_in_sql(db, [(repr(x), repr(y), code) for x, y, code in fixes], "numeric") == expected


def test_next_to_a_pole_only_the_poles_code_is_recovered(db):
    fixes = [(5.0, 89.9995, 1), (5.0, 89.9995, 5), (5.0, -89.99951, 9), (5.0, -89.99951, 1), (5.0, -89.9995, 5)]
    expected = [0, None, SOUTH_POLE, None, SOUTH_POLE - 10]
    assert [f9.recover(*fix) for fix in fixes] == recovered_in_sql(db, fixes) == expected


def test_a_code_that_does_not_exist_is_refused(refuses):
    refuses(CellError, "position code 0 is not", "recover", 1.0, 2.0, 0)
    refuses(CellError, "position code 10 is not", "position_bounds", 5, 10)
    refuses(CellError, "polar cell 0 has position code 1 alone", "position_bounds", 0, 5)
