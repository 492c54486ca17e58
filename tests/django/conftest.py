"""Django in this process, with the app `town`, on one database that the tests share and roll back."""

import random
from decimal import Decimal

import django
import pytest
from django.conf import settings
from django.db import connection, connections, transaction

from tests.django.projects import database_settings
from tests.harness.databases import has_postgis, scratch_database

CONTRIB = [f"django.contrib.{name}" for name in ("admin", "auth", "contenttypes", "messages", "sessions")]
settings.configure(
    DATABASES={
        "default": {"ENGINE": "django.db.backends.postgresql"},
        "bound": {"ENGINE": "django.db.backends.postgresql"},
        "scratch": {"ENGINE": "django.db.backends.postgresql"},
        "lite": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"},
    },
    INSTALLED_APPS=["gridsql.django", "tests.django.town", *CONTRIB],
    DEFAULT_AUTO_FIELD="django.db.models.BigAutoField",
    ROOT_URLCONF="tests.django.town.urls",
    TEMPLATES=[{"BACKEND": "django.template.backends.django.DjangoTemplates", "APP_DIRS": True}],
    ALLOWED_HOSTS=["testserver"],
    SECRET_KEY="for tests",
    STATIC_URL="/static/",
    LOGGING_CONFIG=None,
)
django.setup()

from django.contrib.contenttypes.models import ContentType  # noqa: E402

from tests.django.town import models  # noqa: E402 (it needs the settings)

SHAPES = {
    "Shanghai": "POLYGON((121 31, 122 31, 121.5 32, 121 31))",
    "Pudong": "POLYGON((121.5 31.1, 121.7 31.1, 121.7 31.3, 121.5 31.3, 121.5 31.1))",
    "Taveuni": "POLYGON((179.8 -17, 180.2 -17, 180.2 -16.6, 179.8 -16.6, 179.8 -17))",
    "Nowhere": None,
}


def connect(alias, url, **options):
    connections[alias].close()
    connections[alias].settings_dict.update(database_settings(url, **options))


def _places():
    """Two towns, of which one lies across ±180, rows all over the world, some on edges, and some with no place."""
    rng = random.Random(22)
    points = [(rng.gauss(121.5, 0.2), rng.gauss(31.2, 0.2)) for _ in range(1200)]
    points += [((rng.gauss(180, 0.1) + 180) % 360 - 180, rng.gauss(-16.8, 0.1)) for _ in range(200)]
    points += [(rng.uniform(-180, 180), rng.uniform(-89, 89)) for _ in range(2500)]
    return [*points, (121.5, 31.1), (121.7, 31.3), (121.7, 31.3), (121.5, 31.0), (None, None), (121.5, None)]


@pytest.fixture(scope="session")
def town_url(server_url, installed_template):
    with scratch_database(server_url, installed_template) as url:
        connect("default", url)
        connect("bound", url, server_side_binding=True)
        with connection.schema_editor() as editor:
            for model in (ContentType, *models.PLAIN) + models.WITH_SHAPES * has_postgis(url):
                editor.create_model(model)
        chains = models.Chain.objects.bulk_create(models.Chain(name=name) for name in "ABC")
        models.Shop.objects.bulk_create(
            models.Shop(
                lng=lng,
                lat=lat,
                height=n % 500,
                chain=[*chains, None][n % 4],
                kind=["cafe", "bar", "inn"][n % 3],
                open=n % 5 > 0,
                amount=Decimal(n % 997) / 100,
                seats=n % 40,
            )
            for n, (lng, lat) in enumerate(_places())
        )
        stops = [("121.5", "31.2"), ("121.3", "31.05"), ("-179.99", "-16.8"), ("10", "50")]
        models.Stop.objects.bulk_create(
            models.Stop(lng=lng, lat=lat, reach=3000 + 1000 * len(lng)) for lng, lat in stops
        )
        for model in (models.Area, models.Lot) * has_postgis(url):
            model.objects.bulk_create(model(name=name, shape=shape) for name, shape in SHAPES.items())
        connection.cursor().execute("ANALYZE")
        yield url
        connections.close_all()


@pytest.fixture
def town(town_url):
    """What a test writes is rolled back."""
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


@pytest.fixture(scope="session")
def shops(town_url):
    """The shops that have a place."""
    return list(models.Shop.objects.filter(lat__isnull=False).order_by("pk"))
