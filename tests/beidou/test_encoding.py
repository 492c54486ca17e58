import math
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from gridsql import CoordinateError, LevelError, beidou
from gridsql.beidou.encoding import plain_code_at
from gridsql.beidou.grid import unit_x, unit_y

UNITS = 7_372_800


def degrees(d, m, s):
    return d + m / 60 + s / 3600


def test_annex_b_example_at_each_level(grid):
    expected = "N50J N50J47 N50J475 N50J47539 N50J47539B8 N50J47539B82 N50J47539B8255 N50J47539B825534".split()  # noqa: SIM905
    assert [grid.encode(degrees(116, 18, 45.37), degrees(39, 59, 35.38), n) for n in range(1, 9)] == expected


@pytest.mark.parametrize(
    ("east_seconds", "north_seconds", "code"),
    [(14.3184, 56.1444, "N50J475493E"), (5.9808, 59.7012, "N50J475491E"), (9.3540, 56.5260, "N50J475492E")],
)
def test_the_places_of_section_8(grid, east_seconds, north_seconds, code):
    assert grid.encode(degrees(116, 19, east_seconds), degrees(39, 59, north_seconds), 5) == code


@pytest.mark.parametrize(
    ("lng", "lat", "code"),
    [
        (0, 0, "N31A0000000000000000"),
        (-0.0, -0.0, "N31A0000000000000000"),
        (360, 0, "N31A0000000000000000"),
        (-360, 0, "N31A0000000000000000"),
        (-5e-324, -5e-324, "S30A0000000000000000"),
        (-6, 0, "N29A0000000000000000"),
        (354, -4, "S29B0000000000000000"),
        (180, 0, "N01AB01E0E0170707070"),
        (-180, 0, "N01AB01E0E0170707070"),
        (12, 90, "N0000000000000000000"),
        (-170, -90, "S0000000000000000000"),
        (0, 88, "N0001000000000000000"),
    ],
)
def test_who_owns_an_edge(grid, lng, lat, code):
    assert grid.encode(lng, lat) == grid.encode(float(lng), float(lat)) == code
    assert grid.encode(Decimal(repr(lng)), Decimal(repr(lat))) == code
    assert grid.encode_key(float(lng), float(lat)) == grid.to_key(code)


@pytest.mark.parametrize("pole", [1, -1])
def test_figure_10(grid, pole):
    figure = {88.2: "10 11 20 21 31 30", 88.7: "12 13 22 23 33 32", 89.2: "01 01 02 02 03 03", 89.7: "00 " * 5 + "00"}
    for lat, row in figure.items():
        assert " ".join(grid.encode(lng, pole * lat, 2)[4:] for lng in (30, 90, 150, -150, -90, -30)) == row


def test_a_cap_counts_rows_from_the_pole_and_columns_eastward(grid):
    assert [grid.encode(lng, 89.6, 3) for lng in (10, 130, -10)] == ["N000001", "N000002", "N000003"]
    assert grid.encode(-1, degrees(89, 57, 30), 4) == "N000000E2"
    assert [grid.encode(lng, degrees(89, 59, 57), 6)[-2:] for lng in (90, -90)] == ["02", "03"]


@pytest.mark.parametrize("file", ["beidou_peer.csv", "beidou_edges.csv"])
@pytest.mark.parametrize("number", [Decimal, float])
def test_conformance(grid, conformance, file, number):
    rows = conformance(file)
    lngs, lats = ([number(row[axis]) for row in rows] for axis in ("lng", "lat"))
    expected = [row["code"] for row in rows]
    assert grid.each("encode", lngs, lats) == expected
    assert grid.each("from_key", grid.each("encode_key", lngs, lats)) == expected
    assert beidou.encode_many(lngs, lats).tolist() == expected


@pytest.fixture(scope="module")
def near_lines(points):
    """The nearest doubles to grid lines of every level, and doubles on each side of them, out past the SQL guard."""
    found, rng = [], random.Random(5)
    for index, (lng, lat) in enumerate(points[:400]):
        per_degree = (2, 12, 60, 900, 1800, 14400, 115200, UNITS)[index % 8]
        x, y = round(lng * per_degree) / per_degree, round(lat * per_degree) / per_degree
        for steps in (*range(-4, 5), -rng.randrange(5, 20), -rng.randrange(20, 200)):
            found += [(x + steps * math.ulp(x), lat), (lng, y + steps * math.ulp(y))]
    return [(lng, lat) for lng, lat in found if abs(lng) <= 360 and abs(lat) <= 90]


def test_every_fast_path_equals_the_plain_encoder(grid, points, near_lines):
    lngs, lats = zip(*points, *near_lines, strict=True)
    levels = [10 if index % 3 else 1 + index % 10 for index in range(len(lngs))]
    expected = [plain_code_at(unit_x(x), unit_y(y), n) for x, y, n in zip(lngs, lats, levels, strict=True)]
    assert grid.each("encode", lngs, lats, levels) == expected
    assert grid.each("encode_key", lngs, lats, levels) == [beidou.to_key(code) for code in expected]


