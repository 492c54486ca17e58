"""Fields and lookups. Expected rows come from pyproj, Shapely and the Python codecs."""

import pickle
from decimal import Decimal

import pytest
import shapely
from django.core.exceptions import FieldError
from django.db import DataError, connection
from django.db.models import Avg, Count, Exists, F, Max, OuterRef, Q, Subquery, Window
from django.db.models.functions import Rank
from pyproj import Geod

import gridsql
from gridsql import Box, GridError, beidou, beidou3d, f9
from gridsql.django import Circle, Distance, nearest
from tests.django.town.models import Area, Chain, Shop, Station, Stop

pytestmark = pytest.mark.usefixtures("town")

CELLS = ["cell", "code", "key", "code3d"]
TRIANGLE = shapely.Polygon([(121.4, 31), (121.6, 31), (121.5, 31.2)])
BOX = Box(121.5, 31.1, 121.7, 31.3)


def meters(row, lng, lat):
    return Geod(ellps="WGS84").inv(float(row.lng), float(row.lat), float(lng), float(lat))[2]


def in_box(shop):
    return 121.5 <= shop.lng <= 121.7 and 31.1 <= shop.lat <= 31.3


def ids(rows):
    return sorted(row.pk for row in rows)


REGIONS = {
    "box": (BOX, in_box),
    "across 180": (Box(179.9, -17, -179.95, -16.7), lambda s: not -179.95 < s.lng < 179.9 and -17 <= s.lat <= -16.7),
    "circle": (Circle(121.5, 31.2, 6000), lambda s: meters(s, 121.5, 31.2) <= 6000),
    "polygon": (TRIANGLE, lambda s: shapely.intersects_xy(TRIANGLE, s.lng, s.lat)),
}


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("name", REGIONS)
def test_within_is_exact_and_reads_the_index(request, shops, cell, name):
    if name == "polygon":
        request.getfixturevalue("postgis")
    region, holds = REGIONS[name]
    expected, condition = ids(filter(holds, shops)), Q(**{f"{cell}__within": region})
    assert len(expected) > 20
    assert ids(Shop.objects.filter(condition)) == ids(Shop.objects.using("bound").filter(condition)) == expected
    assert Shop.objects.exclude(condition).count() == Shop.objects.count() - len(expected)
    if cell != "code3d":  # which asks for every height, and so for many ranges in a table this small
        assert f"ix_town_shop_{cell}" in Shop.objects.filter(condition).explain()


def test_a_region_may_be_wkt_or_geojson(postgis):
    forms = [TRIANGLE, TRIANGLE.wkt, shapely.to_geojson(TRIANGLE), TRIANGLE.__geo_interface__]
    assert len({Shop.objects.filter(cell__within=form).count() for form in forms}) == 1


def test_the_database_computes_cells_after_every_kind_of_write():
    def cells(lng, lat):
        return f9.encode(lng, lat), beidou.encode(lng, lat, 7), beidou.encode(lng, lat), beidou3d.encode(lng, lat, 0, 8)

    [shop] = Shop.objects.bulk_create([Shop(lng=116.3975, lat=39.9087)])
    assert (shop.cell, shop.code, shop.key, shop.code3d) == cells(116.3975, 39.9087)
    stored = Shop.objects.values_list(*CELLS).filter(pk=shop.pk)
    Shop.objects.filter(cell__within=Circle(116.3975, 39.9087, 1)).update(lng=F("lng") - 200)
    assert stored.get() == cells(116.3975 - 200, 39.9087)
    shop.lng, shop.lat = -58.4, -34.6
    Shop.objects.bulk_update([shop], ["lng", "lat"])
    assert stored.get() == cells(-58.4, -34.6)
    assert Shop.objects.filter(key__within=Circle(-58.4, -34.6, 1)).delete()[0] == 1
    with pytest.raises(DataError, match=r"latitude 121\.5 is outside"):
        Shop.objects.create(lng=31.2, lat=121.5)


