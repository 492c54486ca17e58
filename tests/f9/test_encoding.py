import math
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import psycopg
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridsql import CoordinateError, f9
from gridsql.f9.bands import BANDS

SOUTH_POLE = 300_626_092_559


def in_sql(db, function, kind, points):
    query = f"SELECT gridsql.{function}(x, y) FROM unnest(%s::{kind}[], %s::{kind}[]) AS p (x, y)"
    return [value for (value,) in db.execute(query, [list(axis) for axis in zip(*points, strict=True)])]


@pytest.mark.parametrize(("number", "kind"), [(Decimal, "numeric"), (float, "float8")])
def test_the_authors_fixture_holds(db, conformance, number, kind):
    rows = conformance("f9grid_upstream.csv")
    points = [(number(row["lng"]), number(row["lat"])) for row in rows]
    cells, positions, widths = ([int(row[name]) for row in rows] for name in ("cell", "position", "k"))
    assert [f9.encode(*point) for point in points] == cells
    assert f9.encode_many(*zip(*points, strict=True)).tolist() == cells
    assert [f9.position(*point) for point in points] == positions
    assert [f9.band(cell).k for cell in cells] == widths
    assert in_sql(db, "f9_encode", kind, points) == cells
    assert in_sql(db, "f9_position", kind, points) == positions


@pytest.mark.parametrize(
    ("lng", "lat", "cell"),
    [
        (12, 90, 0),
        (0, 89.999625, 0),
        (0, 89.9996, 1),
        (-0.01, 89.9996, 10),
        (77, -90, SOUTH_POLE),
        (0, -89.999625, SOUTH_POLE - 10),
        # Step 240,000 of the band that the specification lists as (3, 156411, 70066646280).
        (0, 0, 70_066_646_280 + (240_000 - 156_411) * 960_000),
        (180, 0, 70_066_646_280 + (240_000 - 156_411) * 960_000 + 480_000),
        (-180, 0, 70_066_646_280 + (240_000 - 156_411) * 960_000 + 480_000),
    ],
)
def test_the_specifications_key_cases(db, lng, lat, cell):
    assert f9.encode(lng, lat) == f9.encode(float(lng), float(lat)) == cell
    assert db.execute(f"SELECT gridsql.f9_encode({lng}, {lat})").fetchone() == (cell,)


def test_the_band_table_has_the_specifications_rows(db):
    rows = db.execute("SELECT * FROM gridsql.f9_band ORDER BY step_start").fetchall()
    assert rows == list(BANDS)
    assert len(rows) == 263
    listed = {(23040, 20, 1151), (12, 33798, 3596894280), (4, 323591, 230559446280), (2880000, 480000, SOUTH_POLE)}
    assert listed <= {(k, step, index) for k, step, _, index, _ in rows}


def test_a_float_encodes_as_the_decimal_that_it_prints_as(db):
    rng = random.Random(1)
    texts = [(f"{rng.uniform(-360, 360):.{n}f}", f"{rng.uniform(-90, 90):.{n}f}") for n in (2, 3, 6) * 2000]
    floats = [(float(x), float(y)) for x, y in texts]
    for name in ("encode", "position"):
        exact = [getattr(f9, name)(*point) for point in texts]
        assert [getattr(f9, name)(*point) for point in floats] == exact
        assert in_sql(db, f"f9_{name}", "float8", floats) == exact
        assert in_sql(db, f"f9_{name}", "numeric", texts) == exact


def test_a_corner_is_in_its_cell_and_the_doubles_before_it_are_not(db, cells):
    corners = [f9.bounds(cell)[:2] for cell in cells]
    assert [f9.encode(*corner) for corner in corners] == cells
    ordinary = list(zip(cells, corners, strict=True))[1:-1]
    west = [(math.nextafter(x, -999), y) for _, (x, y) in ordinary]
    south = [(x, math.nextafter(y, -999)) for _, (x, y) in ordinary]
    assert [f9.bounds(f9.encode(*point)).east % 360 for point in west] == [x % 360 for _, (x, _) in ordinary]
    assert [f9.bounds(f9.encode(*point)).north for point in south] == [y for _, (_, y) in ordinary]

    points = corners + west + south
    expected = [f9.encode(*point) for point in points]
    assert f9.encode_many(*zip(*points, strict=True)).tolist() == expected
    assert in_sql(db, "f9_encode", "float8", points) == expected
    assert in_sql(db, "_f9_encode", "float8", points) == expected
    assert in_sql(db, "f9_encode_stored", "float8", points) == expected


