"""The queries of docs/plain-sql.md give the rows that pyproj and Shapely do, from the index."""

import re
from pathlib import Path

import numpy as np
import pytest
import shapely
from pyproj import Geod, Proj

from tests.harness.databases import has_postgis, installed_database, run
from tests.test_docs import examples

PAGE = (Path(__file__).parents[2] / "docs" / "plain-sql.md").read_text("utf-8")
SECTIONS = {title: examples(text) for title, text in re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", PAGE, re.M | re.S)}
IDS = np.arange(40_000)
LNG, LAT = np.round(121 + IDS % 200 * 0.005, 3), np.round(31 + IDS // 200 * 0.005, 3)


def meters(lng, lat):
    return Geod(ellps="WGS84").inv(LNG, LAT, np.full(len(IDS), lng), np.full(len(IDS), lat))[2]


def along_the_route():
    """Metres to the route, on a map that is true to scale around it."""
    to_map = Proj(proj="aeqd", lon_0=121.2, lat_0=31.15, ellps="WGS84")
    route = shapely.linestrings(*to_map(np.linspace(121.1, 121.3, 50), np.linspace(31.1, 31.2, 50)))
    return shapely.distance(route, shapely.points(*to_map(LNG, LAT)))


def rows(chosen, *before):
    return [(*before, n) for n in IDS[chosen].tolist()]


TRIANGLE = shapely.Polygon([(121.4, 31.2), (121.5, 31.2), (121.45, 31.3)])
EXPECTED = {
    "A box": lambda: rows(shapely.intersects_xy(shapely.box(121.46, 31.22, 121.52, 31.26), LNG, LAT)),
    "A circle": lambda: rows(meters(121.49, 31.24) <= 2000),
    "A polygon": lambda: rows(shapely.intersects_xy(TRIANGLE, LNG, LAT)),
    "Along a route": lambda: rows(along_the_route() <= 200),
    "Inside a cell": lambda: rows((LNG < 121.25) & (LAT < 31 + 1 / 6)),
    "Points near points": lambda: [row for n in range(10) for row in rows(meters(LNG[n], LAT[n]) <= 600, n)],
    "Points in polygons": lambda: rows(shapely.intersects_xy(TRIANGLE, LNG, LAT), 1),
    "The cells that contain a code": lambda: [("N51H",), ("N51H26",)],
}


@pytest.fixture(scope="module")
def url(server_url):
    with installed_database(server_url) as url:
        run(url, SECTIONS["A table"][0].code)
        yield url


@pytest.mark.parametrize("title", list(SECTIONS)[1:])
def test_a_documented_query_is_exact_and_indexed(url, title):
    *setup, query = SECTIONS[title]
    if query.needs_postgis and not has_postgis(url):
        pytest.skip("needs PostGIS")
    for example in setup:
        run(url, example.code)
    assert sorted(run(url, query.code)) == sorted(EXPECTED[title]()) != []
    assert "Seq Scan on place" not in str(run(url, f"EXPLAIN {query.code}"))
