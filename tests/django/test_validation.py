"""A bad coordinate or shape is an error on its field, and a bad model is an error of the system checks."""

import pytest
import shapely
from django.contrib import admin
from django.contrib.auth.models import User
from django.contrib.messages.storage.cookie import CookieStorage
from django.core import checks
from django.db import models
from django.forms import modelform_factory
from django.test import RequestFactory
from django.test.utils import isolate_apps, modify_settings
from rest_framework.serializers import ModelSerializer

from gridsql import GridError, f9
from gridsql.django import BeiDou3DField, BeiDouField, F9Field, ShapeField, Tiles, Totals
from gridsql.django._checks import check_model
from tests.django.town import urls  # noqa: F401 (it registers the models with the admin)
from tests.django.town.models import Area, Drone, Shop, Station, Stop

SHOP = {"kind": "bar", "amount": 1, "seats": 1, "lng": 121.5, "lat": 31.2, "height": 0}
BAD = {
    "swapped": (Shop, SHOP | {"lng": 31.2, "lat": 121.5}, "lat", "Latitude 121.5 is outside [-90, 90]"),
    "longitude": (Shop, SHOP | {"lng": 1215}, "lng", "Longitude 1215 is outside [-360, 360]"),
    "not a number": (Shop, SHOP | {"lng": "nan"}, "lng", "number"),
    "height": (Shop, SHOP | {"height": -1e9}, "height", "Height -1000000000 "),
    "inherited decimal": (
        Station,
        {"lng": 1, "lat": "90.00000000000000000001", "reach": 1, "platforms": 1},
        "lat",
        "outside",
    ),
    "shape": (Area, {"name": "a", "shape": "POLYGON((31 121, 32 121, 32 122, 31 121))"}, "shape", "latitude 121 is"),
    "text": (Area, {"name": "a", "shape": "100% <b>"}, "shape", "100% <b> is not a"),
    "point": (Drone, {"point": "POINT Z (1 1 -1e9)"}, "point", "Height -1000000000 "),
}


def serializer_for(model):
    return type("Serializer", (ModelSerializer,), {"Meta": type("Meta", (), {"model": model, "fields": "__all__"})})


@pytest.mark.parametrize("case", BAD)
def test_forms_and_rest_framework_put_the_error_on_its_field(case):
    model, data, field, message = BAD[case]
    for bound in modelform_factory(model, fields="__all__")(data), serializer_for(model)(data=data):
        assert not bound.is_valid()
        assert list(bound.errors) == [field]
        [error] = bound.errors[field]
        assert message in error


def test_rest_framework_reads_and_writes(town, postgis):
    area = serializer_for(Area)(data={"name": "a", "shape": {"type": "Point", "coordinates": [1.5, 2]}})
    shop = serializer_for(Shop)(data=SHOP | {"cell": 7})
    for each in area, shop:
        each.is_valid(raise_exception=True)
        each.save()
    assert (area.data["shape"], shop.data["cell"]) == ("POINT (1.5 2)", f9.encode(121.5, 31.2))


def test_a_form_shows_a_shape_as_wkt_and_knows_when_it_changed():
    form, area = modelform_factory(Area, fields=["shape"]), Area(shape=shapely.Point(0.1 + 0.2, 1))
    assert "POINT (0.30000000000000004 1)" in str(form(instance=area))
    assert not form(
        {"shape": '{"type": "Point", "coordinates": [0.30000000000000004, 1]}'}, instance=area
    ).has_changed()
    emptied = form({"shape": " \n"}, instance=area)
    assert emptied.has_changed() and emptied.save(commit=False).shape is None


def test_the_admin_shows_the_error_and_then_the_cell(town):
    def visit(view, data=None):
        request = RequestFactory().post("/", data) if data else RequestFactory().get("/")
        request.user, request._dont_enforce_csrf_checks = User(pk=1, is_superuser=True, is_staff=True), True
        request._messages = CookieStorage(request)
        return view(request)

    stops = admin.site.get_model_admin(Stop)
    response = visit(stops.add_view, {"lng": "31.2", "lat": "121.5", "reach": "1"})
    assert response.status_code == 200
    assert list(response.context_data["adminform"].form.errors) == ["lat"]
    listed = visit(stops.changelist_view).context_data["cl"]
    assert f9.encode(10, 50) in [stop.cell for stop in listed.result_list]


def errors_of(databases=("default",), indexes=(), **fields):
    with isolate_apps("tests.django.town"):
        meta = type("Meta", (), {"app_label": "town", "indexes": list(indexes)})
        fields = {"lng": models.FloatField(), "lat": models.FloatField(), "name": models.TextField(), **fields}
        model = type("Odd", (models.Model,), {"__module__": "town", "Meta": meta, **fields})
        assert all(error.id == "models.E012" for error in model.check(databases=["default"]))
        return [f"{error.id} {error.msg} {error.hint}" for error in check_model(model, databases)]


MISTAKES = {
    "E003 F9Field names 'lon', which is not a field of the table of town.Odd. Did you mean 'lng'?": {
        "cell": F9Field("lon", "lat")
    },
    "E003 F9Field names 'tenant'": {"cell": F9Field("lng", "lat", index_prefix="tenant")},
    "E003 Tiles('shap') names 'shap'": {"shape": ShapeField(), "indexes": [Tiles("shap")]},
    "E004 BeiDouField cannot use 'name', which is not a FloatField": {"cell": BeiDouField("name", "lat")},
    "E004 F9Field cannot use 'lng', which is not a ShapeField": {"cell": F9Field("lng")},
    "which does not hold single points": {"at": ShapeField(geometry_type="Polygon"), "cell": F9Field("at")},
    "which has no heights": {"at": ShapeField(), "cell": BeiDou3DField("at")},
    "does not generate one column from another": {"a": F9Field("lng", "lat"), "b": F9Field("a", "lat")},
    "E004 Totals('lng') cannot use 'lng', which is not an F9Field": {"indexes": [Totals("lng")]},
    "E005": {"shape": ShapeField(), "indexes": [Tiles("shape"), Tiles("shape", level=3, name="other")]},
    "E002 gridsql needs PostgreSQL, and the database 'lite' is SQLite": {"shape": ShapeField(), "databases": ["lite"]},
}


@pytest.mark.parametrize("message", MISTAKES)
def test_the_system_checks_name_a_mistake(town_url, message):
    [error] = errors_of(**MISTAKES[message])
    assert message in error


def test_the_system_checks_pass_sound_models_and_miss_the_app(town_url):
    assert checks.run_checks(tags=["models"], databases=["default"]) == []
    with modify_settings(INSTALLED_APPS={"remove": "gridsql.django"}):
        assert [error.id for error in checks.run_checks(tags=["models"], databases=["default"])] == ["gridsql.E001"]


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: F9Field(models.FloatField(), "lat"), "takes the names of fields"),
        (lambda: F9Field("lng", "lat", db_index=True), "makes its own index"),
        (lambda: F9Field("lng", "lat", index=False, index_prefix="tenant"), "index=False makes none"),
        (lambda: BeiDouField("lng", "lat", level=11), "level 11"),
        (lambda: BeiDou3DField("lng", "lat"), "three fields"),
        (lambda: ShapeField(geometry_type="Blob"), "geometry_type 'Blob'"),
        (lambda: Tiles("shape", heights=["top"]), "two fields"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_bad_declaration_is_refused(declare, message):
    with pytest.raises(GridError, match=message):
        declare()
