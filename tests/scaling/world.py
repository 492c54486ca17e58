"""Points, regions and the right answers, for tables that are spread over servers."""

import random
import re
from pathlib import Path

from pyproj import Geod

from gridsql import Box, Circle
from tests.test_docs import BLOCK

PAGE = Path(__file__).parents[2] / "docs" / "scaling-out.md"

SHANGHAI, SYDNEY, QUITO = Box(121, 31, 122, 32), Box(151, -34.5, 152, -33.5), Box(-79, -0.5, -78, 0.5)
FIJI = Box(179.5, -17.5, -179.5, -16.5)
REGIONS = [SHANGHAI, SYDNEY, QUITO, FIJI, Circle(121.5, 31.5, 40_000), Circle(-78.5, 0, 40_000)]

_random = random.Random(1)
POINTS = [
    ((box.west + _random.uniform(-0.5, 1.5) + 180) % 360 - 180, box.south + _random.uniform(-0.5, 1.5))
    for box in (SHANGHAI, SYDNEY, QUITO, FIJI)
    for _ in range(60)
] + [(121.0, 31.0), (122.0, 32.0), (-78.5, 0.0), (-78.5, -1e-9), (0.0, 90.0), (0.0, -90.0)]


def meters(a, b):
    return Geod(ellps="WGS84").inv(*a, *b)[2]


def points_in(region):
    """The right answer, with no use of cells."""
    found = sorted(point for point in POINTS if _holds(region, *point))
    assert found
    return found


def _holds(region, lng, lat):
    if isinstance(region, Circle):
        return meters((lng, lat), (region.lng, region.lat)) <= region.meters
    across = (lng - region.west) % 360 <= (region.east - region.west) % 360
    return across and region.south <= lat <= region.north


def documented(where):
    """The SQL that the manual says to run on one server."""
    (code,) = [
        block["code"] for block in BLOCK.finditer(PAGE.read_text("utf-8")) if block["mark"] == f"not run: {where}"
    ]
    return code


def explain(connection, statement, options="VERBOSE"):
    """A statement's plan, with its values written in."""
    sql = statement.compile(connection, compile_kwargs={"literal_binds": True})
    return re.sub(r" +", " ", "\n".join(connection.exec_driver_sql(f"EXPLAIN ({options}) {sql}").scalars()))
