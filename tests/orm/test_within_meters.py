"""within(region, meters=), against the least distance that pyproj finds along each edge."""

import json
from itertools import pairwise

import numpy as np
import pytest
import shapely
from geoalchemy2 import Geography, Geometry
from sqlalchemy import Column, Double, Integer, MetaData, Table, func, insert, select, text

from gridsql import Box, Circle, RegionError, f9
from gridsql._pg.predicates.filters import boxes_near
from gridsql.orm.func import beidou_within, f9_within
from tests.orm.world import COLUMNS, WGS84, Spot, Visit, assert_indexed, expected_ids, plan_nodes, wrap

RING = shapely.Polygon([(7, 49), (9, 49.2), (8.8, 51), (7.1, 50.5)], [[(7.5, 49.5), (8.5, 49.6), (8, 50.4)]])
SHAPES = {
    "route": shapely.LineString([(116.2, 39.8), (116.35, 39.93), (116.5, 39.93), (116.5, 40.4)]),
    "polygon with a hole": RING,
    "up to 180": shapely.Polygon([(177, -19), (180, -19), (180, -16)]),
    "past 180": shapely.LineString([(179.5, 10.02), (180.5, 10.09)]),
    "around the pole": shapely.LineString([(-170, 89.7), (100, 89.95)]),
    "across greenwich": shapely.LineString([(-0.3, 51.4), (0.2, 51.6)]),
    "point": shapely.Point(-180, 10.05),
    "line of no length": shapely.MultiLineString([[(121.49, 31.24)] * 2, [(121.2, 31), (121.3, 31.1)]]),
    "collection": shapely.GeometryCollection([RING, shapely.Point(6.9, 49), shapely.LineString([(9, 50), (10, 50.1)])]),
}


def to_edge(lng, lat, start, end):
    """The least distance from each point, by sampling ever more finely around the nearest sample."""
    low, high, rows = np.zeros(len(lng)), np.ones(len(lng)), np.arange(len(lng))
    for _ in range(11):
        shares = np.linspace(low, high, 17)
        x, y = (a + (b - a) * shares for a, b in zip(start, end, strict=True))
        meters = WGS84.inv(*np.broadcast_arrays(lng, lat, x, y))[2]
        best = meters.argmin(axis=0)
        low, high = shares[np.maximum(best - 1, 0), rows], shares[np.minimum(best + 1, 16), rows]
    return meters.min(axis=0)


def to_shape(lng, lat, shape):
    lengths = []
    for part in shapely.get_parts(shape):
        for line in shapely.get_rings(part) if part.geom_type == "Polygon" else [part]:
            corners = shapely.get_coordinates(line)
            lengths += [to_edge(lng, lat, a, b) for a, b in zip(corners, [*corners[1:], corners[-1]], strict=True)]
    return np.where(shapely.intersects_xy(shape, wrap(lng), lat), 0, np.min(lengths, axis=0))


def scattered(shape, count, farthest, seed):
    """Points from a centimetre to `farthest` away from the shape's edges."""
    rng = np.random.default_rng(seed)
    corners = shapely.get_coordinates(shape)
    along = rng.uniform(-0.2, len(corners) - 0.8, count)
    x, y = (np.interp(along, range(len(corners)), axis) for axis in corners.T)
    return WGS84.fwd(x, y, rng.uniform(0, 360, count), 10 ** rng.uniform(-2, np.log10(farthest), count))[:2]


