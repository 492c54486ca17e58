import random
from fractions import Fraction
from itertools import pairwise

import psycopg
import pytest
import shapely

pytestmark = pytest.mark.usefixtures("postgis")


def enters(route, box):
    """Whether a route meets the block (west, south, bottom, east, north, top), in exact fractions."""
    for start, end in pairwise(route):
        first, last = Fraction(0), Fraction(1)
        for a, b, low, high in zip(start, end, box[:3], box[3:], strict=True):
            if a != b:
                near, far = sorted(Fraction(edge - a, b - a) for edge in (low, high))
                first, last = max(first, near), min(last, far)
            elif not low <= a <= high:
                last = -1
        if first <= last:
            return True
    return False


def meets(db, routes, footprint, bottom, top):
    query = (
        "SELECT gridsql._meets_between(route::public.geometry, gridsql._region(%s::public.geometry), %s, %s)"
        " FROM unnest(%s::text[]) AS route"
    )
    return [met for (met,) in db.execute(query, [footprint, bottom, top, routes])]


@pytest.mark.parametrize("turn", [0, -360])
def test_a_route_meets_a_volume_even_where_it_only_touches(db, turn):
    # On a small lattice many legs are vertical or level, or just touch a face, an edge or a corner.
    rng = random.Random(1)
    routes = [[tuple(rng.randrange(7) for _ in "xyz") for _ in range(rng.randint(2, 3))] for _ in range(1500)]
    routes = [route for route in routes if enters(route, (2, 2, -9, 4, 4, 9))]
    lines = [shapely.LineString([(116 + turn + x / 8, 40 + y / 8, 30 * z) for x, y, z in route]) for route in routes]
    found = meets(db, [line.wkb_hex for line in lines], shapely.box(116.25, 40.25, 116.5, 40.5).wkt, 60, 90)
    assert found == [enters(route, (2, 2, 2, 4, 4, 3)) for route in routes]
    assert 0.2 < sum(found) / len(found) < 0.8


def test_holes_open_tops_and_points(db):
    ring = shapely.box(0, 0, 9, 9).difference(shapely.box(3, 3, 6, 6)).wkt
    routes = {
        "LINESTRING Z(-1 4 0, 4 4 0, 4 4 500)": False,
        "LINESTRING Z(-1 4 0, 2 4 0, 2 4 500)": True,
        "MULTILINESTRING Z((1 1 0, 2 2 0), (20 20 200, 21 21 200))": False,
        "POINT Z(1 1 100)": True,
        "POINT Z(1 1 99)": False,
        "LINESTRING Z EMPTY": False,
    }
    assert meets(db, list(routes), ring, 100, float("inf")) == list(routes.values())


@pytest.mark.parametrize(
    ("route", "message"),
    [
        ("LINESTRING(0 0, 1 1)", "the LineString has no heights"),
        ("POLYGON Z((0 0 0, 1 0 0, 1 1 0, 0 0 0))", "a Polygon is not a route"),
        ("LINESTRING Z(0 0 0, 1 1 NaN, 1 2 0)", "not a finite number"),
    ],
)
def test_what_is_no_route_is_refused(db, route, message):
    with pytest.raises(psycopg.DataError, match=message):
        meets(db, [route], "POINT(0 0)", 0, 1)
