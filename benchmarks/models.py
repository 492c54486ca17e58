"""The tables. Queries on both sides read the same one, so that each pays the same for a row."""

from geoalchemy2 import Geometry
from sqlalchemy import text
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from benchmarks import data
from gridsql.orm import beidou_column, cover_column, f9_column

INDEXES = {
    "f9": "(cell, gridsql.wrap_longitude(lng))",
    "key": "(key)",
    "gist": "USING gist (geom)",
    "geography": "USING gist (geography(geom))",
}


class Base(DeclarativeBase):
    pass


class Located:
    id: Mapped[int] = mapped_column(primary_key=True)
    lng: Mapped[float]
    lat: Mapped[float]
    geom = mapped_column(Geometry("POINT", 4326, spatial_index=False))
    # The indexes are those that the columns would make. They are built after the load, where they can be timed.
    cell: Mapped[int] = f9_column("lng", "lat", index=False)
    key: Mapped[str] = beidou_column("lng", "lat", key=True, index=False)


class Spot(Located, Base):
    __tablename__ = "spot"


class Visit(Located, Base):
    __tablename__ = "visit"


class Zone(Base):
    __tablename__ = "zone"
    id: Mapped[int] = mapped_column(primary_key=True)
    geom = mapped_column(Geometry("POLYGON", 4326, spatial_index=False))
    f9_cover = cover_column("geom", grid="f9")
    beidou_cover = cover_column("geom", grid="beidou")


def fill(connection, model, lng, lat):
    """Make a table of points again, with no spatial index."""
    model.__table__.drop(connection, checkfirst=True)
    model.__table__.create(connection)
    data.copy(connection, model.__tablename__, ["id", "lng", "lat", "geom"], lng, lat)
    connection.execute(text(f"VACUUM ANALYZE {model.__tablename__}"))


def index(connection, table, *names):
    for name in names:
        connection.execute(text(f"CREATE INDEX IF NOT EXISTS {table}_{name} ON {table} {INDEXES[name]}"))