def test_a_decimal_is_taken_exactly():
    lng, lat = Decimal("120.99999999999999999999"), Decimal("31.25")
    assert beidou.encode(lng, lat, 3) != beidou.encode(float(lng), float(lat), 3)
    stop = Stop.objects.create(lng=lng, lat=lat)
    assert (stop.cell, stop.district) == (f9.encode(lng, lat), beidou.encode(lng, lat, 3))
    assert "ix_town_stop_cell" in _forced(Stop.objects.filter(cell__within=Circle(121, 31.25, 10)))
    assert Stop.objects.get(cell__within=Circle(121, 31.25, 10)) == stop


def _forced(queryset):
    connection.cursor().execute("SET LOCAL enable_seqscan = off")
    return queryset.explain()


def test_intersects_and_inside_go_by_the_cell(shops):
    code = beidou.encode(121.5, 31.2, 3)
    expected = ids(shop for shop in shops if beidou.encode(shop.lng, shop.lat, 3) == code)
    assert ids(Shop.objects.filter(code__inside=code)) == ids(Shop.objects.filter(key__inside=code.lower())) == expected
    west, south, _, _ = beidou.bounds(code)
    corner = Box(west + 1e-6, south + 1e-6, west + 2e-6, south + 2e-6)
    assert [stop.district for stop in Stop.objects.filter(district__intersects=corner)] == [code]
    assert not Stop.objects.filter(district__within=corner)


def test_a_key_is_its_code_in_python(shops):
    shop = shops[0]
    assert Shop.objects.get(key=shop.key) == Shop.objects.get(key__in=[shop.key.lower()]) == shop
    assert Shop.objects.aggregate(last=Max("key")) == {"last": max((each.key for each in shops), key=beidou.to_key)}
    with pytest.raises(FieldError, match="use inside"):
        Shop.objects.filter(key__startswith="N51")


def test_lookups_cross_relations(shops):
    chosen = [shop for shop in shops if shop.lng == 121.7 and shop.chain_id]
    corner, chains = Box(121.7, 31.3, 121.7, 31.3), {shop.chain_id for shop in chosen}
    assert 0 < len(chains) < 3
    assert {*ids(Chain.objects.filter(shops__cell__within=corner))} == chains
    assert ids(Chain.objects.exclude(shops__key__within=corner)) == sorted({*ids(Chain.objects.all())} - chains)
    counted = Chain.objects.annotate(n=Count("shops", filter=Q(shops__cell__within=BOX)))
    assert {each.pk: each.n for each in counted} == {
        pk: sum(shop.chain_id == pk and in_box(shop) for shop in shops) for pk in ids(Chain.objects.all())
    }
    station = Station.objects.create(lng=2, lat=48)
    assert Station.objects.get(cell__within=Circle(2, 48, 1)) == station


def test_lookups_survive_the_subqueries_that_django_makes(shops):
    near = Q(cell__within=BOX)
    first = Shop.objects.order_by("pk")[:100].aggregate(n=Count("pk", filter=near), far=Avg(Distance("key", 121, 31)))
    assert first["n"] == sum(map(in_box, shops[:100]))
    assert first["far"] == pytest.approx(sum(meters(shop, 121, 31) for shop in shops[:100]) / 100)
    ranked = Shop.objects.annotate(rank=Window(Rank(), order_by="-pk")).filter(near | Q(rank=1))
    assert ranked.count() == sum(map(in_box, shops)) + 1
    either = Shop.objects.annotate(n=Count("chain")).filter(near | Q(n=7))
    assert ids(either) == ids(Shop.objects.filter(pk__in=Shop.objects.filter(near))) == ids(filter(in_box, shops))


@pytest.mark.parametrize("cell", CELLS)
def test_a_circle_takes_outer_refs(shops, cell):
    circle = Circle(OuterRef("lng"), OuterRef("lat"), OuterRef("reach"))
    near = Shop.objects.filter(**{f"{cell}__within": circle})
    stops = Stop.objects.annotate(n=Subquery(near.values(n=Window(Count("*")))[:1]), any=Exists(near))
    for stop in stops:
        expected = sum(meters(shop, stop.lng, stop.lat) <= stop.reach for shop in shops)
        assert (stop.n or 0, stop.any) == (expected, expected > 0)
    assert Stop.objects.filter(Exists(near)).count() == 3
    assert cell == "code3d" or f"ix_town_shop_{cell}" in Stop.objects.filter(Exists(near)).explain()


