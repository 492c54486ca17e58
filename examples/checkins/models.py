from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from gridsql.orm import MappedCell, beidou_column, f9_column, f9_position_column


class Base(DeclarativeBase):
    pass


class Place(Base):
    __tablename__ = "place"
    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    country: Mapped[str]
    lng: Mapped[float]
    lat: Mapped[float]
    cell: MappedCell[int] = f9_column("lng", "lat")
    code: MappedCell[str] = beidou_column("lng", "lat", key=True)


class CheckIn(Base):
    __tablename__ = "check_in"
    id: Mapped[int] = mapped_column(primary_key=True)
    note: Mapped[str]
    lng: Mapped[float]
    lat: Mapped[float]
    cell: MappedCell[int] = f9_column("lng", "lat")
    position: Mapped[int] = f9_position_column("lng", "lat")
