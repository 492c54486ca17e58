from datetime import datetime

from geoalchemy2 import Geometry, WKBElement
from sqlalchemy import CheckConstraint, DateTime, ForeignKey
from sqlalchemy.dialects.postgresql import TSTZRANGE, ExcludeConstraint, Range
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from gridsql.orm import BeiDou3DCode, Tiles


class Base(DeclarativeBase):
    pass


class Zone(Base):
    """No flight may enter the footprint between the floor and the ceiling."""

    __tablename__ = "zone"
    name: Mapped[str] = mapped_column(primary_key=True)
    geom: Mapped[WKBElement] = mapped_column(Geometry(srid=4326, spatial_index=False))
    floor: Mapped[float]
    ceiling: Mapped[float]
    __table_args__ = (
        CheckConstraint("floor <= ceiling", name="floor_under_ceiling"),
        Tiles("geom", heights=("floor", "ceiling")),
    )


class Plan(Base):
    """An accepted flight, at one speed in metres a second."""

    __tablename__ = "plan"
    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    route: Mapped[WKBElement] = mapped_column(Geometry("LINESTRINGZ", 4326, 3, spatial_index=False))
    departure: Mapped[datetime] = mapped_column(DateTime(timezone=True))
    speed: Mapped[float]


class Booking(Base):
    """A cell that belongs to one plan for a time. All cells are of one level, so two that overlap are equal."""

    __tablename__ = "booking"
    plan_id: Mapped[int] = mapped_column(ForeignKey(Plan.id, ondelete="CASCADE"), primary_key=True)
    cell: Mapped[str] = mapped_column(BeiDou3DCode(), primary_key=True)
    during: Mapped[Range[datetime]] = mapped_column(TSTZRANGE, primary_key=True)
    __table_args__ = (ExcludeConstraint(("cell", "="), ("during", "&&"), name="one_flight_at_a_time"),)