def test_a_circle_and_a_code_take_f(shops):
    found = Shop.objects.filter(cell__within=Circle(121.5, 31.2, F("seats") * 500))
    assert ids(found) == ids(shop for shop in shops if meters(shop, 121.5, 31.2) <= shop.seats * 500)
    assert Shop.objects.filter(key__inside=F("code")).count() == len(shops)
    inside = Stop.objects.filter(Exists(Shop.objects.filter(key__inside=OuterRef("district"))))
    assert ids(inside) == ids(s for s in Stop.objects.all() if any(shop.key.startswith(s.district) for shop in shops))


def test_within_takes_a_field_of_shapes(shops, postgis):
    points = Shop.objects.filter(cell__within=OuterRef("shape")).values(n=Window(Count("*")))[:1]
    counts = dict(Area.objects.annotate(n=Subquery(points)).values_list("name", "n"))
    assert counts["Pudong"] == sum(map(in_box, shops))
    assert counts["Taveuni"] == sum(abs(shop.lng) >= 179.8 and -17 <= shop.lat <= -16.6 for shop in shops)
    assert counts["Nowhere"] is None
    pudong = Area.objects.filter(name="Pudong").values("shape")
    assert Shop.objects.filter(key__within=Subquery(pudong)).count() == counts["Pudong"]


def test_a_query_can_be_pickled(shops):
    rows = Shop.objects.all()
    query = nearest(
        Shop.objects.filter(cell__within=BOX, key__within=BOX, code__within=BOX), "cell", 0, 0, k=9999
    ).query
    rows.query = pickle.loads(pickle.dumps(query))
    assert ids(rows) == ids(filter(in_box, shops))


def test_distance_is_geodesic(shops):
    rows = Shop.objects.annotate(meters=Distance("key", -179.5, -16)).filter(lat__isnull=False).order_by("pk")[:50]
    assert [row.meters for row in rows] == pytest.approx([meters(shop, -179.5, -16) for shop in shops[:50]], abs=1e-3)
    outer = Stop.objects.filter(lng=10).values(d=Distance(OuterRef("cell"), F("lng"), F("lat")))
    assert Shop.objects.annotate(d=Subquery(outer)).get(pk=shops[0].pk).d == pytest.approx(meters(shops[0], 10, 50))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: Shop.objects.filter(cell__within=(1, 2)), "is not a shape"),
        (lambda: Shop.objects.filter(cell__within="POLYGON((0 0, 1"), "cannot be read: ParseException"),
        (lambda: Shop.objects.filter(cell__within=F("key")), "takes a region or a field of shapes"),
        (lambda: Shop.objects.filter(cell__within=None), "Cannot use None"),
        (lambda: Shop.objects.filter(cell__within=OuterRef("shape")), "only be used in a subquery"),
        (lambda: Shop.objects.filter(cell__inside="N51"), "F9Grid cells, which have no levels"),
        (lambda: Shop.objects.filter(cell__intersects=Circle(F("lng"), 0, 1)), "needs a Circle of numbers"),
        (lambda: gridsql.Circle(OuterRef("lng"), 0, 1), "gridsql.django.Circle takes F and OuterRef"),
        (lambda: Shop.objects.annotate(d=Distance("cell", 31, 121)), "look swapped"),
        (lambda: Shop.objects.annotate(d=Distance("cell", "0); --", 1)), "is not a number"),
        (lambda: Shop.objects.annotate(d=Distance("lng", 1, 2)), "town.Shop.lng is not an F9Field"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_mistake_is_named(ask, message):
    with pytest.raises(ValueError if "None" in message or "subquery" in message else GridError, match=message):
        list(ask())
