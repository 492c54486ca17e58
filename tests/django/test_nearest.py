"""`nearest` gives the rows of a sort by pyproj's distance."""

import pytest
from django.db import connection, transaction
from django.db.models import Count, F, OuterRef, Prefetch, Subquery, Window
from django.test.utils import CaptureQueriesContext

from gridsql import GridError
from gridsql.django import Distance, nearest
from tests.django.test_lookups import CELLS, meters
from tests.django.town.models import Chain, Shop, Stop

pytestmark = pytest.mark.usefixtures("town")

HERE = 121.45, 31.22


def closest(shops, lng, lat, k):
    return [shop.pk for shop in sorted(shops, key=lambda shop: meters(shop, lng, lat))[:k]]


def pks(rows):
    return [row.pk for row in rows]


@pytest.mark.parametrize("cell", CELLS)
def test_the_rows_are_those_of_a_sort(shops, cell):
    for lng, lat in [HERE, (180, -16.8), (-30, -89.9)]:
        assert pks(nearest(Shop.objects, cell, lng, lat, k=7)) == closest(shops, lng, lat, 7)
    assert pks(nearest(Shop.objects.using("bound"), cell, *HERE, k=7)) == closest(shops, *HERE, 7)


def test_it_is_one_query_on_the_index_that_keeps_filters_and_related_rows(shops):
    wanted = [shop for shop in shops if shop.open and shop.chain_id and shop.kind != "inn"]
    rows = Shop.objects.filter(open=True, chain__name__in=[*"ABC"]).exclude(kind="inn").select_related("chain")
    with CaptureQueriesContext(connection) as queries:
        found = nearest(rows, "cell", *HERE, k=5)
        assert not queries
        assert {shop.chain.name for shop in found} <= {*"ABC"}
    assert (pks(found), len(queries)) == (closest(wanted, *HERE, 5), 1)
    plan = nearest(Shop.objects.filter(open=True), "cell", *HERE, k=5).explain()
    assert "ix_town_shop_cell" in plan and "Seq Scan" not in plan


def test_the_result_is_a_queryset(shops):
    expected, found = closest(shops, *HERE, 10), nearest(Shop.objects, "cell", *HERE, k=10)
    assert list(found.values_list("pk", flat=True)) == expected
    assert list(nearest(Shop.objects.values("id"), "cell", *HERE, k=10)) == [{"id": pk} for pk in expected]
    assert pks(found.only("kind")) == pks(found.select_related("chain")) == expected
    assert (found.count(), found.exists(), found.first().pk, found[3].pk) == (10, True, expected[0], expected[3])
    assert pks(found[4:8]) == expected[4:8]
    assert found.annotate(d=Distance("cell", *HERE))[0].d == pytest.approx(meters(found[0], *HERE))
    assert found.aggregate(n=Count("pk")) == {"n": 10}
    assert Shop.objects.filter(pk__in=found).update(kind="near") == 10
    assert sorted(pks(Shop.objects.filter(kind="near"))) == sorted(expected)
    assert pks(nearest(Shop.objects.none(), "cell", *HERE)) == []


def test_meters_bound_it_and_rows_with_no_place_are_left_out(shops):
    reached = [shop for shop in shops if meters(shop, *HERE) <= 3000]
    assert pks(nearest(Shop.objects, "key", *HERE, k=999, meters=3000)) == closest(reached, *HERE, 999)
    assert nearest(Shop.objects, "cell", *HERE, k=10**30).count() == len(shops)


def test_the_querysets_own_order_breaks_ties(shops):
    twins = [shop.pk for shop in shops if (shop.lng, shop.lat) == (121.7, 31.3)]
    for rows, expected in [
        (Shop.objects.all(), twins),
        (Shop.objects.order_by("-pk"), twins[::-1]),
        (Shop.objects.order_by("pk").reverse(), twins[::-1]),
    ]:
        assert pks(nearest(rows, "cell", 121.7, 31.3, k=2)) == expected


def test_distinct_groups_windows_and_locks(shops):
    chained = closest([shop for shop in shops if shop.chain_id], *HERE, 4)
    near = Shop.objects.filter(pk__in=closest(shops, *HERE, 30))
    assert pks(nearest(near.filter(chain__shops__seats__lt=4).distinct(), "cell", *HERE, k=4)) == chained
    assert pks(nearest(Shop.objects.annotate(n=Count("chain")).filter(n=1), "cell", *HERE, k=4)) == chained
    assert nearest(Shop.objects, "cell", *HERE).annotate(all=Window(Count("*")))[0].all == len(shops)
    with transaction.atomic(using="bound"):
        free = Shop.objects.select_for_update(skip_locked=True)
        taken = pks(nearest(free.using("bound"), "cell", *HERE, k=2))
        assert taken + pks(nearest(free, "cell", *HERE, k=3)) == closest(shops, *HERE, 5)


def test_each_row_of_another_table_gets_its_nearest(shops):
    near = nearest(Shop.objects, "cell", OuterRef("lng"), OuterRef("lat"), meters=OuterRef("reach")).values("pk")
    for stop in Stop.objects.annotate(shop=Subquery(near)):
        reached = [shop for shop in shops if meters(shop, stop.lng, stop.lat) <= stop.reach]
        assert [stop.shop] == (closest(reached, stop.lng, stop.lat, 1) or [None])
    others = nearest(Shop.objects.exclude(pk=OuterRef("pk")), "key", OuterRef("lng"), OuterRef("lat")).values("pk")
    for shop in Shop.objects.annotate(other=Subquery(others)).order_by("pk")[:3]:
        assert shop.other == closest(shops, shop.lng, shop.lat, 2)[1]
    assert "gridsql_rounds" in str(Shop.objects.annotate(other=Subquery(others)).query)


def test_across_a_relation_in_a_prefetch_and_from_its_own_columns(shops):
    by_pk = {shop.pk: shop for shop in shops if shop.chain_id}
    chains = [by_pk[pk].chain_id for pk in closest(by_pk.values(), *HERE, 5)]
    assert pks(nearest(Chain.objects, "shops__cell", *HERE, k=5)) == chains
    two = Prefetch("shops", nearest(Shop.objects, "cell", *HERE, k=2), to_attr="near")
    for chain in Chain.objects.prefetch_related(two):
        assert pks(chain.near) == closest([shop for shop in shops if shop.chain_id == chain.pk], *HERE, 2)
    assert nearest(Shop.objects, "cell", F("lng"), 0)[0].pk == min(shops, key=lambda shop: abs(shop.lat)).pk


@pytest.mark.parametrize(
    ("rows", "cell", "k", "message"),
    [
        (Shop.objects.all()[:5], "cell", 1, "a slice or distinct"),
        (Shop.objects.distinct("kind"), "cell", 1, "a slice or distinct"),
        (Shop.objects.union(Shop.objects.all()), "cell", 1, "cannot take a union"),
        (Shop, "cell", 1, "takes a QuerySet"),
        (Shop.objects, "lng", 1, "is not an F9Field"),
        (Shop.objects, Shop.cell, 1, "by its field's name"),
        (Shop.objects, "cell", 0, "k 0 is not a positive integer"),
    ],
    ids=["slice", "distinct on", "union", "model", "no cell", "attribute", "k"],
)
def test_a_mistake_is_named(rows, cell, k, message):
    with pytest.raises(GridError, match=message):
        nearest(rows, cell, *HERE, k=k)
