from decimal import Decimal

import numpy as np
import pandas as pd
import prcoords
import psycopg
import pytest
from pyproj import Geod
from sqlalchemy import literal, select

from gridsql import CoordinateError, beidou, from_wgs84, to_wgs84
from gridsql.orm import func

FORWARD = {"gcj02": prcoords.wgs_gcj, "bd09": prcoords.wgs_bd}
CORNERS = [(lng, lat) for lng in (72.004, 137.8347) for lat in (0.8293, 55.8271)]
# The square root in the formula is steepest at 105° E.
CHINA = np.array(
    [*np.random.default_rng(1).uniform(CORNERS[0], CORNERS[3], (2000, 2)), *CORNERS, (105, 35), (105 + 1e-11, 55)]
).T
ABROAD = np.array([(2.35, 48.85), (139.69, 35.69), (0, 90), (0, -90), (286, 40.7), (-180, 0), (71.97, 40), (100, 56)]).T


@pytest.fixture(params=["scalars", "arrays", "sql"])
def convert(request):
    def run(function, points, datum):
        if request.param == "scalars":
            return np.array([function(lng, lat, datum) for lng, lat in points.T.tolist()]).T
        if request.param == "arrays":
            return np.array(function(*points, datum))
        query = f"SELECT p.* FROM unnest(%s::float8[], %s::float8[]) g (x, y), gridsql.{function.__name__}(x, y, %s) p"
        return np.array(request.getfixturevalue("db").execute(query, [*points.tolist(), datum]).fetchall()).T

    return run


def millimetres(one, other):
    return 1000 * Geod(ellps="WGS84").inv(*one, *other)[2].max()


@pytest.mark.parametrize("datum", FORWARD)
def test_both_directions_agree_with_prcoords(convert, datum):
    shifted = np.array([FORWARD[datum]((lat, lng))[::-1] for lng, lat in CHINA.T]).T
    assert millimetres(convert(from_wgs84, CHINA, datum), shifted) < 0.001
    assert millimetres(convert(to_wgs84, shifted, datum), CHINA) < 0.1


@pytest.mark.parametrize("function", [to_wgs84, from_wgs84])
def test_what_is_not_shifted_is_returned_as_it_is(convert, function):
    for points, datum in [(ABROAD, "gcj02"), (ABROAD, "BD-09"), (CHINA[:, :5], "wgs84")]:
        assert (convert(function, points, datum) == points).all()


@pytest.mark.parametrize("function", [to_wgs84, from_wgs84])
def test_a_longitude_wraps(convert, function):
    west, east = convert(function, np.array([(-240.0, 120.0), (30, 30)]), "gcj02").T
    assert west.tolist() == east.tolist() != [120, 30]


@pytest.mark.parametrize("function", [to_wgs84, from_wgs84])
@pytest.mark.parametrize(
    ("point", "datum", "message"),
    [
        ((39.9, 116.4), "gcj02", "latitude 116.4 is outside .* look swapped"),
        ((np.nan, 39.9), "wgs84", "longitude NaN is not a finite number"),
        ((2.0, 48.0), "amap", "datum 'amap' is not gcj02, bd09 or wgs84"),
    ],
)
def test_bad_values_are_named(convert, function, point, datum, message):
    with pytest.raises((CoordinateError, psycopg.DataError), match=message):
        convert(function, np.array([point]).T, datum)


def test_any_number_and_any_shape_of_array():
    point = to_wgs84(116.5, 40.0, "bd09")
    assert to_wgs84("116.5", Decimal(40), "bd09") == point and type(point.lng) is float
    lngs, lats = to_wgs84(np.full((2, 3), 116.5), 40, "bd09")
    assert lngs.shape == lats.shape == (2, 3) and (lngs[1, 2], lats[0, 0]) == pytest.approx(point, abs=1e-12)
    assert to_wgs84([], [], "gcj02")[0].shape == (0,)


def test_a_frame_with_gaps_is_converted_and_left_unharmed():
    frame = pd.DataFrame({"lng": [116.5, None, 2.0], "lat": [40.0, 40.0, 48.0]})
    lngs, lats = to_wgs84(frame.lng, frame.lat, "gcj02", missing=np.nan)
    lat, lng = prcoords.gcj_wgs_bored((40, 116.5))
    np.testing.assert_allclose([lngs, lats], [[lng, np.nan, 2], [lat, np.nan, 48]], rtol=0, atol=1e-6)
    assert frame.lng[0] == 116.5


def test_a_query_encodes_the_converted_point(engine):
    point = func.to_wgs84(literal(116.3975), 39.9087, "gcj02")
    lat, lng = prcoords.gcj_wgs_bored((39.9087, 116.3975))
    with engine.connect() as connection:
        found = connection.execute(select(func.beidou_encode(point.lng, point.lat, 8), func.to_wgs84(None, 1, "bd09")))
        assert found.one() == (beidou.encode(lng, lat, 8), None)
