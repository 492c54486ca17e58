from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from gridsql import CoordinateError, beidou, f9

GAPPED = {
    "list": [16.06, None],
    "nan": np.array([16.06, np.nan]),
    "series": pd.Series([16.06, None]),
    "nullable": pd.Series([16.06, None], dtype="Float64"),
    "text": pd.Series(["16.06", None], dtype="string"),
    "decimal": [Decimal("16.06"), Decimal("NaN")],
    "masked": np.ma.masked_equal([16.06, 0], 0),
}
grids = pytest.mark.parametrize("grid", [f9, beidou])


@grids
@pytest.mark.parametrize("values", GAPPED.values(), ids=GAPPED)
def test_a_point_that_lacks_a_coordinate_gets_the_value_asked_for(grid, values):
    assert grid.encode_many(values, [5, 6], missing=None).tolist() == [grid.encode(16.06, 5), None]
    assert grid.encode_many(5, values, missing=None).tolist() == [grid.encode(5, 16.06), None]
    with pytest.raises(CoordinateError, match="pass missing=None"):
        grid.encode_many(values, 5)


def test_the_dtype_is_kept_where_it_can_hold_the_value():
    cells = f9.encode_many([1, None], 2, missing=-1)
    assert cells.dtype == np.int64 and cells.tolist() == [f9.encode(1, 2), -1]
    codes = beidou.encode_many([1, None], 2, 1, missing="no position")
    assert codes.dtype.kind == "U" and codes.tolist() == ["N31A", "no position"]
    cells = pd.array(f9.encode_many([1, None], 2, missing=pd.NA))
    assert cells.dtype == "Int64" and cells.isna().tolist() == [False, True]
    assert beidou.encode_many([], [], missing=None).tolist() == []


@grids
@pytest.mark.parametrize("bad", [np.inf, 400, "east"])
def test_a_bad_coordinate_is_still_refused_at_its_own_index(grid, bad):
    with pytest.raises(CoordinateError, match="at index 2"):
        grid.encode_many([None, 1, bad], 0, missing=None)
