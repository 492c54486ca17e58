import dataclasses
import json
import math
import pickle
import struct
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import psycopg
import pytest
import shapely
from geoalchemy2 import WKBElement, WKTElement
from geoalchemy2.shape import from_shape
from pyproj import Geod

from gridsql import Box, Circle, GridError, LimitError, RegionError
from gridsql.geometries import read_geometry
from gridsql.regions import circle_boxes, to_region

SQUARE = shapely.box(0, 0, 2, 2)
GEOJSON = shapely.geometry.mapping(SQUARE)
FEATURE = {"type": "Feature", "properties": {"name": "[" * 200}, "geometry": GEOJSON}


def test_boxes_and_circles_are_frozen_values():
    assert {Box("16.06", 0, Decimal(17), 1), Box(16.06, 0.0, 17.0, 1.0)} == {Box(west=16.06, south=0, east=17, north=1)}
    circle = Circle(1, 2, meters=0)
    assert pickle.loads(pickle.dumps(circle)) == circle
    assert to_region(circle) is circle
    with pytest.raises(dataclasses.FrozenInstanceError):
        circle.meters = 5
    with pytest.raises(RegionError, match="south 2 is above north 1"):
        Box(0, 2, 1, 1)


@pytest.mark.parametrize(
    ("circle", "message"),
    [
        ((0, 0, -1), "radius -1 is negative"),
        ((0, 0, math.nan), "radius NaN is not a finite number"),
        ((0, 0, 10_000_001), "radius 10000001 is over the limit"),
        ((186, 0, 1), r"longitude 186 is outside \[-180, 180\]"),
        ((31, 121, 1), "look swapped"),
    ],
)
def test_a_bad_circle_is_refused(db, circle, message):
    with pytest.raises(GridError, match=message):
        Circle(*circle)
    with pytest.raises(psycopg.DataError, match=message):
        db.execute("SELECT gridsql._circle_box(%s, %s, %s)", circle)


@pytest.mark.parametrize("meters", [0, 0.001, 500, 2e6, 1e7])
@pytest.mark.parametrize("center", [(0, 0), (180, 10), (-179.999, -60), (20, 89.99), (0, -90), (121.49, 31.24)])
def test_a_circles_box_holds_its_edge_with_little_to_spare(db, center, meters):
    box = circle_boxes(Circle(*center, meters))
    azimuths = np.arange(0.0, 360, 0.25)
    lng, lat, _ = Geod(ellps="WGS84").fwd(*np.broadcast_arrays(*center, azimuths, meters))
    assert box.south <= lat.min() <= lat.max() <= box.north
    if box.east - box.west < 360:
        assert ((lng - box.west) % 360 <= (box.east - box.west) % 360).all()
        assert box.north - box.south <= 1.011 * np.ptp(lat) + 1e-10
    row = db.execute("SELECT * FROM gridsql._circle_box(%s, %s, %s)", (*center, meters)).fetchone()
    assert row == pytest.approx(dataclasses.astuple(box), abs=1e-9)


