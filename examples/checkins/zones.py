"""Zones, and the join that gives each town its own. They need PostGIS, so they stay out of the Alembic history."""

from typing import Any

import shapely
from geoalchemy2 import Geometry, WKBElement
from geoalchemy2.shape import from_shape, to_shape
from sqlalchemy import Connection, Select, insert, inspect, select, text
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column

from examples.checkins.models import Place
from gridsql.orm import Tiles
from gridsql.schema import install

# Rough outlines, made up for this app. Fiji's runs past 180°.
OUTLINES = {
    "Shanghai": [(121.1, 30.75), (121.95, 30.85), (121.98, 31.55), (121.25, 31.85), (121.2, 31.3), (120.9, 31.05)],
    "Lake Tai": [(120.9, 31.05), (121.2, 31.3), (121.25, 31.85), (120.3, 32.0), (119.6, 31.8), (119.7, 31.0)],
    "Hangzhou Bay": [(119.7, 31.0), (119.8, 29.9), (121.9, 29.6), (122.3, 30.1), (121.1, 30.75), (120.9, 31.05)],
    "Pearl River Delta": [(112.6, 22.1), (114.4, 22.1), (114.6, 23.2), (113.2, 23.6), (112.4, 23.1)],
    "Nile Delta": [(31.25, 29.9), (32.4, 31.3), (31.1, 31.7), (29.7, 31.2)],
    "Fiji": [(176.8, -19.3), (181.9, -19.3), (181.9, -16.0), (178.4, -16.0), (176.8, -17.2)],
}


class Base(DeclarativeBase):
    pass


class Zone(Base):
    __tablename__ = "zone"
    __table_args__ = (Tiles("geom"),)
    name: Mapped[str] = mapped_column(primary_key=True)
    geom: Mapped[WKBElement] = mapped_column(Geometry("POLYGON", srid=4326))


def add_zones(connection: Connection) -> bool:
    """Whether the database has zones now. It has none where PostGIS is missing, or this role may not add it."""
    try:
        with connection.begin_nested():
            connection.execute(text("CREATE EXTENSION IF NOT EXISTS postgis"))
    except DBAPIError:
        return False
    install(connection)  # This adds gridsql's PostGIS functions.
    if not inspect(connection).has_table(Zone.__tablename__):
        Base.metadata.create_all(connection)
        rows = [{"name": name, "geom": from_shape(shapely.Polygon(ring), 4326)} for name, ring in OUTLINES.items()]
        connection.execute(insert(Zone), rows)
    return True


def with_zone(towns: Select[Any]) -> Select[Any]:
    """The same towns, each with its zone or None."""
    return towns.add_columns(Zone.name.label("zone")).outerjoin(Zone, Place.cell.within(Zone.geom))


def outlines(session: Session, names: set[str]) -> dict[str, list[list[float]]]:
    found = session.scalars(select(Zone).where(Zone.name.in_(names)).order_by(Zone.name))
    return {zone.name: shapely.get_coordinates(to_shape(zone.geom)).tolist() for zone in found}
