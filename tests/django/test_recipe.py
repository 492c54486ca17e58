"""A project that pasted the released recipe keeps working, with or without the app."""

import re
from pathlib import Path

import psycopg
import pytest

from gridsql import beidou, f9
from tests.django.projects import database_settings, run_project

PAGE = Path(__file__).with_name("recipe.md").read_text("utf-8")
BLOCKS = re.findall(r"<!-- (.*) -->\n```python\n((?s:.*?))```", PAGE)

SCRIPT = """
import doctest, sys
import django
from django.core.management import call_command
from django.db import DataError, connection
from django.db.models import Q

django.setup()
call_command("makemigrations", "places")
call_command("migrate")
call_command("makemigrations", "--check")
results = doctest.testfile("examples.txt", module_relative=False)
assert results.attempted and not results.failed

from places.models import Place
from places.regions import within, within_box, within_circle

Place.objects.bulk_create(Place(name="grid", lng=n % 100, lat=n // 100) for n in range(5000))
connection.cursor().execute("ANALYZE places_place")
box, circle = within_box(9.5, 9, 11, 10), within_circle(30, 30, 111_000)
regions = [(box, 4), (circle, 5), (Q(box) | Q(circle), 9)]
if "postgis" in sys.argv:
    regions.append((within("POLYGON((1 1, 3 1, 1 3, 1 1))"), 6))
for region, count in regions:
    plan = Place.objects.filter(region).explain()
    assert "place_cell" in plan and "Seq Scan" not in plan, plan
    assert (Place.objects.filter(region).count(), Place.objects.exclude(region).count()) == (count, 5003 - count)
assert Place.objects.filter(circle).delete()[0] == 5
assert Place.objects.filter(box).update(name="moved", lng=-58.4, lat=-34.6) == 4
try:
    Place.objects.create(name="swapped", lng=31.24, lat=121.49)
except DataError as error:
    print(error)
"""


def to_beidou(code):
    """The changes that the recipe gave for BeiDou."""
    code = code.replace("f9_encode_stored", "beidou_encode_key_stored").replace("f9_within", "beidou_within")
    code = code.replace("70339610279", str(beidou.encode_key(121.499809, 31.239696)))
    return code.replace(', Func("lng", function="gridsql.wrap_longitude")', "")


@pytest.mark.parametrize("grid", ["f9", "beidou"])
def test_the_recipe_migrates_an_empty_database_and_its_filters_read_the_index(empty_url, tmp_path, grid):
    """Django binds parameters in the client, and for BeiDou here in the server, with the app added."""
    with psycopg.connect(empty_url) as db:
        postgis = db.execute("SELECT FROM pg_available_extensions WHERE name = 'postgis'").rowcount
    files = {"places/__init__.py": "", "places/migrations/__init__.py": "", "examples.txt": "", "run.py": SCRIPT}
    for mark, block in BLOCKS:
        code = to_beidou(block) if grid == "beidou" else block
        if code.startswith("# "):
            files[code.split()[1]] = code
        elif postgis or "PostGIS" not in mark:
            files["examples.txt"] += code + "\n"
    if postgis:
        first = "places/migrations/0001_gridsql.py"
        code = files[first].replace("operations = [", 'operations = [CreateExtension("postgis"), ')
        files[first] = "from django.contrib.postgres.operations import CreateExtension\n" + code
    settings = {
        "DATABASES": {"default": database_settings(empty_url, server_side_binding=grid == "beidou")},
        "INSTALLED_APPS": ["places", *["gridsql.django"] * (grid == "beidou")],
    }
    assert "latitude 121.49 is outside" in run_project(tmp_path, files, "run.py", *["postgis"] * postgis, **settings)
    with psycopg.connect(empty_url) as db:
        moved = db.execute("SELECT DISTINCT cell FROM places_place WHERE name = 'moved'").fetchall()
    assert moved == [((f9.encode if grid == "f9" else beidou.encode_key)(-58.4, -34.6),)]
