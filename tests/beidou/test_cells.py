import math
import random

import pytest
from pyproj import Geod

from gridsql import CellError, beidou
from gridsql.beidou.codes import allowed_after


def test_bounds_of_the_corners_in_annex_b(grid):
    assert grid.bounds("N50J") == (114, 36, 120, 40)
    assert grid.bounds("N50J47") == (116, 39.5, 116.5, 40)
    assert grid.bounds("S11J47") == (-116.5, -40, -116, -39.5)
    assert grid.bounds("N50J47539B8")[:2] == ((116 * 3600 + 18 * 60 + 44) / 3600, (39 * 3600 + 59 * 60 + 32) / 3600)


def test_the_example_of_table_1_is_a_level_10_cell(grid):
    assert grid.level("N36J93078B3101524314") == 10
    assert grid.encode(*grid.center("N36J93078B3101524314")) == "N36J93078B3101524314"


def test_polar_bounds_and_centres(grid):
    assert grid.bounds("S000") == (-180, -90, 180, -88)
    assert grid.bounds("N00002") == (120, 89, -120, 89.5)
    assert grid.bounds("N00020") == (120, 88, 180, 88.5)
    assert grid.bounds("N000211") == (-180, 88, -150, 88.25)
    assert grid.center("S00000") == (0, -90)
    assert grid.center("N00002") == (-180, 89.25)


def test_a_cell_contains_its_point(grid, points):
    codes = [beidou.encode(lng, lat, 1 + index % 10) for index, (lng, lat) in enumerate(points)]
    for (lng, lat), (west, south, east, north) in zip(points, grid.each("bounds", codes), strict=True):
        slack = 1e-13 if abs(lng) > 180 else 0  # wrapping a float here is not exact
        east += 360 * (west > east)
        assert south <= lat <= north
        assert any(west - slack <= lng + turn <= east + 1e-13 * (east > 180) + slack for turn in (-360, 0, 360, 720))


def test_the_centre_and_the_owned_corner_encode_back(grid, codes):
    levels = grid.each("level", codes)
    assert grid.each("encode", *zip(*grid.each("center", codes), strict=True), levels) == codes
    corners = [
        # Longitude 0 is east and latitude 0 is north, so a cell on their other side starts just past them.
        (west if west >= 0 else min(east, -5e-324), south if south >= 0 else min(north, -5e-324))
        for west, south, east, north in grid.each("bounds", codes)
    ]
    assert grid.each("encode", *zip(*corners, strict=True), levels) == codes


def test_sql_equals_python(sql, db, codes):
    assert sql.each("bounds", codes) == [beidou.bounds(code) for code in codes]
    assert sql.each("center", codes) == [beidou.center(code) for code in codes]
    assert sql.each("area", codes) == pytest.approx([beidou.area(code) for code in codes], rel=1e-13, abs=0)
    differ = "SELECT c FROM unnest(%s::text[]) c WHERE gridsql._beidou_extent(c) <> gridsql._beidou_plain_extent(c)"
    assert db.execute(differ, [codes]).fetchall() == []


@pytest.mark.parametrize("code", ["N50J", "S01V00", "N50J47539B8", "N00012", "S000"])
def test_area_agrees_with_pyproj(grid, code):
    west, south, east, north = grid.bounds(code)
    lngs = [west + (east - west) * step / 4000 for step in range(4001)]
    area, _ = Geod(ellps="GRS80").polygon_area_perimeter(lngs + lngs[::-1], [south] * 4001 + [north] * 4001)
    assert grid.area(code) == pytest.approx(abs(area), rel=1e-6)


def test_the_smallest_cap_is_a_disc(grid):
    radius = 6_399_593.6259 * math.radians(1 / 7_372_800)  # the ellipsoid's radius of curvature at a pole
    assert grid.area("N" + "0" * 19) == pytest.approx(math.pi * radius**2, rel=1e-6)


def test_case_and_space_around_a_code_do_not_matter(grid):
    assert grid.is_valid(" n50j47539b8\r\n")
    assert grid.parent("\tn50j47539b8 ", 5) == "N50J47539B8"


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("", "BeiDou code '' has length 0; expected 4, 6, 7, 9, 11, 12, 14, 16, 18 or 20"),
        ("N50J4", "'N50J4' has length 5"),
        ("N50J47539B8255340000" + "0" * 100, "...' has length 120"),
        ("E50J", "BeiDou code 'E50J' has 'E' at position 1; expected one of NS"),
        ("ſ50J", "has 'ſ' at position 1"),
        ("N５0J", "has '５' at position 2"),
        ("N61A", "has '1' at position 3; expected one of 0"),
        ("N00A", "has 'A' at position 4; expected one of 0"),
        ("N50W", "has 'W' at position 4; expected one of ABCDEFGHIJKLMNOPQRSTUV"),
        ("N50JC7", "has 'C' at position 5; expected one of 0123456789AB"),
        ("N50J 47", "has ' ' at position 5"),
        ("N50J476", "has '6' at position 7; expected one of 012345"),
        ("N50J4753A", "has 'A' at position 9; expected one of 0123456789"),
        ("N00040", "has '4' at position 5; expected one of 0123"),
        ("N00000010", "has '0' at position 9; expected one of 123456789ABCDE"),
        ("S00000000001", "has '1' at position 12; expected one of 023"),
        ("N0000000000000000070", "has '0' at position 20; expected one of 1234567"),
    ],
)
def test_a_malformed_code_is_named(grid, code, message):
    assert grid.is_valid(code) is False
    for name in ("bounds", "center", "area", "level", "to_key", "key_range", "children", "neighbors", "ancestors"):
        with grid.refuses(CellError, message):
            getattr(grid, name)(code)


def test_the_pattern_agrees_with_the_digit_tables(grid, codes):
    rng = random.Random(1)
    texts = [
        code[:at] + rng.choice("0012345789ABEFVW") + code[at + 1 :]
        for code in codes[:20] * 30 + codes
        for at in [rng.randrange(len(code))]
    ]
    expected = [all(character in allowed_after(text[:at]) for at, character in enumerate(text)) for text in texts]
    assert grid.each("is_valid", texts) == expected
    assert 200 < sum(expected) < len(texts) - 200


def test_the_fast_sql_check_agrees_with_the_pattern_on_every_character(sql):
    codes = ["N01A0000000000000000", "S60VB75E9EE377777777", "N10F475"]
    texts = [
        code[:at] + new + code[at + 1 :] for code in codes for at in range(len(code)) for new in "0123456789ABCDEFVW"
    ]
    texts += [code[:length] for code in codes for length in range(20)] + [codes[0] + "00"]
    assert sql.each("is_valid", texts) == [beidou.is_valid(text) for text in texts]


@pytest.mark.parametrize("value", [None, 5, b"N50J"])
def test_only_text_is_a_code(value):
    assert not beidou.is_valid(value)
    with pytest.raises(CellError, match="is not text"):
        beidou.bounds(value)
