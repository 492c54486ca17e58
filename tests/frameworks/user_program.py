"""What a user writes, for mypy. Each ignored error must be reported, since strict mode flags an unused comment."""

from decimal import Decimal
from typing import assert_type

import numpy as np
import shapely
from numpy.typing import NDArray
from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import DeclarativeBase, Mapped, MappedAsDataclass, Session, aliased, mapped_column
from sqlmodel import Field, SQLModel

from gridsql import Box, Circle, f9, to_wgs84
from gridsql.orm import MappedCell, as_cell, beidou_column, f9_column, f9_expression, func
from gridsql.values import Bounds


class Base(MappedAsDataclass, DeclarativeBase):
    pass


class Place(Base):
    __tablename__ = "place"
    id: Mapped[int] = mapped_column(primary_key=True)
    lng: Mapped[float]
    lat: Mapped[float]
    cell: MappedCell[int] = f9_column("lng", "lat")
    code: Mapped[str] = beidou_column("lng", "lat")
    inferred = beidou_column("lng", "lat", key=True)
    indexed = f9_expression("lng", "lat")


class Shop(SQLModel, table=True):
    id: int = Field(primary_key=True)
    lng: float
    lat: float
    cell: int | None = Field(default=None, sa_column=f9_column("lng", "lat").column)


def functions(session: Session) -> None:
    assert_type(session.scalars(select(func.f9_encode(Place.lng, Decimal(2)))).one(), int)
    assert_type(session.scalars(select(func.beidou_encode("1", np.float32(2), level=3))).one(), str)
    assert_type(session.scalars(select(func.f9_bounds(Place.cell))).one(), Bounds)
    select(func.beidou_cover(shapely.box(0, 0, 1, 1), 3).c.code, func.beidou_parent(Place.code, Place.id))

    func.f9_encode(1.0)  # type: ignore[call-arg]
    func.beidou_encode(1, 2, levle=3)  # type: ignore[call-arg]
    func.beidou_encode(1, 2, level="3")  # type: ignore[arg-type]
    func.f9_bounds("N51H")  # type: ignore[arg-type]
    func.beidou3d_encode(1, 2, 3, heights="feet")  # type: ignore[arg-type]
    func.to_wgs84(1, 2, "amap")  # type: ignore[arg-type]
    func.f9_encod(1, 2)  # type: ignore[attr-defined]


def predicates(place: Place) -> None:
    box, other = Box.viewport(170, 0, 190, 1), aliased(Place)
    assert_type(Place(id=1, lng=2, lat=3).cell, int)
    assert_type(Place.cell.within(box), ColumnElement[bool])
    assert_type(Place.cell.within({"type": "Point", "coordinates": [1, 2]}, meters=5), ColumnElement[bool])
    assert_type(other.cell.near(Place.code, meters=Place.id), ColumnElement[bool])
    assert_type(Place.inferred.inside("N51H"), ColumnElement[bool])
    assert_type(Place.indexed.distance_to(1, 2), ColumnElement[float])
    assert_type(func.f9_encode(Place.lng, Place.lat).intersects(shapely.Point(1, 2)), ColumnElement[bool])
    assert_type(as_cell(Shop.cell).near(as_cell(Shop.cell), meters=5), ColumnElement[bool])
    assert_type(as_cell(Place.__table__.c.cell).within(Circle(1, 2, 3)), ColumnElement[bool])
    select(Place).where(Place.cell == place.cell, Place.code.within(box)).order_by(Place.cell.desc())

    Place.cell.within((0, 0, 1, 1))  # type: ignore[arg-type]
    Place.cell.withn(box)  # type: ignore[operator]
    Place.cell.near(other.cell)  # type: ignore[call-arg]
    Place.indexed.near(other.cell, metres=5)  # type: ignore[call-arg]
    as_cell(Place.code).inside(51)  # type: ignore[arg-type]
    place.cell.within(box)  # type: ignore[attr-defined]


def arrays(lngs: NDArray[np.float64], lats: list[float]) -> None:
    assert_type(to_wgs84(116.4, 39.9, "gcj02").lng, float)
    assert_type(f9.encode_many(*to_wgs84(lngs, lats, "bd09"), missing=-1), NDArray[np.int64])
