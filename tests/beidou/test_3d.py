import math
import random
from decimal import Decimal, localcontext

import numpy as np
import pytest

from gridsql import CellError, CoordinateError, LevelError, beidou, beidou3d

both_conventions = pytest.mark.parametrize("heights", ["standard", "bitfield"])


@pytest.fixture(scope="module")
def places(points):
    rng = random.Random(4)

    def height():
        return rng.choice(
            [0.0, rng.uniform(-1, 1), rng.uniform(-500, 9000), rng.uniform(-6.3e6, 0), 10 ** rng.uniform(3, 8.72)]
        )

    return [(lng, lat, height()) for lng, lat in points[:500]]


def cells(places, heights):
    return [beidou3d.encode(*place, 1 + index % 10, heights) for index, place in enumerate(places)]


def test_the_example_of_table_1(grid3d):
    code = "N036J0093000780B3010010520430140"
    assert grid3d.to_2d(code) == "N36J93078B3101524314"
    assert grid3d.level(code) == 10
    assert grid3d.encode(*beidou.center("N36J93078B3101524314"), 0) == code


def test_layer_thicknesses_of_section_6_1(grid3d):
    # The standard gives the arc at the equator. Layers thicken with height, so the first is within 2% of it.
    arcs = [445_280, 55_660, 27_830, 1_850, 123.69, 61.84, 7.73, 0.97, 0.121, 0.015]
    tops = [grid3d.bounds(grid3d.encode(0, 0, 0, level))[5] for level in range(1, 11)]
    assert tops == pytest.approx(arcs, rel=0.03)


@both_conventions
def test_the_range_is_that_of_annex_c_2(grid3d, heights):
    for level in (1, 4, 10):
        highest, lowest = (grid3d.encode(0, 0, height, level, heights) for height in (528_680_171.0, -6_302_106.7223))
        assert grid3d.bounds(highest, heights)[5] == pytest.approx(528_680_171.1252437, abs=1e-4)
        assert grid3d.bounds(lowest, heights)[4] == pytest.approx(-6_302_106.722602182, abs=2e-4)
        assert grid3d.above(highest, heights) is grid3d.below(lowest, heights) is None


def test_formula_c_13_starts_a_level_2_layer(grid3d):
    assert grid3d.bounds(grid3d.encode(0, 0, 519_501_835, 2))[4] == pytest.approx(519_501_834.1582395, abs=1e-4)


@pytest.mark.parametrize(
    ("file", "column", "heights"),
    [("beidou_peer.csv", "code3d_bitfield", "bitfield"), ("beidou_edges.csv", "code3d", "standard")],
)
@pytest.mark.parametrize("number", [Decimal, float])
def test_conformance(grid3d, conformance, file, column, heights, number):
    rows = conformance(file)
    axes = [[number(row[axis]) for row in rows] for axis in ("lng", "lat", "height")]
    expected = [row[column] for row in rows]
    assert grid3d.each("encode", *axes, [10] * len(rows), [heights] * len(rows)) == expected
    assert beidou3d.encode_many(*axes, heights=heights).tolist() == expected


def test_the_conventions_agree_within_1839_metres(grid3d):
    def same(height):
        return grid3d.encode(1, 2, height) == grid3d.encode(1, 2, height, heights="bitfield")

    assert [same(height) for height in (-1840, -1839, 0, 1839, 1840)] == [False, True, True, True, False]


@both_conventions
def test_a_cell_holds_its_point_its_centre_and_its_bottom_but_not_its_top(grid3d, places, heights):
    codes, names = cells(places, heights), [heights] * len(places)
    lngs, lats, given = zip(*places, strict=True)
    levels = grid3d.each("level", codes)
    bounds = grid3d.each("bounds", codes, names)
    assert bounds == [beidou3d.bounds(code, heights) for code in codes]
    assert all(box[4] <= height < box[5] for box, height in zip(bounds, given, strict=True))
    assert grid3d.each("to_2d", codes) == [beidou.encode(*row) for row in zip(lngs, lats, levels, strict=True)]
    assert grid3d.each("encode", *zip(*grid3d.each("center", codes, names), strict=True), levels, names) == codes

    def at(height_of):
        return grid3d.each("encode", lngs, lats, [height_of(*box[4:]) for box in bounds], levels, names)

    assert at(lambda bottom, top: bottom) == at(lambda bottom, top: math.nextafter(top, -math.inf)) == codes
    assert at(lambda bottom, top: top) == grid3d.each("above", codes, names)
    assert at(lambda bottom, top: math.nextafter(bottom, -math.inf)) == grid3d.each("below", codes, names)


