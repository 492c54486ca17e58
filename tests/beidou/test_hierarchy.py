import math

import pytest

from gridsql import CellError, LevelError, LimitError, beidou


def test_child_counts_are_the_standards(grid):
    def counts(code):
        return [len(grid.children(ancestor)) for ancestor in grid.ancestors(code)]

    assert counts("N36J93078B3101524314") == [96, 6, 150, 225, 4, 64, 64, 64, 64, 0]
    assert counts("N0001000000000000000") == [16, 4, 225, 225, 4, 64, 64, 64, 64, 0]
    assert counts("S0000000000000000000") == [16, 4, 211, 211, 3, 57, 57, 57, 57, 0]


def test_children_tile_their_parent(grid, codes):
    for code in [code for code in codes[:90] if len(code) < 20]:
        children = grid.children(code)
        assert children == sorted(set(children)) == beidou.children(code)
        assert math.fsum(grid.each("area", children)) == pytest.approx(grid.area(code), rel=1e-6, abs=0)
        lngs, lats = zip(*grid.each("center", children), strict=True)
        level = beidou.level(code)
        assert beidou.encode_many(lngs, lats, level + 1).tolist() == children


def test_parent_ancestors_and_contains(grid):
    assert grid.parent("N50J47539B8", 3) == "N50J475"
    assert grid.parent("N50J475", 3) == "N50J475"
    assert grid.ancestors("n50j475") == ["N50J", "N50J47", "N50J475"]
    assert grid.contains("n50j", "N50J475") and grid.contains(outer="N50J", inner="N50J")
    assert not grid.contains("N50J475", "N50J") and not grid.contains("N50K", "N50J475")


@pytest.mark.parametrize("cell", ["N50J47", beidou.to_key("N50J47")])
def test_a_parent_cannot_be_finer(grid, cell):
    with grid.refuses(LevelError, "N50J47 is at level 2, so it has no parent at level 3"):
        grid.parent(cell, 3)
    for level in (0, 11):
        with grid.refuses(LevelError, f"level {level} is not a whole number from 1 to 10"):
            grid.parent(cell, level)


def test_neighbors_cross_the_equator_greenwich_the_antimeridian_and_88(grid):
    assert grid.neighbors("N31A") == ["N30A", "N30B", "N31B", "N32A", "N32B", "S30A", "S31A", "S32A"]
    assert grid.neighbors("S60V") == ["S000", "S01U", "S01V", "S59U", "S59V", "S60U"]
    assert grid.neighbors("N000") == [f"N{column:02}V" for column in range(1, 61)]
    assert grid.neighbors("N00000") == ["N00001", "N00002", "N00003"]
    assert grid.neighbors("N00002") == [f"N000{digits}" for digits in ("00", "01", "03", "13", "22", "23", "33")]
    assert grid.neighbors("N00000000000") == ["N00000000002", "N00000000003"]


def test_neighbors_touch_and_are_symmetric(grid, codes):
    for code in codes[:160]:
        neighbors = grid.neighbors(code)
        assert neighbors == beidou.neighbors(code)
        west, south, east, north = beidou.bounds(code)
        for other in neighbors[:: 1 + len(neighbors) // 10]:
            assert code in beidou.neighbors(other)
            w, s, e, n = beidou.bounds(other)
            assert s <= north and south <= n
            assert (
                (w - west) % 360 <= (east - west) % 360
                or (west - w) % 360 <= (e - w) % 360
                or 360 in (e - w, east - west)
            )


def test_compact_merges_whole_families_and_drops_repeats(grid):
    cells = [*beidou.children("N50J47")[1:], *beidou.children("N50J470"), "n50j475", "N50J47539", "S01A00"]
    assert grid.compact(cells) == ["N50J47", "S01A00"]
    assert grid.compact(beidou.children("N50J")[1:]) == beidou.children("N50J")[1:]
    assert grid.compact([]) == grid.uncompact([], 3) == []


@pytest.mark.parametrize(
    ("codes", "level", "count"),
    [(["N50J", "N50K00"], 3, 582), (["S000"], 4, 63 * 225 + 211), (["N00000000"], 7, (210 * 4 + 2) * 64 + 57)],
)
def test_uncompact_undoes_compact(grid, codes, level, count):
    cells = grid.uncompact(codes + codes, level)
    assert cells == sorted(set(cells)) and len(cells) == count
    assert {beidou.level(cell) for cell in cells} == {level}
    assert grid.compact(cells) == codes


def test_uncompact_refuses_too_many_cells_with_the_count(grid):
    with grid.refuses(LimitError, f"would have {96 * 6 * 150 * 225 * 4 * 64**4} cells, and the limit is 1000000"):
        grid.uncompact(["N50J"], 10)
    with grid.refuses(LimitError, f"would have {(63 * 225 + 210) * 225 + 211} cells"):
        grid.uncompact(["N000"], 5)
    with grid.refuses(LevelError, "N50J475 is at level 3, which is finer than level 2"):
        grid.uncompact(["N50J", "n50j475"], 2)


def test_one_code_is_not_a_collection():
    with pytest.raises(CellError, match="put a single code in a list"):
        beidou.compact("N50J")


def test_sql_leaves_nulls_out_of_a_set(sql):
    assert sql.compact(["N50J", None]) == sql.uncompact(["N50J", None], 1) == ["N50J"]
