"""Clusters, totals, their vector tiles, and async views. Expected values are added up in Python."""

import json
from collections import Counter
from decimal import Decimal

import mapbox_vector_tile
import pytest
from asgiref.sync import async_to_sync
from django.db import connection
from django.db.models import F, Q, TextField
from django.db.models.functions import Cast, Random
from django.test import AsyncClient, Client
from django.test.utils import CaptureQueriesContext

from gridsql import Box, GridError, beidou
from gridsql.django import Circle, clusters, totals
from tests.django.test_lookups import meters
from tests.django.test_nearest import closest
from tests.django.town.models import Chain, Shop

pytestmark = pytest.mark.usefixtures("town")

EAST = Box(100, -20, 180, 31.25)
SUMS = ["amount", "seats", "height"]

# Each has the rows, the same in Python, and whether the side table can answer.
FILTERS = {
    "all": (lambda rows: rows.order_by("seats").select_related("chain"), lambda shop: True, True),
    "by": (
        lambda rows: rows.filter(Q(kind__startswith="c") | Q(chain=None)).exclude(chain__in=[1]),
        lambda shop: (shop.kind == "cafe" or not shop.chain_id) and shop.chain_id != 1,
        True,
    ),
    "related manager": (lambda rows: Chain.objects.get(pk=2).shops, lambda shop: shop.chain_id == 2, True),
    "none": (lambda rows: rows.none(), lambda shop: False, True),
    "values": (lambda rows: rows.values("kind"), lambda shop: True, True),
    "another field": (lambda rows: rows.filter(kind="bar", open=True), lambda s: s.kind == "bar" and s.open, False),
    "a field in a list": (
        lambda rows: rows.filter(kind__in=["inn", Cast("seats", TextField())]),
        lambda s: s.kind == "inn",
        False,
    ),
    "join": (lambda rows: rows.filter(chain__name="B"), lambda shop: shop.chain_id == 2, False),
    "subquery": (lambda rows: rows.filter(chain__in=Chain.objects.filter(name="B")), lambda s: s.chain_id == 2, False),
    "volatile": (lambda rows: rows.alias(dice=Random()).filter(dice__lt=2), lambda shop: True, False),
    "raw": (lambda rows: rows.extra(where=["open"]), lambda shop: shop.open, False),
    "slice": (lambda rows: rows.order_by("pk")[:100], lambda shop: shop.pk <= 100, False),
    "distinct": (
        lambda rows: rows.filter(pk__lte=50, chain__shops__pk__lte=8).distinct(),
        lambda shop: shop.pk <= 50 and shop.chain_id,
        False,
    ),
}


def added(shops):
    return {"count": len(shops)} | {name: sum(getattr(shop, name) for shop in shops) for name in SUMS}


def in_east(shop):
    return shop.lng >= 100 and -20 <= shop.lat <= 31.25


@pytest.mark.parametrize("name", FILTERS)
def test_totals_are_those_of_the_querysets_rows(shops, name):
    narrow, keeps, served = FILTERS[name]
    rows, kept = narrow(Shop.objects.all()), [*filter(keeps, shops)]
    with CaptureQueriesContext(connection) as queries:
        found = totals(rows, "cell", EAST, sums=SUMS)
    assert found == totals(rows, "key", EAST, sums=SUMS) == added([*filter(in_east, kept)])
    assert [type(found[name]) for name in SUMS] == [Decimal, int, float]
    assert [("town_shop_cell_cells" in query["sql"]) for query in queries] == [served]
    world = clusters(rows, "cell", 0, 0, 0, sums=SUMS)
    assert {name: sum(each[name] for each in world) for name in found} == added(kept)


def test_totals_by_level_see_their_own_transactions_writes(shops):
    new = Shop.objects.create(lng=150, lat=0)
    Shop.objects.filter(pk=shops[0].pk).delete()
    expected = Counter(beidou.encode(shop.lng, shop.lat, 2) for shop in [*shops[1:], new] if in_east(shop))
    assert {row["code"]: row["count"] for row in totals(Shop.objects, "cell", EAST, level=2)} == expected


def test_any_number_may_be_summed(shops):
    rows = Shop.objects.using("bound").annotate(twice=F("seats") * 2, count=F("id"))
    near = [shop for shop in shops if meters(shop, 121.5, 31.2) <= 9000]
    assert totals(rows, "cell", Circle(121.5, 31.2, 9000), sums=["twice", "count", "seats"]) == {
        "count": len(near),
        "twice": 2 * added(near)["seats"],
        "count_sum": sum(shop.pk for shop in near),
        "seats": added(near)["seats"],
    }
    assert totals(Shop.objects.using("bound").filter(kind="bar"), "cell", EAST)["count"] == sum(
        shop.kind == "bar" and in_east(shop) for shop in shops
    )
    with pytest.raises(GridError, match="'kind' is not a number"):
        totals(rows, "cell", EAST, sums=["kind"])


def test_a_cluster_gives_its_rows():
    bars = Shop.objects.filter(kind="bar")
    found = json.loads(json.dumps(clusters(bars, "cell", 8, 214, 104)))
    assert len(found) > 5
    for each in found:
        assert bars.filter(cell__in_cluster=str(each["cluster"])).count() == each["count"]


def features(path, layer):
    response = Client().get(path)
    assert response["Content-Type"] == "application/vnd.mapbox-vector-tile"
    return [each["properties"] for each in mapbox_vector_tile.decode(response.content)[layer]["features"]]


@pytest.fixture
def open_connection(monkeypatch):
    """Django closes the connection at the end of a request, which would end the test's transaction."""
    monkeypatch.setattr(connection, "close_if_unusable_or_obsolete", lambda: None)


def test_the_view_serves_clusters_and_cells(shops, open_connection):
    found = features("/clusters/0/0/0.mvt?kind=inn", "clusters")
    inns = added([shop for shop in shops if shop.kind == "inn"])
    assert [sum(each[name] for each in found) for name in ("count", "seats")] == [inns["count"], inns["seats"]]
    cells = {each["code"]: each["count"] for each in features("/cells/6/53/26.mvt", "cells")}
    code = beidou.encode(121.5, 31.2, 3)
    assert cells[code] == sum(beidou.encode(shop.lng, shop.lat, 3) == code for shop in shops)
    assert Client().get("/clusters/0/0/0.mvt", {"kind": "'; --"}).content == b""
    for tile in ("23/0/0", "1/2/0", "1/-1/0", "a/0/0", "9" * 5000 + "/0/0"):
        assert Client().get(f"/clusters/{tile}.mvt?kind=inn").status_code == 404


def test_all_of_it_works_in_an_async_view(shops, open_connection):
    found = async_to_sync(AsyncClient().get)("/around", {"lng": "121.5", "lat": "31.2"}).json()
    assert found["nearest"] == closest(shops, 121.5, 31.2, 3)
    assert found["within"] == found["totals"]["count"] == sum(meters(shop, 121.5, 31.2) <= 5000 for shop in shops)
    assert sum(each["count"] for each in found["clusters"]) == len(shops)
