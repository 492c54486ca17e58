"""The same questions through Django and SQLAlchemy, on the same tables, from building each to holding its rows."""

import django
import shapely
from django.conf import settings
from django.db import connections
from django.db import models as fields
from geoalchemy2 import Geometry
from sqlalchemy import select, text
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from benchmarks import data, models, tiles_data
from benchmarks.models import Spot
from benchmarks.queries import circles
from benchmarks.timing import Figure, race
from gridsql import Circle, orm
from gridsql.django import Covers, F9Field, ShapeField, Tiles, nearest
from tests.django.projects import database_settings

# psycopg prepares a statement that SQLAlchemy repeats. Django turns that off, unless it is given these options.
OPTIONS = {"default": {}, "prepared": {"server_side_binding": True, "prepare_threshold": 5}}
NAMES = {"default": "Django's defaults", "prepared": "Django with prepared statements"}


class Base(DeclarativeBase):
    pass


class County(Base):
    __tablename__ = "county"
    __table_args__ = (orm.Tiles("geom"),)
    id: Mapped[int] = mapped_column(primary_key=True)
    geom = mapped_column(Geometry(srid=4326, spatial_index=False))


def _django_models(url):
    settings.configure(
        DATABASES={alias: database_settings(url, **options) for alias, options in OPTIONS.items()},
        INSTALLED_APPS=["gridsql.django"],
    )
    django.setup()

    class Spot(fields.Model):
        lng, lat = fields.FloatField(), fields.FloatField()
        cell = F9Field("lng", "lat")

        class Meta:
            app_label, db_table = "benchmark", "spot"

    class County(fields.Model):
        geom = ShapeField()

        class Meta:
            app_label, db_table, indexes = "benchmark", "county", (Tiles("geom"),)

    return Spot, County


def figures(session, rows, repeats):
    connection, counties = session.connection(), tiles_data.counties()
    models.fill(connection, Spot, *data.points(min(rows, 1_000_000), "clustered", seed=1))
    models.index(connection, "spot", "f9")
    Base.metadata.create_all(connection)
    shapes = shapely.to_wkb(shapely.set_srid(counties, 4326), hex=True, include_srid=True)
    numbered = "unnest(CAST(:shapes AS text[])) WITH ORDINALITY AS t (shape, n)"
    connection.execute(text(f"INSERT INTO county SELECT n, shape FROM {numbered}"), {"shapes": [*shapes]})
    connection.execute(text("ANALYZE"))
    url = connection.engine.url.set(drivername="postgresql").render_as_string(hide_password=False)
    spots, zones = (model.objects for model in _django_models(url))

    # Each has its cases, its statement, and its QuerySet on a database.
    works = {
        "A circle of 500 m": (
            circles(0.5, "clustered"),
            lambda *circle: select(Spot.id).where(Spot.cell.within(Circle(*circle))),
            lambda db, *circle: spots.using(db).filter(cell__within=Circle(*circle)),
        ),
        "The nearest 10": (
            data.centers(200, "clustered", seed=7),
            lambda lng, lat: orm.select_nearest(select(Spot.id), Spot.cell, lng, lat, k=10),
            lambda db, lng, lat: nearest(spots.using(db), "cell", lng, lat, k=10),
        ),
        "One point's county": (
            tiles_data.points(400, 3, counties).T.tolist(),
            lambda lng, lat: select(County.id).where(orm.covers(County.geom, lng, lat)),
            lambda db, lng, lat: zones.using(db).filter(Covers("geom", lng, lat)),
        ),
    }
    for work, (cases, statement, queryset) in works.items():
        seconds = _race(session, cases, statement, queryset, repeats)
        each = {name: value / len(cases) * 1e3 for name, value in seconds.items()}
        for db, name in NAMES.items():
            yield Figure(f"{work}, {name}", each[db], "SQLAlchemy", each["peer"], "ms", 1.2)
    connections.close_all()
    Base.metadata.drop_all(connection)
    connection.execute(text("DROP TABLE spot"))


def _race(session, cases, statement, queryset, repeats):
    def through(db):
        return lambda: [[*queryset(db, *case).values_list("id", flat=True)] for case in cases]

    jobs = {"peer": lambda: [session.scalars(statement(*case)).all() for case in cases]}
    return race(jobs | {db: through(db) for db in OPTIONS}, repeats)[0]