def test_an_edge_of_any_length_is_measured_to_a_millimetre(db):
    rng = np.random.default_rng(4)
    cases = []
    for n in range(60):
        start = rng.uniform((-180, -90), (180, 90))
        step = rng.normal(size=2) * 10 ** rng.uniform(-4, 2) * [(1, 1), (1, 0), (0, 1), (1, 1e-6)][n % 4]
        end = np.clip(start + step, (-360, -90), (360, 90))
        lng, lat = scattered(shapely.LineString([start, end]), 10, 5e6, n)
        # A long edge can have several nearest points, of which one search finds only one.
        cuts = np.linspace(start, end, 4)
        least = np.min([to_edge(lng, lat, a, b) for a, b in pairwise(cuts)], axis=0)
        cases += [(*row[:2], *start, *end, row[2]) for row in zip(lng, lat, least, strict=True)]
    wrong = """SELECT * FROM unnest(%s::float8[], %s::float8[], %s::float8[], %s::float8[], %s::float8[], %s::float8[],
            %s::float8[]) AS t (lng, lat, x1, y1, x2, y2, meters)
        WHERE NOT gridsql._near_segment(lng, lat, x1, y1, x2, y2, meters + 0.001)
           OR meters > 0.001 AND gridsql._near_segment(lng, lat, x1, y1, x2, y2, meters - 0.001)"""
    assert db.execute(wrong, np.array(cases).T.tolist()).fetchall() == []


@pytest.mark.parametrize("name", SHAPES)
def test_each_point_is_in_reach_from_its_own_distance_on(session, postgis, name):
    """Here the radius is a column, so the ranges are worked out in SQL, and the row's cell must be in them."""
    lng, lat = scattered(SHAPES[name], 60, 300_000, 1)
    values = {"lng": lng.tolist(), "lat": lat.tolist(), "least": to_shape(lng, lat, SHAPES[name]).tolist()}
    session.execute(text("SET LOCAL jit = off"))
    for call in ("f9_within(gridsql.f9_encode(lng, lat)", "beidou_within(gridsql.beidou_encode_key(lng, lat)"):
        test = f"gridsql.{call}, lng, lat, CAST(:shape AS geometry), meters {{}} 0.001)"
        wrong = f"""SELECT * FROM unnest(CAST(:lng AS float8[]), CAST(:lat AS float8[]), CAST(:least AS float8[]))
            AS t (lng, lat, meters)
            WHERE {test.format("+")} IS NOT TRUE OR CASE WHEN meters > 0.001 THEN {test.format("-")} IS NOT FALSE END"""
        assert session.execute(text(wrong), values | {"shape": SHAPES[name].wkb_hex}).all() == []


def ids(session, *conditions):
    return sorted(session.scalar(select(func.array_agg(Spot.id)).where(*conditions)) or [])


def in_reach(points, shape, meters):
    lng, lat = points
    west, south, east, north = shape.bounds
    near = np.flatnonzero(
        (np.abs(lat - (south + north) / 2) < (north - south) / 2 + meters / 100_000)
        & ((np.abs((lng - (west + east) / 2 + 180) % 360 - 180) < (east - west) / 2 + meters / 50_000) | (north > 85))
    )
    return near[to_shape(lng[near], lat[near], shape) <= meters].tolist()


@pytest.mark.parametrize("name", ["route", "up to 180", "past 180", "around the pole", "point", "line of no length"])
def test_a_filter_gives_the_rows_in_reach_from_the_index(session, world, points, postgis, name):
    expected = in_reach(points, SHAPES[name], 6000)
    assert expected
    for column in COLUMNS:
        condition = getattr(Spot, column).within(SHAPES[name], meters=6000)
        assert ids(session, condition) == expected, column
        nodes = plan_nodes(session.connection(), select(Spot).where(condition), generic=True)
        assert_indexed(nodes, "spot", f"ix_spot_{column}")
    assert ids(session, f9_within(Spot.cell, Spot.lng, Spot.lat, SHAPES[name], 6000)) == expected
    assert ids(session, beidou_within(Spot.code, Spot.lng, Spot.lat, SHAPES[name], meters=6000)) == expected


def test_a_box_a_circle_and_a_point_take_a_distance_without_postgis(session, world, points):
    for box, shape in [
        (Box(116.2, 39.8, 116.5, 40), shapely.box(116.2, 39.8, 116.5, 40)),
        (Box(179.95, 10, -179.99, 10.05), shapely.box(179.95, 10, 180.01, 10.05)),
    ]:
        inside = expected_ids(box, *points)
        expected = sorted(inside | set(in_reach(points, shape, 3000)))
        assert ids(session, Spot.cell.within(box, meters=3000)) == expected
        assert ids(session, Spot.key.within(box, meters=3000)) == expected
        assert ids(session, Spot.code.within(box, meters=0)) == sorted(inside)
    wider = expected_ids(Circle(121.49, 31.24, 5000), *points)
    assert ids(session, Spot.cell.within(Circle(121.49, 31.24, 1000), meters=4000)) == sorted(wider)
    assert ids(session, Spot.key.within(shapely.Point(121.49 - 360, 31.24), meters=5000)) == sorted(wider)


