"""The demo's zones, which need PostGIS: the surroundings of each large city."""

import shapely
from geoalchemy2 import Geometry
from sqlalchemy import Connection, insert, select
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from gridsql.cli.demo.places import Place
from gridsql.orm import Tiles

POPULATION = 2_000_000
REACH = 1.0  # degrees


class Base(DeclarativeBase):
    pass


class Zone(Base):
    __tablename__ = "zone"
    __table_args__ = (Tiles("geom"),)
    id: Mapped[int] = mapped_column(primary_key=True)
    city: Mapped[str]
    geom = mapped_column(Geometry(srid=4326))


def add_zones(connection: Connection) -> int:
    """Gives each large city what is within reach of it and nearer to no other. Returns how many there are."""
    large = select(Place.id, Place.name, Place.lng, Place.lat).where(Place.population >= POPULATION)
    cities = {shapely.Point(city.lng, city.lat): city for city in connection.execute(large)}
    shares = shapely.voronoi_polygons(shapely.MultiPoint(list(cities)), ordered=True).geoms
    rows = [
        {"id": city.id, "city": city.name, "geom": f"SRID=4326;{share.intersection(point.buffer(REACH)).wkt}"}
        for (point, city), share in zip(cities.items(), shares, strict=True)
    ]
    Base.metadata.create_all(connection)
    connection.execute(insert(Zone).values(rows))
    return len(rows)
