"""Runs docs/django.md as a project, with Django's own commands and test runner. tests/django/ has the details."""

import re
from ctypes.util import find_library
from pathlib import Path

import pytest

from tests.django.projects import database_settings, run_project
from tests.harness.databases import has_postgis, run, scratch_database

PAGE = (Path(__file__).resolve().parent.parent / "docs/django.md").read_text("utf-8")
BLOCKS = re.findall(r"<!-- (.*) -->\n```python\n((?s:.*?))```", PAGE)
SCHEMAS = "SELECT nspname FROM pg_namespace WHERE nspname = 'gridsql' UNION SELECT extname FROM pg_extension"

START = """
import django
from django.core.management import call_command
from django.db import connection, connections

django.setup()
call_command("makemigrations", *[app.label for app in django.apps.apps.get_app_configs()])
for alias in connections:
    call_command("migrate", database=alias)
call_command("makemigrations", "--check")
"""

GUIDE = """
import doctest, sys
from django.test import Client

results = doctest.testfile("examples.txt", module_relative=False)
assert results.attempted and not results.failed
assert b"sales" in Client().get("/tiles/0/0/0.mvt").content
loaded = {"sqlalchemy", "geoalchemy2", "alembic", "django.contrib.gis"} & {*sys.modules}
assert not loaded, loaded

# As after an upgrade of the package, the database's functions are not the package's.
connection.cursor().execute("DROP FUNCTION gridsql.rings")
call_command("migrate")
connection.cursor().execute("SELECT gridsql.rings()")

for app in "zones", "stores":
    if any(django.apps.apps.get_app_config(app).get_models()):
        call_command("migrate", app, "zero")
"""


def guide(postgis):
    files = {f"{app}/{name}.py": "" for app in ("stores", "zones") for name in ("__init__", "models")}
    files["examples.txt"] = ""
    for mark, block in BLOCKS:
        if postgis or "PostGIS" not in mark:
            name = block.split()[1] if block.startswith("# ") else "examples.txt"
            files[name] = files.get(name, "") + block + "\n"
    return files


def test_the_guide_runs_in_an_empty_database_without_sqlalchemy_or_gdal(empty_url, tmp_path):
    files = guide(has_postgis(empty_url)) | {"run.py": START + GUIDE}
    settings = {"DATABASES": {"default": database_settings(empty_url)}, "ALLOWED_HOSTS": ["*"], "ROOT_URLCONF": "urls"}
    run_project(tmp_path, files, "run.py", **settings)
    left = """SELECT relname FROM pg_class WHERE relname ~ '^(ix_)?(stores|zones)_'
        UNION ALL SELECT proname FROM pg_proc WHERE proname ~ '^(stores|zones)_'"""
    assert run(empty_url, left) == []


ROUTER = """
class Router:
    def db_for_read(self, model, **hints):
        return {"stores": "points", "zones": "shapes"}.get(model._meta.app_label)

    db_for_write = db_for_read

    def allow_migrate(self, db, app_label, **hints):
        return db == {"stores": "points", "zones": "shapes"}.get(app_label, "default")
"""

TESTS = """
from django.core.management import call_command
from django.test import TestCase, TransactionTestCase

from gridsql import Box, f9
from gridsql.django import Covers, totals
from stores.models import Store
from zones.models import Zone


class Twice:
    databases = {"points", "shapes"}

    def add(self):
        Store.objects.create(name="a", lng=1.5, lat=1.25, sales=7)
        Zone.objects.create(name="a", shape="POLYGON((1 1, 2 1, 2 2, 1 1))")

    def expect(self, count):
        found = totals(Store.objects, "cell", Box(-90, -80, 90, 80), sums=["sales"])
        self.assertEqual(found, {"count": count, "sales": 7 * count})
        self.assertEqual([*Store.objects.values_list("cell", flat=True)], [f9.encode(1.5, 1.25)] * count)
        self.assertEqual(Zone.objects.filter(Covers("shape", 1.5, 1.25)).count(), count)

    def test_one(self):
        self.expect(0)
        self.add()
        self.expect(1)

    test_another = test_one


class RolledBack(Twice, TestCase):
    pass


class Flushed(Twice, TransactionTestCase):
    reset_sequences = True

    def test_dumps(self):
        self.add()
        for form in "json", "xml":
            for alias in self.databases:
                call_command("dumpdata", database=alias, format=form, output=f"{alias}.{form}", verbosity=0)
                call_command("flush", database=alias, interactive=False)
            self.expect(0)
            for alias in [*self.databases] * 2:
                call_command("loaddata", f"{alias}.{form}", database=alias, verbosity=0)
            self.expect(1)
"""


