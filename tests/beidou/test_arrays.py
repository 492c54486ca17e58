"""Many cells at once, in both grids."""

import numpy as np
import pandas as pd
import pytest

from gridsql import CellError, CoordinateError, beidou, beidou3d, f9
from gridsql.beidou.cells import extent, extent_many


def test_many_codes_have_the_extents_that_each_has_alone():
    random = np.random.default_rng(1)
    points = [*random.uniform((-180, -90), (180, 90), (100, 2)).tolist(), (-180, 0), (179.99999999, -1e-9), (-1e-9, 0)]
    points += [(180, 89.2), (0, 90), (-70, -88), (10, 89.99999)]
    codes = [beidou.encode(lng, lat, level) for lng, lat in points for level in range(1, 11)]
    assert np.column_stack(extent_many(codes)).tolist() == [list(extent(code)) for code in codes]


@pytest.mark.parametrize("kind", [list, tuple, np.array, pd.Series, pd.Index], ids=lambda kind: kind.__name__)
def test_polygon_takes_many_cells(kind):
    codes = [" n50j ", "N000", beidou.encode(180, 89.2, 2), beidou.encode(-58.4, -34.6)]
    assert list(beidou.polygon(kind(codes))) == [beidou.polygon(code) for code in codes]
    cells = [0, f9.encode(180, 75), f9.encode(-58.4, -34.6)]
    assert list(f9.polygon(kind(cells))) == [f9.polygon(cell) for cell in cells]
    assert beidou.polygon(kind(codes))[2].geom_type == "MultiPolygon"
    assert beidou.polygon(kind([])).shape == f9.polygon(kind([])).shape == (0,)


def test_an_array_keeps_its_shape_and_a_bad_value_is_named():
    assert beidou.polygon([["N50J"], ["S01A"]])[1, 0].bounds == (-180, -4, -174, 0)
    with pytest.raises(CellError, match=r"None is not text \(at index 1\)"):
        beidou.polygon(["N50J", None])


@pytest.mark.parametrize(
    "function",
    [f9.center, f9.from_pluscode, beidou.bounds, beidou.neighbors, beidou.from_key, beidou.resolve, beidou3d.to_2d],
    ids=lambda function: function.__name__,
)
def test_a_function_of_one_cell_says_what_to_write_for_many(function):
    with pytest.raises(CellError, match=r"takes one .*, not a whole Series; .* `series.map\(function\)`"):
        function(pd.Series([1, 2]))


@pytest.mark.parametrize("grid", [f9, beidou], ids=["f9", "beidou"])
def test_encode_names_encode_many(grid):
    with pytest.raises(CoordinateError, match="takes one longitude, not a whole list; use encode_many"):
        grid.encode([1, 2], [3, 4])
