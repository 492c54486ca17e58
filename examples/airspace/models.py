from datetime import datetime

from geoalchemy2 import Geometry, WKBElement
from sqlalchemy import CheckConstraint, DateTime
from sqlalchemy.dialects.postgresql import TSTZRANGE, Range
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from gridsql.airspace import Volume


class Base(DeclarativeBase):
    pass


class Zone(Base):
    """No flight may come near the footprint between the floor and the ceiling, while the zone is active."""

    __tablename__ = "zone"
    name: Mapped[str] = mapped_column(primary_key=True)
    geom: Mapped[WKBElement] = mapped_column(Geometry(srid=4326))
    floor: Mapped[float]
    ceiling: Mapped[float]
    during: Mapped[Range[datetime]] = mapped_column(TSTZRANGE, server_default="(,)")
    __table_args__ = (CheckConstraint("floor <= ceiling", name="floor_under_ceiling"),)

    def volume(self) -> Volume:
        return Volume(self.geom, self.floor, self.ceiling, (self.during.lower, self.during.upper))


class Plan(Base):
    """An accepted flight, at one speed in metres a second. The M of its route is the time."""

    __tablename__ = "plan"
    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    route: Mapped[WKBElement] = mapped_column(Geometry("LINESTRINGZM", 4326, 4, use_N_D_index=True))
    departure: Mapped[datetime] = mapped_column(DateTime(timezone=True))
    speed: Mapped[float]