@pytest.mark.parametrize(("kind", "column"), [(Geometry, "cell"), (Geography, "key")])
def test_a_join_takes_a_distance_from_either_side(session, world, points, visits, postgis, kind, column):
    columns = Column("id", Integer, primary_key=True), Column("geom", kind(srid=4326)), Column("width", Double)
    road = Table("road", MetaData(), *columns)
    road.create(session.connection())
    shapes = [SHAPES[name] for name in ("route", "up to 180", "past 180", "point")]
    rows = [{"id": n, "geom": f"SRID=4326;{shape}", "width": 2000.0 * (n + 1)} for n, shape in enumerate(shapes)]
    session.execute(insert(road), [*rows, {"id": -1, "geom": None, "width": 1}])
    session.execute(text("ANALYZE road"))
    expected = [(n, m) for n, shape in enumerate(shapes) for m in in_reach(points, shape, rows[n]["width"])]
    close = getattr(Spot, column).within(road.c.geom, meters=road.c.width)
    statement = select(road.c.id, Spot.id).join(Spot, close)
    assert sorted(map(tuple, session.execute(statement))) == expected
    assert_indexed(plan_nodes(session.connection(), statement), "spot", f"ix_spot_{column}")

    expected = [(m, n) for n, shape in enumerate(shapes) for m in in_reach(np.array(visits).T, shape, 9000)]
    statement = select(Visit.id, road.c.id).outerjoin(road, Visit.cell.within(road.c.geom, meters=9000))
    assert sorted((m, n) for m, n in session.execute(statement) if n is not None) == sorted(expected) != []


def test_a_winding_line_in_several_parts_is_held_by_a_short_chain_of_small_boxes():
    turn = np.linspace(0, 1, 500)
    coast = shapely.linestrings(170 + 15 * turn, -20 + 3 * np.sin(9 * turn))
    shape = shapely.GeometryCollection([coast, shapely.LineString([(175, -25), (175.5, -24)]), shapely.Point(171, -10)])
    boxes = boxes_near(shape, 500)
    x, y = np.concatenate([shapely.get_coordinates(shapely.segmentize(shape, 0.01))] * 8).T
    lng, lat, _ = WGS84.fwd(x, y, np.arange(len(x)) * 37.0, np.full(len(x), 500.0))
    assert set().union(*(expected_ids(Box(*box), lng, lat) for box in boxes)) == set(range(len(x)))
    assert len(boxes) <= 32
    assert sum((box.east - box.west) % 360 * (box.north - box.south) for box in boxes) < 15 * 6 / 4


def test_the_distance_is_to_what_an_invalid_polygon_holds(session, postgis):
    """The ring is open, and a hole lies outside it."""
    rings = [[[0, 0], [1, 0], [1, 1]], [[2, 0], [3, 0], [3, 1], [2, 0]]]
    shape = func.ST_GeomFromGeoJSON(json.dumps({"type": "Polygon", "coordinates": rings}))
    for lng, lat, expected in [(0.5, 0.501, True), (0.5, 0.51, False), (2.5, -0.001, False)]:
        assert session.scalar(select(f9_within(f9.encode(lng, lat), lng, lat, shape, 200))) is expected


def test_an_empty_geometry_is_near_nothing(session, world):
    assert ids(session, Spot.key.within(shapely.Polygon(), meters=1e7)) == []


@pytest.mark.parametrize(("meters", "words"), [(-1, "radius -1 is negative"), (float("nan"), "not a finite number")])
def test_a_bad_distance_is_refused(meters, words):
    with pytest.raises(RegionError, match=words):
        Spot.cell.within(RING, meters=meters)