@given(st.floats(-180, 180, exclude_max=True), st.floats(-90, 90))
def test_a_cell_contains_its_point(db, lng, lat):
    cell = f9.encode(lng, lat)
    west, south, east, north = f9.bounds(cell)
    assert south <= lat < north or lat == north == 90
    assert west <= lng < east if west < east else lng >= west or lng < east
    assert in_sql(db, "f9_encode", "float8", [(lng, lat)]) == [cell]


def test_longitudes_wrap_in_whole_units():
    assert f9.encode(186.06, 16.06) == f9.encode("-173.94", "16.06") == f9.encode(Fraction(-8697, 50), Decimal("16.06"))
    assert f9.encode(360.0, 1.0) == f9.encode(-360.0, 1.0) == f9.encode(-0.0, 1.0)


def test_encode_many_takes_pandas_columns_and_keeps_shapes():
    frame = pd.DataFrame({"lng": [121.5, -74.0], "lat": pd.array([31, 40], dtype="Int64")})
    assert f9.encode_many(frame.lng, frame.lat).tolist() == [f9.encode(121.5, 31), f9.encode(-74, 40)]
    assert f9.encode_many(np.zeros((2, 3)), 90).tolist() == [[0] * 3] * 2
    assert f9.encode_many([], []).tolist() == []
    with pytest.raises(CoordinateError, match=r"latitude NaN is not a finite number \(at index 1\)"):
        f9.encode_many([1, 2], [3, math.nan])


@pytest.mark.parametrize("name", ["encode", "position"])
@pytest.mark.parametrize(
    ("lng", "lat", "words"),
    [
        (math.nan, 0.0, "longitude NaN is not a finite"),
        (0.0, math.nan, "latitude NaN is not a finite"),
        (0.0, -math.inf, "latitude -Infinity is not a finite"),
        (1e300, 0.0, r"longitude 1e\+300 is outside"),
        (31.5, 130.0, "latitude 130 is outside .* swapped"),
        (120.0, 90.00000000000001, r"latitude 90.00000000000001 is outside \[-90, 90\]$"),
        (Decimal("360.0000000000000000001"), Decimal(0), "longitude 360.0000000000000000001 is outside"),
        (Decimal("NaN"), Decimal(0), "longitude NaN"),
    ],
)
def test_a_bad_point_is_refused(refuses, name, lng, lat, words):
    refuses(CoordinateError, words, name, lng, lat)


@pytest.mark.parametrize(
    "call",
    ["(116, 40)", "(116.0, 40)", "(116, 40.0)", "('116', '40')", "(lat => 40, lng => 116.0)", "(116::real, 40.0)"],
)
def test_calls_resolve_with_no_cast(db, call):
    found = db.execute(f"SELECT gridsql.f9_encode{call}, gridsql.f9_position{call}").fetchone()
    assert found == (f9.encode(116, 40), f9.position(116, 40))


def test_null_gives_null(db):
    assert in_sql(db, "f9_encode", "float8", [(None, 1.0), (1.0, None), (None, 89.0)]) == [None] * 3


@pytest.mark.usefixtures("postgis")
class TestPoints:
    @pytest.mark.parametrize("cast", ["", "::public.geometry", "::public.geography"])
    @pytest.mark.parametrize("srid", ["", "SRID=4326;", "SRID=4490;"])
    def test_a_point_encodes_as_its_coordinates(self, db, cast, srid):
        query = f"SELECT gridsql.f9_encode_point(%(p)s{cast}), gridsql.f9_position_point(%(p)s{cast})"
        found = db.execute(query, {"p": f"{srid}POINT(-73.98 16.06)"}).fetchone()
        assert found == (f9.encode("-73.98", "16.06"), f9.position("-73.98", "16.06"))

    def test_an_empty_point_gives_null(self, db):
        assert db.execute("SELECT gridsql.f9_encode_point('POINT EMPTY')").fetchone() == (None,)

    @pytest.mark.parametrize(
        ("geom", "words"), [("SRID=3857;POINT(1 2)", "ST_Transform"), ("LINESTRING(0 0, 1 1)", "LineString is not a")]
    )
    def test_other_geometries_are_refused(self, db, geom, words):
        with pytest.raises(psycopg.DataError, match=words):
            db.execute("SELECT gridsql.f9_encode_point(%s)", [geom])
