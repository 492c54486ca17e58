"""A few dozen rows, related by each predicate, and the pairs that pyproj and Shapely expect."""

import random

import shapely
from geoalchemy2 import Geometry
from pyproj import Geod
from sqlalchemy.orm import DeclarativeBase, Mapped, foreign, mapped_column, relationship, remote

from gridsql.orm import BeiDouKey, MappedCell, beidou_column, cover_column, f9_column, f9_expression, f9_position_column

_random = random.Random(5)
SHOPS = {n: (_random.uniform(119.99, 120.01), _random.uniform(31.99, 32.01)) for n in range(30)}
STOPS = {0: (120.0, 32.0), 1: (119.995, 32.004), 2: (120.005, 31.995), 3: (-70.0, -30.0)}
ZONES = {
    0: shapely.Polygon([(119.99, 31.99), (120.01, 31.995), (120, 32.01)]),
    1: shapely.box(119, 32, 121, 33).difference(shapely.box(120, 32.001, 120.005, 32.009)),
    2: shapely.box(0, 0, 1, 1),
}
# Each code, and the edges that the standard gives it.
AREAS = {0: ("N51H", (120, 28, 126, 32)), 1: ("N51I00", (120, 32, 120.5, 32.5)), 2: ("N31A", (0, 0, 6, 4))}


def meters(one, other):
    return Geod(ellps="WGS84").inv(*one, *other)[2]


NEAR = {(stop, shop) for stop in STOPS for shop in SHOPS if meters(STOPS[stop], SHOPS[shop]) <= 600}
RIVALS = {(a, b) for a in SHOPS for b in SHOPS if a != b and meters(SHOPS[a], SHOPS[b]) <= 300}
WITHIN = {(zone, shop) for zone in ZONES for shop in SHOPS if ZONES[zone].covers(shapely.Point(SHOPS[shop]))}
INSIDE = {(n, shop) for n in AREAS for shop in SHOPS if shapely.box(*AREAS[n][1]).covers(shapely.Point(SHOPS[shop]))}


class Base(DeclarativeBase):
    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)


def related(target, condition):
    return relationship(target, primaryjoin=condition, viewonly=True, uselist=True)


class Shop(Base):
    __tablename__ = "shop"
    lng: Mapped[float | None]
    lat: Mapped[float | None]
    cell: MappedCell[int | None] = f9_column("lng", "lat")
    key: "MappedCell[str | None]" = beidou_column("lng", "lat", key=True)
    code: Mapped[str | None] = beidou_column("lng", "lat", level=6)
    position = f9_position_column("lng", "lat")
    indexed = f9_expression("lng", "lat")

    stops = related("Stop", lambda: foreign(Shop.cell).near(Stop.cell, meters=600))
    rivals = related(
        "Shop", lambda: remote(foreign(Shop.cell)).near(Shop.cell, meters=300) & (remote(Shop.id) != Shop.id)
    )
    found = related("Shop", lambda: remote(foreign(Shop.cell)).recovered_by(Shop.lng, Shop.lat, Shop.position))
    areas = related("Area", lambda: Shop.code.inside(foreign(Area.code)))
    zones = related("Zone", "foreign(Shop.cell).within(Zone.geom)")


class Stop(Base):
    __tablename__ = "stop"
    lng: Mapped[float | None]
    lat: Mapped[float | None]
    reach: Mapped[float] = mapped_column(default=600)
    cell = f9_column("lng", "lat")

    shops = related(Shop, lambda: foreign(Shop.key).near(Stop.cell, meters=Stop.reach))
    shops_by_expression = related(Shop, lambda: foreign(Shop.indexed).near(Stop.cell, meters=600))


class Area(Base):
    __tablename__ = "area"
    code: Mapped[str | None] = mapped_column(BeiDouKey)

    shops = related(Shop, lambda: foreign(Shop.key).inside(Area.code))


class Zone(Base):
    __tablename__ = "zone"
    geom = mapped_column(Geometry(srid=4326))
    cover = cover_column("geom", grid="f9")

    shops = related(Shop, lambda: foreign(Shop.cell).within(Zone.geom))
    shops_by_key = relationship(
        Shop, primaryjoin=lambda: Shop.key.within(Zone.geom), foreign_keys=Shop.key, viewonly=True
    )
    shops_by_cover = related(Shop, lambda: foreign(Shop.cell).within(Zone.cover))
    shops_by_cell = related(Shop, lambda: foreign(Shop.key).intersects(Zone.geom))


def rows(model):
    """A model's rows, and one more that has no location."""
    yield model(id=-1)
    if model is Zone:
        yield from (Zone(id=n, geom=f"SRID=4326;{shape.wkt}") for n, shape in ZONES.items())
    elif model is Area:
        yield from (Area(id=n, code=code) for n, (code, _) in AREAS.items())
    else:
        yield from (model(id=n, lng=lng, lat=lat) for n, (lng, lat) in (SHOPS if model is Shop else STOPS).items())
