import random

import pytest

from gridsql import CellError, LevelError, beidou


def test_the_example_of_table_1(grid):
    assert grid.resolve("N50J475492E-10") == grid.resolve(" n50j475492e~10 ") == "N50J475493E"
    assert grid.refer("N50J475493E", "n50j475492e") == "N50J475492E-10"


def test_conformance(grid, conformance):
    targets, references, codes = zip(*(row.values() for row in conformance("beidou_reference_peer.csv")), strict=True)
    assert grid.each("refer", targets, references) == list(codes)
    assert grid.each("resolve", codes) == list(targets)


@pytest.mark.parametrize(("lng", "lat"), [(116, 40), (-116, 40), (-116, -40), (116, -40), (0, 0), (180, 0)])
def test_spans_are_compass_directions_everywhere(grid, lng, lat):
    def cell(east, north):
        return beidou.encode(lng + (east + 0.5) / 900, lat + (north + 0.5) / 900, 5)

    steps = {(7, 2): "72", (-1, 3): "A3", (-7, -7): "GG", (0, -2): "0B"}
    assert {step: grid.refer(cell(*step), cell(0, 0))[-2:] for step in steps} == steps


def test_a_finer_span_counts_from_the_corner_nearest_the_origin(grid):
    assert grid.refer("N50J475493E357", "N50J475492E") == "N50J475492E-10-11-57"
    assert grid.refer("S11J475493E357", "S11J475492E") == "S11J475492E-A0-AA-EG"


def test_a_finer_span_may_leave_its_cell(grid):
    assert grid.resolve("N50J475492E-00-20") == "N50J475493E0"


def test_resolve_undoes_refer(grid, points):
    rng, targets, references = random.Random(6), [], []
    for lng, lat in [point for point in points if abs(point[0]) < 359 and abs(point[1]) < 87.9][:500]:
        level = rng.randint(5, 10)
        west, _, east, _ = beidou.bounds(beidou.encode(0, 0, level))
        references.append(beidou.encode(lng, lat, level))
        east, north = (rng.uniform(-6.9, 6.9) * (east - west) for _ in "xy")
        targets.append(beidou.encode(lng + east, lat + north, rng.randint(level, 10)))
    codes = grid.each("refer", targets, references)
    assert codes == [beidou.refer(*pair) for pair in zip(targets, references, strict=True)]
    assert grid.each("resolve", codes) == targets


@pytest.mark.parametrize(
    ("target", "reference", "error", "message"),
    [
        ("N50J475499E", "N50J475491E", CellError, "N50J475499E is 8 cells from N50J475491E, and a reference reaches 7"),
        ("N50J47549", "N50J47549", LevelError, "a reference must be at level 5 or finer"),
        ("N50J475491E", "N50J475491E0", LevelError, "coarser than its reference"),
        ("N0001000000", "N31V07409EE", CellError, "N0001000000 is a polar cell"),
        ("N31V07409EE", "N0001000000", CellError, "N0001000000 is a polar cell"),
    ],
)
def test_what_cannot_be_referred_to(grid, target, reference, error, message):
    with grid.refuses(error, message):
        grid.refer(target, reference)


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        ("N50J475492E", CellError, "does not end in a span such as -20"),
        ("N50J475492E-1", CellError, "does not end in a span such as -20"),
        ("N50J475492E-18", CellError, "has '8' at position 14; expected one of 01234567ABCDEFG"),
        ("N50J475492E-101", CellError, "has '1' at position 15; expected one of -~"),
        ("N50Z475492E-10", CellError, "has 'Z' at position 4"),
        ("N50J47549-10", LevelError, "a reference must be at level 5 or finer"),
        ("N50J475492E" + "-00" * 7, LevelError, "goes below level 10"),
        ("N50J475492E" + "-00" * 7 + "???" * 999, LevelError, "goes below level 10"),
        ("N31V07409EE-01", CellError, "leads to a polar cell"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_malformed_reference_code_is_named(grid, text, error, message):
    with grid.refuses(error, message):
        grid.resolve(text)
