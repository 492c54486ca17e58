"""ShapeField, and the shapes that hold a point."""

import json

import pytest
import shapely
from django.core import serializers
from django.core.exceptions import FieldError, ValidationError
from django.db import connection, models
from django.db.models import F, OuterRef, Q, Subquery
from django.test.utils import CaptureQueriesContext, isolate_apps
from hypothesis import given
from hypothesis import strategies as st

from gridsql import Box, GridError, beidou3d, f9
from gridsql.django import Covers, Distance, ShapeField, Tiles, nearest
from tests.django.conftest import SHAPES
from tests.django.test_lookups import meters
from tests.django.town.models import Airspace, Area, Drone, Lot, Shop, Stop

pytestmark = pytest.mark.usefixtures("postgis", "town")

SQUARE = shapely.box(0.1 + 0.2, 1 / 3, 2, 2)


def names(rows):
    return sorted(rows.values_list("name", flat=True))


@pytest.mark.parametrize("using", ["default", "bound"])
def test_shapely_wkt_and_geojson_are_stored_to_the_last_digit(using):
    wkt = shapely.to_wkt(SQUARE, rounding_precision=30)
    feature = {"type": "Feature", "geometry": SQUARE.__geo_interface__}
    forms = [SQUARE, wkt, f"SRID=4326;{wkt}", f"\ufeff {wkt.lower()}\n", feature, json.dumps(feature)]
    areas = Area.objects.using(using)
    made = areas.bulk_create(Area(name="new", shape=form) for form in forms)
    try:
        assert [area.shape for area in areas.filter(name="new")] == [SQUARE] * len(forms)
        assert areas.filter(shape=SQUARE).count() == areas.filter(Covers("shape", 1, 1)).count() == len(forms)
        made[0].shape = "POINT(5 5)"
        areas.bulk_update(made[:1], ["shape"])
        assert areas.get(Covers("shape", 5, 5)) == made[0]
    finally:
        areas.filter(name="new").delete()


@given(st.floats(-180, 180), st.floats(-90, 90))
def test_a_dump_keeps_every_digit(lng, lat):
    text = serializers.serialize("json", [Area(pk=1, shape=shapely.Point(lng, lat))])
    [loaded] = serializers.deserialize("json", text)
    assert loaded.object.shape.coords[0] == (lng, lat)


@pytest.mark.parametrize(
    ("kind", "given", "kept"),
    [
        ("MultiPoint", "POINT (1 2)", "MULTIPOINT ((1 2))"),
        ("point", "MULTIPOINT ((1 2))", "POINT (1 2)"),
        ("MultiPoint", "GEOMETRYCOLLECTION (POINT (1 2), POINT (3 4))", "MULTIPOINT ((1 2), (3 4))"),
        ("Geometry", "POINT Z (1 2 0)", "POINT (1 2)"),
        ("GeometryZ", "POINT Z (1 2 3)", "POINT Z (1 2 3)"),
        ("PolygonZ", "POINT EMPTY", "POLYGON Z EMPTY"),
    ],
)
def test_a_shape_is_given_the_fields_type(kind, given, kept):
    field = ShapeField(geometry_type=kind)
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT CAST(%s AS {field.db_type(connection)})", [field.get_prep_value(given)])
        assert field.from_db_value(cursor.fetchone()[0]).wkt == kept


@pytest.mark.parametrize(
    ("kind", "given", "message"),
    [
        ("Geometry", "POINT (31 121)", "latitude 121 is outside"),
        ("Geometry", "POINT (NaN 1)", "not a finite number"),
        ("Geometry", "SRID=3857;POINT (1 1)", "SRID 3857 is not 4326"),
        ("Geometry", "POINT (1 2);POINT (3 4)", "cannot be read"),
        ("Geometry", '{"type": "Point"', "cannot be read"),
        ("Geometry", "CIRCULARSTRING (0 0, 1 1, 2 0)", "cannot be read"),
        ("Geometry", "GEOMETRYCOLLECTION(" * 5000, "nested more than"),
        ("Geometry", "", "empty text is not a shape"),
        ("Geometry", "12", "12 is not a shape: give WKT"),
        ("Geometry", "POINT (1 2)\0, 3", "not a shape"),
        ("Geometry", "POINT Z (1 2 3)", "has heights"),
        ("Geometry", "POINT M (1 2 3)", "has measures"),
        ("PointZ", "POINT (1 2)", "needs a height"),
        ("Polygon", "LINESTRING (0 0, 1 1)", "LineString is not a Polygon"),
    ],
    ids=lambda each: each[:20],
)
def test_a_bad_shape_is_named(kind, given, message):
    with pytest.raises(ValidationError, match=message):
        ShapeField(geometry_type=kind).clean(given, None)
    with pytest.raises(GridError, match=message):
        ShapeField(geometry_type=kind).get_prep_value(given)