@pytest.mark.parametrize(
    "value",
    [
        SQUARE,
        shapely.force_3d(SQUARE),
        GEOJSON,
        FEATURE,
        {"type": "FeatureCollection", "features": [FEATURE, FEATURE, {"type": "Feature", "geometry": None}]},
        {**GEOJSON, "crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}},
        "\ufeff " + json.dumps(FEATURE),
        SimpleNamespace(__geo_interface__=GEOJSON),
        from_shape(SQUARE),
        from_shape(shapely.force_3d(shapely.MultiPolygon([SQUARE])), srid=4490, extended=True),
        {**GEOJSON, "crs": {"type": "name", "properties": {"name": "EPSG:4979"}}},
        {**GEOJSON, "crs": {"type": "EPSG", "properties": {"code": 4326}}},
        {"type": "Polygon", "coordinates": [[[0, 0], [2, 0, 7], [2, 2, 7, 1], [0, 2, None]]]},
        {"type": "MultiPolygon", "coordinates": [[], [[]], [[[0, 0, 1], [2, 0, 1], [2, 2, 1], [0, 2, 1]], []]]},
        WKTElement("POLYGON((0 0, 2 0, 2 2, 0 2))"),
        WKBElement(SQUARE.wkb_hex),
        WKTElement(SQUARE.wkt, srid=4326),
        WKTElement(f"SRID=4326;{SQUARE.wkt}", extended=True),
    ],
)
def test_every_spelling_of_a_geometry_is_read(value):
    region = to_region(value)
    assert shapely.union_all(region).equals(SQUARE)
    assert not region.has_z


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (from_shape(SQUARE, srid=3857), "SRID 3857 .* ST_Transform"),
        (shapely.set_srid(SQUARE, 3857), "SRID 3857 .* ST_Transform"),
        (WKTElement(f"SRID=3857;{SQUARE.wkt}"), "SRID 3857 .* ST_Transform"),
        ({**GEOJSON, "crs": {"properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}}, "SRID 3857 .* ST_Transform"),
        ({"type": "Polygon"}, "has no 'coordinates'"),
        ({"type": "Blob", "coordinates": [1, 2]}, "Unknown geometry type"),
        ({"type": "Point", "coordinates": [math.nan, 2]}, "Invalid Coordinate"),
        ({"type": "Polygon", "coordinates": [[[0, 0], [1, None], [1, 1]]]}, "a coordinate is null"),
        ({"type": "Polygon", "coordinates": [[0, 0], [1, 0], [1, 1]]}, "not nested as its type asks"),
        ({"type": "LineString", "coordinates": [[0, 0], [1]]}, "fewer than two numbers"),
        ({**GEOJSON, "crs": {"type": "EPSG", "properties": {"code": 3857}}}, "SRID 3857 .* ST_Transform"),
        ("{not json", "cannot be read"),
        (WKTElement("CIRCULARSTRING(0 0, 1 1, 2 0)"), "cannot be read|straight lines"),
        ((0, 0, 1, 1), "is not a region"),
        (None, "is not a region"),
    ],
)
def test_what_is_no_region_is_refused(value, message):
    with pytest.raises(RegionError, match=message):
        to_region(value)


def test_a_line_that_lacks_a_height_keeps_the_others():
    line = read_geometry({"type": "LineString", "coordinates": [[1, 2, 30], [1, 3]]})
    np.testing.assert_equal(np.array(line.coords), [[1, 2, 30], [1, 3, np.nan]])


def test_deep_nesting_and_too_many_vertices_are_refused(monkeypatch):
    nested = GEOJSON
    for _ in range(5000):
        nested = {"type": "GeometryCollection", "geometries": [nested]}
    wkb = WKBElement(struct.pack("<BII", 1, 7, 1) * 100_000 + SQUARE.wkb)
    for value in nested, '{"a":' * 100_000, WKTElement("GEOMETRYCOLLECTION(" * 100_000), wkb:
        with pytest.raises(LimitError, match="nested more than 32 deep"):
            to_region(value)
    monkeypatch.setattr("gridsql.geometries.MAX_VERTICES", 4)
    with pytest.raises(LimitError, match="5 vertices"):
        to_region(SQUARE)


@pytest.mark.parametrize(
    ("ewkt", "message"),
    [
        ("SRID=0;LINESTRING(0 0, NaN 1, 2 2)", "one that is not a finite number"),
        ("SRID=0;POLYGON((0 0, 1 0, 1 1, 0 0), (0 0, 400 0, 1 1, 0 0))", "longitude 400 is outside"),
        ("SRID=0;LINESTRING(0 0, 0 -90.002)", r"latitude -90.002 is outside \[-90, 90\]"),
        ("SRID=3857;POINT(1 1)", "SRID 3857 is not 4326, 4490 or 0; .* ST_Transform"),
        ("SRID=4326;LINESTRING(170 0, 360.5 0)", r"the geometry's longitude 360.5 is outside \[-360, 360\]"),
        ("SRID=4490;POINT(31 121)", r"the geometry's latitude 121 is outside \[-90, 90\]"),
    ],
)
def test_python_and_sql_refuse_a_geometry_in_the_same_words(db, postgis, ewkt, message):
    with pytest.raises(GridError, match=message):
        to_region(WKTElement(ewkt))
    with pytest.raises(psycopg.DataError, match=message):
        db.execute("SELECT gridsql._region(%s::public.geometry)", [ewkt])


def test_sql_refuses_curves(db, postgis):
    with pytest.raises(psycopg.DataError, match="a CircularString is not made of"):
        db.execute("SELECT gridsql._region('GEOMETRYCOLLECTION(CIRCULARSTRING(0 0, 1 1, 2 0))'::public.geometry)")


@pytest.mark.parametrize("srid", [0, 4326, 4490])
@pytest.mark.parametrize(
    "members",
    [
        [],
        [shapely.box(178, 0, 180, 2)],
        [shapely.box(-180, 0, -178, 2)],
        [SQUARE, shapely.box(1, 1, 3, 3), SQUARE, shapely.box(-1, -1, 4, 4) - shapely.box(-0.5, -0.5, 3.5, 3.5)],
        [SQUARE, shapely.box(1, 1, 3, 3), shapely.LineString([(0, 0), (4, 4)]), shapely.Point(180, 1)],
    ],
)
def test_a_row_is_in_a_collection_when_it_is_in_a_member(db, postgis, members, srid):
    points = [(x / 2, y / 2) for x in (-720, -360, -359, *range(-3, 10), 359, 360, 361, 718) for y in range(-3, 10)]
    expected = [
        any(member.intersects(shapely.Point(x + turn, y)) for member in members for turn in (-360, 0, 360))
        for x, y in points
    ]
    rows = db.execute(
        """SELECT gridsql._in_box_of(g, x, y) AND gridsql._holds(g, x, y), gridsql._holds(gridsql._region(g), x, y)
           FROM CAST(%s AS public.geometry) AS g, unnest(%s::float8[], %s::float8[]) AS t(x, y)""",
        [f"SRID={srid};{shapely.GeometryCollection(members).wkt}", *map(list, zip(*points, strict=True))],
    ).fetchall()
    assert rows == [(inside, inside) for inside in expected]


def test_a_gist_index_on_the_regions_serves_the_exact_test(db, postgis):
    with db.transaction(force_rollback=True):
        db.execute("""CREATE TEMP TABLE zone AS
                      SELECT public.ST_MakeEnvelope(i / 50.0, 0, i / 50.0 + 0.01, 1, 4490) AS g
                      FROM generate_series(1, 5000) AS i;
                      CREATE INDEX zone_gist ON zone USING gist (g);
                      CREATE TEMP TABLE spot AS SELECT i + 0.005::float8 AS x FROM generate_series(1, 50) AS i;
                      ANALYZE zone, spot""")
        query = (
            "SELECT count(g) FROM spot LEFT JOIN zone ON gridsql._in_box_of(g, x, 0.5) AND gridsql._holds(g, x, 0.5)"
        )
        assert "zone_gist" in str(db.execute(f"EXPLAIN {query}").fetchall())
        assert db.execute(query).fetchone() == (50,)
