from sqlalchemy import Computed
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from gridsql.orm import beidou_column, f9_column


class Base(DeclarativeBase):
    pass


class Place(Base):
    __tablename__ = "place"
    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    country: Mapped[str]
    lng: Mapped[float]
    lat: Mapped[float]
    cell: Mapped[int] = f9_column("lng", "lat")
    code: Mapped[str] = beidou_column("lng", "lat", key=True)


class CheckIn(Base):
    __tablename__ = "check_in"
    id: Mapped[int] = mapped_column(primary_key=True)
    note: Mapped[str]
    lng: Mapped[float]
    lat: Mapped[float]
    cell: Mapped[int] = f9_column("lng", "lat")
    position: Mapped[int] = mapped_column(Computed("gridsql.f9_position(lng, lat)", persisted=True))