def test_decimal_heights_are_exact_beside_an_edge(grid3d):
    # One degree's worth of layers ends at exactly r0 * pi / 180, by C.2.
    with localcontext(prec=60):
        edge = 6378137 * Decimal("3.141592653589793238462643383279502884197169399375") / 180
        under, over = edge - Decimal("1e-30"), edge + Decimal("1e-30")
    assert [grid3d.encode(0, 0, height, 2) for height in (under, over)] == ["N031A00001", "N031A00002"]
    assert grid3d.encode(0, 0, Decimal("-1e-400"), 1) == grid3d.encode(0, 0, -5e-324, 1) == "N131A00"


def test_above_and_below_cross_the_surface(grid3d):
    assert grid3d.below("N050J00") == "N150J00"
    assert grid3d.above("N150J00") == "N050J00"
    assert grid3d.below("N031A" + "0" * 27) == "N131A" + "0" * 26 + "1"


@both_conventions
def test_children_fill_their_parent(grid3d, places, heights):
    hard = [(0, 90, -0.01, 9), (0, 0, 5.28e8, 1), (0, 0, -6.3021e6, 1), (0, 0, 0, 10)]
    for code in cells(places[:20], heights) + [beidou3d.encode(*row, heights) for row in hard]:
        children, level = grid3d.children(code, heights), beidou3d.level(code)
        assert children == sorted(set(children))
        assert sorted({beidou3d.to_2d(child) for child in children}) == beidou.children(beidou3d.to_2d(code))
        if level < 10:
            assert grid3d.parent(children[-1], level) == code
            stack = sorted(beidou3d.bounds(c, heights)[4:] for c in children if c[:-1] == children[0][:-1])
            bottom, top = beidou3d.bounds(code, heights)[4:]
            assert [layer[0] for layer in stack] + [top] == [bottom] + [layer[1] for layer in stack]


@both_conventions
def test_encode_many_equals_encode(places, heights):
    places = places + [(0, 0, beidou3d.bounds(code, heights).bottom) for code in cells(places, heights)]
    for level in (3, 10):
        many = beidou3d.encode_many(*np.array(places).T, level, heights)
        assert many.tolist() == [beidou3d.encode(*place, level, heights) for place in places]


def test_encode_many_broadcasts_and_names_a_bad_height():
    assert beidou3d.encode_many(116, 39, [[1], [-1]], 1).tolist() == [["N050J00"], ["N150J00"]]
    assert beidou3d.encode_many([], [], []).shape == (0,)
    with pytest.raises(CoordinateError, match=r"height NaN .* index 1"):
        beidou3d.encode_many(0, 0, [1, math.nan])
    with pytest.raises(CoordinateError, match="do not match"):
        beidou3d.encode_many([1, 2], 0, [1, 2, 3])


@pytest.mark.parametrize("number", [float, Decimal])
@pytest.mark.parametrize("height", ["NaN", "Infinity", "528680172", "-6302106.723", "-7000000"])
def test_a_bad_height_is_refused(grid3d, number, height):
    reason = "outside the grid" if height[-1].isdigit() else "not a finite number"
    with grid3d.refuses(CoordinateError, f"height {height} is {reason}"):
        grid3d.encode(0, 0, number(height))


@pytest.mark.parametrize(
    ("code", "heights", "message"),
    [
        ("N050J0", "standard", "'N050J0' has length 6; expected 7, 10,"),
        ("N50J475", "standard", "has '5' at position 2; expected one of 01"),
        ("N050J64", "standard", "has '4' at position 7; expected one of 0123"),
        ("N050J00C70", "standard", "has 'C' at position 8; expected one of 0123456789AB"),
        ("N050J0047052", "bitfield", "has '2' at position 12; expected one of 01"),
        (
            "N050J004705039F",
            "standard",
            "position 15; expected one of 0123456789ABCDE, unless the code was written with heights 'bitfield'",
        ),
        ("N050J57", "bitfield", "has no height under heights 'bitfield': the grid spans about"),
        ("N131A" + "0" * 27, "standard", "has no height under heights 'standard': its layer is empty"),
    ],
)
def test_a_malformed_code_is_named(grid3d, code, heights, message):
    assert grid3d.is_valid(code, heights) is False
    for call in (grid3d.bounds, grid3d.center, grid3d.children, grid3d.above, grid3d.below):
        with grid3d.refuses(CellError, message):
            call(code, heights)


def test_what_needs_no_convention_takes_either(grid3d):
    assert grid3d.is_valid(" n050j004705039f ", "bitfield")
    assert grid3d.to_2d(" n050j004705039f ") == "N50J47539"
    assert grid3d.parent("N050J004705039F", 1) == "N050J00"
    assert grid3d.level("N050F63") == 1
    with grid3d.refuses(LevelError, "N050J00 is at level 1, so it has no parent at level 2"):
        grid3d.parent("N050J00", 2)


def test_an_unknown_convention_is_refused(grid3d):
    for call in (lambda name: grid3d.encode(0, 0, 0, 1, name), lambda name: grid3d.is_valid("N050J00", name)):
        with grid3d.refuses(CellError, "heights 'bits' is neither 'standard' nor 'bitfield'"):
            call("bits")