@pytest.mark.parametrize("model", [Area, Lot], ids=["tiles", "no tiles"])
def test_covers_is_an_ordinary_condition(model):
    both, fiji = Covers("shape", 121.5, 31.1), Covers("shape", -179.9, -16.8)
    assert (
        names(model.objects.filter(both)) == names(model.objects.using("bound").filter(both)) == ["Pudong", "Shanghai"]
    )
    assert names(model.objects.exclude(both)) == ["Nowhere", "Taveuni"]
    assert names(model.objects.filter(Q(name="Nowhere") | fiji)) == ["Nowhere", "Taveuni"]
    assert names(model.objects.annotate(holds=fiji).filter(holds=True)) == ["Taveuni"]
    assert model.objects.filter(fiji).update(name="Fiji") == model.objects.filter(fiji).delete()[0] == 1
    # The nearest point of the triangle is its corner at (121, 31).
    away = meters(Stop(lng=121, lat=31), 120.9, 30.9)
    assert names(model.objects.filter(Covers("shape", 120.9, 30.9, meters=away + 1))) == ["Shanghai"]
    assert names(model.objects.filter(Covers("shape", 120.9, 30.9, meters=away - 1))) == []
    assert model.objects.annotate(d=Distance("shape", 120.9, 30.9)).get(name="Shanghai").d == pytest.approx(away)


@pytest.mark.parametrize("model", [Area, Lot], ids=["tiles", "no tiles"])
def test_each_point_gets_its_zone_in_one_query(shops, model):
    zones = model.objects.filter(Covers("shape", OuterRef("lng"), OuterRef("lat"))).order_by("name")
    with CaptureQueriesContext(connection) as queries:
        found = dict(Shop.objects.annotate(zone=Subquery(zones.values("name")[:1])).values_list("pk", "zone"))
    shapes = {name: shapely.from_wkt(wkt) for name, wkt in sorted(SHAPES.items())}
    for shop in shops:
        holders = (name for name, shape in shapes.items() if shapely.intersects_xy(shape, shop.lng % 360, shop.lat))
        assert found[shop.pk] == next(holders, None)
    assert (len(queries), {*found.values()}) == (1, {"Shanghai", "Pudong", "Taveuni", None})
    assert ("town_area_shape_at" in queries[0]["sql"]) == (model is Area)
    assert Stop.objects.annotate(zone=Subquery(zones.values("name")[:1])).get(lng__lt=0).zone == "Taveuni"


@isolate_apps("tests.django.town")
def test_a_table_that_django_did_not_make_may_have_older_tiles():
    class Theirs(models.Model):
        name = models.TextField()
        shape = ShapeField()

        class Meta:
            app_label, db_table, managed, indexes = "town", "town_area", False, (Tiles("shape"),)

    connection.cursor().execute("DROP FUNCTION town_area_shape_tiles_find")
    assert names(Theirs.objects.filter(Covers("shape", -179.9, -16.8))) == ["Taveuni"]


def test_volumes_with_a_composite_key():
    Airspace.objects.create(region="a", number=1, shape=SQUARE, bottom=0, top=100)
    Airspace.objects.create(region="a", number=2, shape=SQUARE, bottom=100, top=200)
    Airspace.objects.create(region="b", number=1, shape="POINT(9 9)", bottom=0, top=200)
    keys = Airspace.objects.order_by("pk").values_list("pk", flat=True)
    assert list(keys.filter(Covers("shape", 1, 1, 50))) == [("a", 1)]
    assert list(keys.filter(Covers("shape", 1, 1, F("top")))) == [("a", 1), ("a", 2)]
    with pytest.raises(GridError, match="no Tiles with heights"):
        list(Area.objects.filter(Covers("shape", 1, 1, 50)))
    with pytest.raises(FieldError, match="use Covers"):
        Area.objects.filter(shape__contains=shapely.Point(1, 1))
    with pytest.raises(GridError, match="needs a field of shapes"):
        list(Area.objects.filter(Covers("name", 1, 1)))


def test_a_field_of_points_is_a_cells_source():
    drone = Drone.objects.create(point="POINT Z (116.4 39.9 120)")
    assert (drone.cell, drone.code) == (f9.encode(116.4, 39.9), beidou3d.encode(116.4, 39.9, 120))
    assert Drone.objects.get(code__within=Box(116, 39, 117, 40)) == nearest(Drone.objects, "cell", 0, 0).get() == drone
    assert nearest(Drone.objects.distinct(), "code", 116, 40).get() == drone
