"""Positions and routes joined with volumes, against exact fractions."""

import math
import random

import psycopg
import pytest
import shapely

from tests.airspace.test_volumes import enters

# Blocks (west, south, bottom, east, north, top) on a lattice. The first two are one footprint with a gap.
BLOCKS = [
    (1, 1, 1, 3, 3, 2),
    (5, 1, 1, 6, 3, 2),
    (2, 2, 4, 5, 5, 4),
    (3, 0, -math.inf, 4, 7, 0),
    (0, 6, 5, 7, 7, math.inf),
]
OWNERS = [0, 0, 1, 2, 3]


def place(origin, x, y, z):
    return origin[0] + x / 64, origin[1] + y / 64, 30.0 * z - 60


@pytest.fixture(scope="module", params=[(116.25, 39.75), (179.9375, -0.0625), (-60, 89.890625)], ids=str)
def origin(request, db, postgis, database_url):
    volumes = []
    for owner in sorted(set(OWNERS)):
        blocks = [block for block, each in zip(BLOCKS, OWNERS, strict=True) if each == owner]
        corners = [(place(request.param, *block[:3]), place(request.param, *block[3:])) for block in blocks]
        footprint = shapely.MultiPolygon([shapely.box(*low[:2], *high[:2]) for low, high in corners])
        heights = (None if math.isinf(corner[2]) else corner[2] for corner in corners[0])
        volumes.append((owner, footprint.wkb_hex, *heights))
    with psycopg.connect(database_url) as connection:
        connection.execute("CREATE TABLE volume (id integer PRIMARY KEY, geom geometry, bottom float8, top float8)")
        connection.cursor().executemany("INSERT INTO volume VALUES (%s, %s, %s, %s)", volumes[:2])
        connection.execute("SELECT gridsql.create_tiles('volume', 'geom', heights => ARRAY['bottom', 'top'])")
        connection.cursor().executemany("INSERT INTO volume VALUES (%s, %s, %s, %s)", volumes[2:])
    yield request.param
    db.execute("SELECT gridsql.drop_tiles('public.volume', 'geom'); DROP TABLE public.volume")


def expected(routes):
    finite = [tuple(max(-99, min(99, edge)) for edge in block) for block in BLOCKS]
    pairs = [
        (n, owner)
        for n, route in enumerate(routes, 1)
        for owner, b in zip(OWNERS, finite, strict=True)
        if enters(route, b)
    ]
    return sorted(set(pairs))


def test_positions_join_the_volumes_that_hold_them(db, origin):
    points = [(x, y, z) for x in range(8) for y in range(8) for z in range(-1, 7)]
    query = (
        "SELECT n, z.id FROM unnest(%s::float8[], %s::float8[], %s::float8[]) WITH ORDINALITY AS p (x, y, h, n),"
        " public.volume_geom_at(x, y, h) AS z ORDER BY 1, 2"
    )
    columns = [list(column) for column in zip(*(place(origin, *point) for point in points), strict=True)]
    assert db.execute(query, columns).fetchall() == expected([[point, point] for point in points])


def test_routes_join_the_volumes_that_they_enter(db, origin):
    rng = random.Random(2)
    routes = [[tuple(rng.randrange(8) for _ in "xyz") for _ in range(rng.randint(2, 3))] for _ in range(150)]
    routes += [[(x, y, 3), (x, y, rng.randrange(8))] for x in range(8) for y in range(8)]
    query = (
        "SELECT n, z.id FROM unnest(%s::text[]) WITH ORDINALITY AS r (route, n),"
        " public.volume_geom_meeting(route::public.geometry) AS z ORDER BY 1, 2"
    )
    lines = [shapely.LineString([place(origin, *point) for point in route]).wkb_hex for route in routes]
    assert db.execute(query, [lines]).fetchall() == expected(routes)
