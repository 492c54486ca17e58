"""A disk equals a breadth-first walk over `neighbors`, in Python and in SQL."""

import numpy as np
import psycopg
import pytest

from gridsql import CellError, GridError, LimitError, beidou, f9

PLACES = [(121.49, 31.24), (0, 0), (-1e-9, -1e-9), (180, -16.8), (179.9999, 60), (0, 90), (50, -90), (-170, 89.9985)]
F9_CELLS = [f9.encode(*place) for place in [*PLACES, (10, 90 - 156411 * 3 / 8000), (-100, -89.999)]]
CODES = [beidou.encode(*place, level) for place in PLACES for level in (1, 2, 3, 6, 10)]
CODES += [beidou.encode(lng, lat, level) for lng, lat in [(179.9, 88), (-0.01, -87.99), (60, 89)] for level in (2, 4)]
CASES = [(f9, cell, 6) for cell in F9_CELLS] + [(beidou, code, 3) for code in CODES] + [(beidou, "N50J", 70)]


def walk(grid, start, k):
    found, edge = {start: 0}, {start}
    for distance in range(1, k + 1):
        edge = {each for cell in edge for each in grid.neighbors(cell)} - found.keys()
        found |= dict.fromkeys(edge, distance)
    return sorted(found.items(), key=lambda item: item[::-1])


def in_sql(db, grid, cell, k):
    return db.execute(f"SELECT * FROM gridsql.{'f9' if grid is f9 else 'beidou'}_disk(%s, %s)", [cell, k]).fetchall()


def test_a_disk_is_what_steps_to_neighbors_reach(db):
    for grid, cell, k in CASES:
        expected = walk(grid, cell, k)
        assert grid.disk(cell, k) == expected, cell
        assert in_sql(db, grid, cell, k) == expected, cell


def test_no_steps_give_the_cell_and_null_gives_no_rows(db):
    assert beidou.disk(" n50j ", np.int64(0)) == in_sql(db, beidou, " n50j ", 0) == [("N50J", 0)]
    assert f9.disk(7, 0) == in_sql(db, f9, 7, 0) == [(7, 0)]
    assert (f9.disk(7, 0)[0].cell, beidou.disk("N50J", 1)[-1].distance) == (7, 1)
    assert in_sql(db, f9, None, 1) == in_sql(db, beidou, "N50J", None) == []


@pytest.mark.parametrize(
    ("grid", "cell", "k", "error", "message"),
    [
        (f9, 7, -1, GridError, "k -1 is negative"),
        (f9, 7, 401, LimitError, "k 401 is over the limit of 400 steps"),
        (f9, -1, 0, CellError, "F9Grid cell -1 is outside"),
        (beidou, "N50J", 10**9, LimitError, "k 1000000000 is over the limit"),
        (beidou, "N50Z", 0, CellError, "has 'Z' at position 4"),
        (beidou, beidou.encode(0, 88), 400, LimitError, "a disk of 400 steps here has more than the limit of 1000000"),
    ],
)
def test_bad_input_and_what_is_past_the_limits_are_refused(db, grid, cell, k, error, message):
    with pytest.raises(error, match=message):
        grid.disk(cell, k)
    with pytest.raises(psycopg.DataError, match=message):
        in_sql(db, grid, cell, k)


@pytest.mark.parametrize("k", [1.0, "1", True, None])
def test_k_is_a_whole_number(k):
    with pytest.raises(GridError, match=f"k {k!r} is not a whole number"):
        f9.disk(7, k)