def test_the_sql_lookups_equal_the_plain_encoder_across_their_tables(db):
    query = """
        SELECT count(*) FILTER (WHERE gridsql.beidou_encode(lng, lat) <> code
                                   OR gridsql.beidou_encode_key(lng, lat) <> gridsql.beidou_to_key(code))
        FROM generate_series(0::bigint, 8191) AS n,
             LATERAL (SELECT n % 1440 * 1843200 - 1327104000 + n / 2 % 450 * 4096 + n % 4096 AS x,
                             n % 1056 * 1228800 - 648806400 + n / 2 % 300 * 4096 + n * 7 % 4096 AS y) AS unit,
             LATERAL (SELECT x / 7372800::float8 + 1e-8 AS lng, y / 7372800::float8 + 1e-8 AS lat) AS point,
             gridsql._beidou_plain_code_at(x, y, 10) AS code
    """
    assert db.execute(query).fetchone() == (0,)


def test_the_plain_sql_encoder_equals_python(db, points):
    xs, ys = [unit_x(lng) for lng, _ in points], [unit_y(lat) for _, lat in points]
    query = "SELECT gridsql._beidou_plain_code_at(x, y, 10) FROM unnest(%s::bigint[], %s::bigint[]) AS t(x, y)"
    assert [code for (code,) in db.execute(query, [xs, ys])] == [beidou.encode(*point) for point in points]


def test_decimals_are_exact_in_both(sql, points):
    lngs, lats = ([Decimal(repr(point[axis])) for point in points] for axis in (0, 1))
    levels = [1 + index % 10 for index in range(len(points))]
    expected = [beidou.encode(*row) for row in zip(lngs, lats, levels, strict=True)]
    assert sql.each("encode", lngs, lats, levels) == expected
    for name in ("encode_key", "encode_key_stored"):
        assert sql.each(name, lngs, lats, levels) == [beidou.to_key(code) for code in expected]


def test_a_two_decimal_float_means_its_decimal(grid):
    decimals = [Decimal(hundredths) / 100 for hundredths in range(-9000, 9001, 7)]
    floats = [float(value) for value in decimals]
    assert grid.each("encode", floats, floats) == grid.each("encode", decimals, decimals)


def test_a_value_just_short_of_a_line_is_not_on_it(grid):
    assert grid.encode(math.nextafter(114, 0), math.nextafter(36, 0)) == "N49IB75E9EE377777777"
    assert grid.encode(Decimal("113." + "9" * 25), Decimal("35." + "9" * 25)) == "N49IB75E9EE377777777"


def test_encode_many_equals_encode(points, near_lines):
    lngs, lats = np.array(points + near_lines).T
    assert beidou.encode_many(lngs, lats).tolist() == [beidou.encode(*point) for point in points + near_lines]


def test_encode_many_keeps_shapes_and_takes_columns_and_exact_numbers():
    assert beidou.encode_many([[116], [-116]], [39, -39], 1).tolist() == [["N50J", "S50J"], ["N11J", "S11J"]]
    assert beidou.encode_many(pd.Series([116.0], index=[7]), pd.Series([39]), 1).tolist() == ["N50J"]
    assert beidou.encode_many(["186", Fraction(-1, 3)], Decimal("1"), 1).tolist() == ["N01A", "N30A"]
    assert beidou.encode_many(116, 39, 1).item() == "N50J"
    assert beidou.encode_many([], []).shape == (0,)
    with pytest.raises(CoordinateError, match=r"latitude NaN .* index 1"):
        beidou.encode_many([1, 2], [3, math.nan])


@pytest.mark.parametrize("name", ["encode", "encode_key"])
@pytest.mark.parametrize("number", [float, Decimal])
@pytest.mark.parametrize(
    ("lng", "lat", "level", "error", "message"),
    [
        ("NaN", "0", 10, CoordinateError, "longitude NaN is not a finite number"),
        ("0", "-Infinity", 10, CoordinateError, "latitude -Infinity is not a finite number"),
        ("360.5", "0", 10, CoordinateError, "longitude 360.5 is outside [-360, 360]"),
        ("30", "130", 10, CoordinateError, "latitude 130 is outside [-90, 90]; longitude comes first"),
        ("0", "0", 11, LevelError, "level 11 is not a whole number from 1 to 10"),
        ("0", "89", 0, LevelError, "level 0 is not a whole number from 1 to 10"),
    ],
)
def test_bad_input_is_refused(grid, name, number, lng, lat, level, error, message):
    with grid.refuses(error, message):
        getattr(grid, name)(number(lng), number(lat), level)


@pytest.mark.parametrize("level", [True, 5.0, "5", None])
def test_a_level_is_an_integer(level):
    with pytest.raises(LevelError, match="is not a whole number"):
        beidou.encode(0, 0, level)


@pytest.mark.parametrize(
    "arguments", ["116, 39, 1", "116.3, 39, 1", "'116.3', '39.9', 1", "lat => 39, lng => 116.3, level => 1"]
)
def test_sql_literals_need_no_cast(db, arguments):
    query = (
        f"SELECT gridsql.beidou_encode({arguments}), gridsql.beidou_from_key(gridsql.beidou_encode_key({arguments}))"
    )
    assert db.execute(query).fetchone() == ("N50J", "N50J")


@pytest.mark.parametrize("name", ["encode", "encode_key"])
@pytest.mark.parametrize("kind", ["float8", "numeric"])
def test_sql_null_gives_null(db, name, kind):
    rows = "(NULL, 1, 10), (1, NULL, 10), (1, 1, NULL), (NULL, 89, 5)"
    query = f"SELECT gridsql.beidou_{name}(x::{kind}, y::{kind}, n) FROM (VALUES {rows}) AS t(x, y, n)"
    assert db.execute(query).fetchall() == [(None,)] * 4
