"""The distance to a shape, its closest point and the shapes near a point, against pyproj along each edge."""

import numpy as np
import psycopg
import pytest
import shapely

from tests.orm.test_within_meters import SHAPES, scattered, to_shape
from tests.orm.world import WGS84

MORE = {
    "winding": shapely.LineString([(10 + n / 500, 60 + np.sin(n) / 400) for n in range(40)]),
    "both sides of 180": shapely.MultiPoint([(179.9999, 5), (-179.9998, 5.0001), (0, 5)]),
}


@pytest.mark.parametrize("name", [*SHAPES, *MORE])
def test_the_distance_and_the_closest_point_are_right_to_a_millimetre(db, postgis, name):
    shape = (SHAPES | MORE)[name]
    lng, lat = scattered(shape, 80, 3e6, seed=1)
    expected = to_shape(lng, lat, shape)
    meters, x, y, over, under = np.array(
        db.execute(
            """SELECT gridsql.distance_to(shape, lng, lat), public.ST_X(spot), public.ST_Y(spot),
                      gridsql.covers(shape, lng, lat, d + 0.002),
                      gridsql.covers(shape, lng, lat, greatest(d - 0.002, 0))
               FROM unnest(%s::float8[], %s::float8[], %s::float8[]) AS p (lng, lat, d),
                    public.ST_GeomFromText(%s, 4326) AS shape, gridsql.closest_point(shape, lng, lat) AS spot""",
            [lng.tolist(), lat.tolist(), expected.tolist(), shape.wkt],
        ).fetchall()
    ).T
    assert np.abs(meters - expected).max() < 0.001
    assert np.abs(WGS84.inv(lng, lat, x, y)[2] - expected).max() < 0.001
    assert to_shape(x, y, shape).max() < 0.001
    assert np.abs(x).max() <= 180
    assert over.all()
    assert (under == (expected == 0)).all()


def test_a_geography_goes_the_short_way_and_nothing_is_near_an_empty_shape(db, postgis):
    asked = "SELECT gridsql.distance_to(g, 180, 1), gridsql.covers(g, 180, 1, 2e5), gridsql.closest_point(g, 180, 1)"
    meters, near, _ = db.execute(f"{asked} FROM CAST('LINESTRING(179 0, -179 0)' AS public.geography) g").fetchone()
    assert (meters, near) == (pytest.approx(WGS84.inv(180, 1, 180, 0)[2], abs=0.001), True)
    assert db.execute(f"{asked} FROM CAST('POLYGON EMPTY' AS public.geometry) g").fetchone() == (None, False, None)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("distance_to('POINT(0 0)'::public.geometry, 31, 121)", "latitude 121"),
        ("distance_to('SRID=3857;POINT(0 0)'::public.geometry, 0, 0)", "SRID 3857"),
        ("closest_point('POINT(500 0)'::public.geometry, 0, 0)", "500"),
        ("covers('POINT(0 0)'::public.geometry, 0, 0, -1)", "radius -1"),
        ("covers('POINT(0 0)'::public.geometry, 'NaN', 0)", "NaN"),
    ],
)
def test_a_bad_value_is_named(db, postgis, call, words):
    with pytest.raises(psycopg.DataError, match=words):
        db.execute(f"SELECT gridsql.{call}")