def test_the_test_runner_dumps_and_flushes_work_across_several_databases(server_url, empty_url, tmp_path, postgis):
    with scratch_database(server_url) as points, scratch_database(server_url) as shapes:
        urls = {"default": empty_url, "points": points, "shapes": shapes}
        databases = {alias: database_settings(url) | {"TEST": {"DEPENDENCIES": []}} for alias, url in urls.items()}
        databases["cache"] = {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}
        files = guide(True) | {"router.py": ROUTER, "stores/tests.py": TESTS}
        files["run.py"] = START + 'call_command("test", "stores", interactive=False)'
        printed = run_project(tmp_path, files, "run.py", DATABASES=databases, DATABASE_ROUTERS=["router.Router"])
        assert "Ran 5 tests" in printed
        installed = {alias: {name for (name,) in run(url, SCHEMAS)} - {"plpgsql"} for alias, url in urls.items()}
    assert installed == {"default": set(), "points": {"gridsql"}, "shapes": {"gridsql", "postgis"}}


LATE_POSTGIS = """
from django.contrib.postgres.operations import CreateExtension
from django.db import migrations


class Migration(migrations.Migration):
    operations = [CreateExtension("postgis")]
"""


def test_postgis_from_the_projects_own_migration_serves_polygons(empty_url, tmp_path, postgis):
    files = guide(False) | {"zones/migrations/__init__.py": "", "zones/migrations/0001_postgis.py": LATE_POSTGIS}
    files["run.py"] = f"""{START}
from stores.models import Store
Store.objects.create(lng=1.5, lat=1.25)
Store.objects.get(cell__within="POLYGON((1 1, 2 1, 2 2, 1 1))")"""
    run_project(tmp_path, files, "run.py", DATABASES={"default": database_settings(empty_url)})


GEO_MODELS = """
from django.contrib.gis.db import models

from gridsql.django import BeiDouField, F9Field, ShapeField, Tiles


class Well(models.Model):
    point = models.PointField()
    spot = models.PointField(geography=True, null=True, blank=True)
    cell = F9Field("point")
    key = BeiDouField("spot", key=True)


class Field(models.Model):
    geom = models.PolygonField()
    globe = models.PolygonField(geography=True)
    shape = ShapeField()

    class Meta:
        indexes = (Tiles("geom"), Tiles("globe"))
"""

GEO = """
import shapely
from django.contrib.gis.geos import GEOSGeometry, Point
from django.core.exceptions import ValidationError
from django.db.models import Exists, OuterRef

from farm.models import Field, Well
from gridsql import beidou, f9
from gridsql.django import Circle, Covers, clusters, nearest

well = Well.objects.create(point=Point(1.5, 1.25), spot=Point(1.5, 1.25))
far = Well(point=Point(1e6, 1e6, srid=3857), spot=Point(9, 9))
far.full_clean()
far.save()
assert (well.cell, well.key) == (f9.encode(1.5, 1.25), beidou.encode(1.5, 1.25))
triangle = GEOSGeometry("SRID=4326;POLYGON((1 1, 2 1, 2 2, 1 1))")
field = Field.objects.create(geom=triangle, globe=triangle, shape=triangle)
assert Field.objects.get().shape == shapely.from_wkt(triangle.wkt)
for cell in "cell", "key":
    for region in triangle, Circle(1.5, 1.25, 10):
        assert Well.objects.get(**{f"{cell}__within": region}) == well
    for rows in Well.objects.all(), Well.objects.distinct():
        assert [*nearest(rows, cell, 8, 8, k=2)] == [far, well]
    assert sum(each["count"] for each in clusters(Well.objects, cell, 0, 0, 0)) == 2
for shape in "geom", "globe", "shape":
    assert Field.objects.get(Covers(shape, 1.5, 1.25)) == Field.objects.get(Covers(shape, 1.5, 0.999, meters=200))
    assert not Field.objects.filter(Covers(shape, 1.5, 0.999))
    assert Field.objects.get(Exists(Well.objects.filter(cell__within=OuterRef(shape)))) == field
try:
    Well(point=Point(31, 121)).full_clean()
except ValidationError as error:
    print(error)
call_command("migrate", "farm", "zero")
"""


@pytest.mark.skipif(not find_library("gdal"), reason="needs GDAL, which PostGIS brings")
def test_geodjangos_own_fields_and_backend(empty_url, tmp_path, postgis):
    files = {"farm/__init__.py": "", "farm/models.py": GEO_MODELS, "run.py": START + GEO}
    databases = {"default": database_settings(empty_url, "django.contrib.gis.db.backends.postgis")}
    printed = run_project(tmp_path, files, "run.py", DATABASES=databases, INSTALLED_APPS=["gridsql.django", "farm"])
    assert """{'point': ["The geometry's latitude 121 is outside [-90, 90]."]}""" in printed
