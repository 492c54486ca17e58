import random

import numpy as np
import pytest

from gridsql import CellError, beidou


def test_keys_number_the_cells_in_pre_order(grid):
    span = 1
    for room in (64, 64, 64, 64, 4, 225, 225, 6, 96):
        span = 1 + room * span
    codes = ["N000", "N00000", "N" + "0" * 19, "N01A", "N01B", "N02A", "S000", "S60VB75E9EE377777777"]
    keys = grid.each("to_key", codes)
    assert keys[:-1] == [0, 1, 9, span, 2 * span, 23 * span, 1321 * span]
    assert 2641 * span < keys[-1] < 2642 * span < 2**63


def test_keys_sort_like_codes_and_convert_back(grid, codes):
    codes = sorted({ancestor for code in codes for ancestor in beidou.ancestors(code)})
    keys = grid.each("to_key", codes)
    assert keys == sorted(set(keys)) == [beidou.to_key(code) for code in codes]
    assert grid.each("from_key", keys) == codes
    assert all(grid.each("is_valid_key", keys))


def test_a_range_runs_from_the_cell_to_its_last_descendant(grid, codes):
    def last(code):
        while beidou.level(code) < 10:
            code = max(beidou.children(code))
        return code

    expected = [(beidou.to_key(code), beidou.to_key(last(code))) for code in codes]
    assert grid.each("key_range", codes) == expected
    assert grid.each("last_key", [lo for lo, _ in expected]) == [hi for _, hi in expected]


def test_parents_and_ancestors_of_keys_are_those_of_codes(grid, codes):
    keys = [beidou.to_key(code) for code in codes]
    expected = [[beidou.to_key(ancestor) for ancestor in beidou.ancestors(code)] for code in codes]
    assert grid.each("ancestors", keys) == expected
    rows = [(line[-1], level, key) for line in expected for level, key in enumerate(line, 1)]
    keys, levels, parents = zip(*rows, strict=True)
    assert grid.each("parent", keys, levels) == list(parents)


def test_sql_and_python_agree_on_which_numbers_are_keys(sql, codes):
    rng = random.Random(2)
    numbers = [rng.randrange(-(2**63), 2**63) for _ in range(2000)] + [rng.randrange(2**51) for _ in range(500)]
    numbers += [end + step for code in codes for end in beidou.key_range(code) for step in (-1, 1)]
    assert sql.each("is_valid_key", numbers) == [beidou.is_valid_key(number) for number in numbers]


@pytest.mark.parametrize("key", [-1, -(2**63), 2**63 - 1, beidou.key_range("N50J47509").hi + 1, 17])
def test_a_number_that_is_no_key_is_refused(grid, key):
    """The last two have room but no cell: row A of level 4, and column 1 in a cap's row 0."""
    assert grid.is_valid_key(key) is False
    for call in (grid.from_key, grid.last_key, grid.ancestors, lambda key: grid.parent(key, 1)):
        with grid.refuses(CellError, f"BeiDou key {key} is not the key of any cell"):
            call(key)


def test_a_key_is_any_integer_but_nothing_else():
    assert beidou.from_key(np.int64(0)) == "N000"
    assert not any(beidou.is_valid_key(value) for value in (True, 0.0, "0", None))
