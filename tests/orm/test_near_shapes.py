"""The distance to a shape, its closest point and the shapes near a point, against pyproj along each edge."""

import numpy as np
import psycopg
import pytest
import shapely
from geoalchemy2 import Geography, Geometry
from geoalchemy2.shape import to_shape as read_shape
from sqlalchemy import Column, Integer, MetaData, Table, insert, literal, select, text, true

from gridsql.orm import Tiles, closest_point, covers, distance_to, select_nearest
from tests.orm.test_within_meters import SHAPES, scattered, to_shape
from tests.orm.world import WGS84, plan_nodes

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


def _roads():
    rng = np.random.default_rng(4)
    starts = np.array([(179.97, -16.8), (-0.03, 51.5), (10, 60)]).repeat(40, axis=0) + rng.uniform(0, 0.06, (120, 2))
    lines = shapely.linestrings(starts[:, None] + rng.normal(0, 0.004, (120, 3, 2)).cumsum(axis=1))
    turned = [shapely.transform(each, lambda xy: xy - [360, 0]) if each.bounds[0] > 180 else each for each in lines]
    return [*turned, shapely.box(10.01, 60.01, 10.02, 60.02)]


ROADS = _roads()
PLACES = [(179.999, -16.77), (-180, -16.78), (0.0001, 51.53), (10.015, 60.015), (10.2, 60.1)]
METADATA = MetaData()
TABLES = {
    name: Table(f"road_{name}", METADATA, Column("id", Integer, primary_key=True), Column("geom", kind), *tiles)
    for name, kind, *tiles in [
        ("gist", Geometry(srid=4326)),
        ("no_srid", Geometry()),
        ("tiles", Geometry(srid=4326, spatial_index=False), Tiles("geom")),
        ("geography", Geography(srid=4326), Tiles("geom")),
        ("bare", Geometry(srid=4326, spatial_index=False)),
    ]
}


@pytest.fixture(scope="module")
def distances():
    return np.array([to_shape(*np.array(PLACES).T, road) for road in ROADS]).T


@pytest.fixture(scope="module")
def network(engine, postgis):
    with engine.connect() as connection:
        METADATA.create_all(connection)
        shapes = [*(road.wkt for road in ROADS), "LINESTRING EMPTY", None]
        for table in TABLES.values():
            connection.execute(insert(table), [{"id": n, "geom": shape} for n, shape in enumerate(shapes)])
        yield connection


@pytest.mark.parametrize("name", TABLES)
def test_a_model_finds_the_near_and_the_nearest_shapes(network, distances, name):
    road = TABLES[name].c
    ids, odd = select(road.id), select(road.id).where(road.id % 2 == 1)
    for place, meters in zip(PLACES, distances, strict=True):
        order = np.lexsort((range(len(meters)), meters)).tolist()

        def nearest(statement, place=place, **options):
            return network.scalars(select_nearest(statement, road.geom, *place, **options)).all()

        near, test = [n for n in order if meters[n] <= 900], covers(road.geom, *place, meters=900)
        assert set(network.scalars(ids.where(test))) == set(near)
        assert set(network.scalars(ids.where(~test))) == {*order, len(ROADS)} - set(near)
        assert set(network.scalars(ids.where(covers(road.geom, *place)))) == {n for n in order if meters[n] == 0}
        assert nearest(ids, k=3) == order[:3]
        assert nearest(odd.offset(2), k=2) == [n for n in order if n % 2][2:4]
        assert nearest(ids, k=50, meters=900) == nearest(ids.with_for_update(), k=50, meters=900) == near
        snap = select(distance_to(road.geom, *place), closest_point(road.geom, *place))
        length, spot = network.execute(select_nearest(snap, road.geom, *place)).one()
        assert length == pytest.approx(meters.min(), abs=0.001)
        assert WGS84.inv(*place, *read_shape(spot).coords[0])[2] == pytest.approx(length, abs=0.001)
    assert nearest(ids.where(road.id > 117), k=9) == [n for n in order if n > 117]

    outer = select(literal(10.2).label("x"), literal(60.1).label("y")).union_all(select(literal(None), 1)).subquery()
    each = select_nearest(ids, road.geom, outer.c.x, outer.c.y, k=2).lateral()
    assert network.scalars(select(each.c.id).select_from(outer).join(each, true())).all() == order[:2]


@pytest.mark.parametrize("name", ["gist", "no_srid", "tiles", "geography"])
def test_an_index_finds_them(network, name):
    road = TABLES[name].c
    network.execute(text("SET LOCAL enable_seqscan = off"))
    near = select(road.id).where(covers(road.geom, *PLACES[0], meters=300))
    for statement in near, select_nearest(select(road.id), road.geom, *PLACES[0]):
        scans = [each for each in plan_nodes(network, statement) if each.get("Relation Name") == f"road_{name}"]
        assert 0 < sum(each["Actual Rows"] + each.get("Rows Removed by Filter", 0) for each in scans) < 30
