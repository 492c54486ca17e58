"""A delivery company's zones and orders, with tenants, soft deletes and both kinds of subclass."""

import random

import shapely
from geoalchemy2 import Geography, Geometry
from sqlalchemy import ForeignKey, func, text
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, foreign, mapped_column, relationship

from gridsql.orm import Tiles, beidou_column, covers, f9_column, f9_expression, tile_relationship


class Base(DeclarativeBase):
    id: Mapped[int] = mapped_column(primary_key=True)
    tenant: Mapped[int]
    deleted: Mapped[bool]
    kind: Mapped[str]


class Region(Base):
    __tablename__ = "region"
    __table_args__ = (Tiles("geom"),)
    __mapper_args__ = {"polymorphic_on": "kind", "polymorphic_identity": "region"}  # noqa: RUF012
    geom = mapped_column(Geometry(srid=4326))

    by_postgis = relationship(
        "Parcel",
        primaryjoin=lambda: func.ST_Intersects(Region.geom, foreign(Parcel.spot)).as_comparison(1, 2),
        viewonly=True,
    )
    by_within = relationship("Parcel", primaryjoin=lambda: foreign(Parcel.cell).within(Region.geom), viewonly=True)
    by_covers = relationship(
        "Parcel", primaryjoin=lambda: covers(Region.geom, foreign(Parcel.lng), foreign(Parcel.lat)), viewonly=True
    )
    by_tiles = tile_relationship("geom", lambda: Parcel.key)


class Express(Region):
    __mapper_args__ = {"polymorphic_identity": "express"}  # noqa: RUF012


class Depot(Region):
    __tablename__ = "depot"
    __mapper_args__ = {"polymorphic_identity": "depot"}  # noqa: RUF012
    id: Mapped[int] = mapped_column(ForeignKey("region.id"), primary_key=True)


class Parcel(Base):
    __tablename__ = "parcel"
    __mapper_args__ = {"polymorphic_on": "kind", "polymorphic_identity": "parcel"}  # noqa: RUF012
    lng: Mapped[float | None]
    lat: Mapped[float | None]
    spot = mapped_column(Geometry("POINT", srid=4326))
    globe = mapped_column(Geography("POINT", srid=4326))
    cell = f9_column("lng", "lat")
    key = beidou_column("lng", "lat", key=True)
    code = beidou_column("lng", "lat", level=5)
    of_globe = f9_column("globe")
    unstored = f9_expression("lng", "lat")
    region_id: Mapped[int | None]

    by_postgis = relationship(
        Region,
        primaryjoin=lambda: func.ST_Intersects(foreign(Region.geom), Parcel.spot).as_comparison(1, 2),
        viewonly=True,
        uselist=True,
    )
    by_within = relationship(Region, primaryjoin=lambda: Parcel.key.within(foreign(Region.geom)), viewonly=True)
    by_covers = relationship(Region, primaryjoin=lambda: covers(foreign(Region.geom), Parcel.spot), viewonly=True)
    by_tiles = tile_relationship("cell", lambda: Region.geom)


class Letter(Parcel):
    __mapper_args__ = {"polymorphic_identity": "letter"}  # noqa: RUF012


def fill(connection):
    """They lie around (0°, 0°), where both grids start again. Some points are on the edges of zones."""
    rng = random.Random(20)

    def anywhere():
        return rng.randrange(-16, 17) / 32, rng.randrange(-16, 17) / 32

    def row(models, n, **values):
        return rng.choice(models)(id=n, tenant=rng.randrange(2), deleted=rng.random() < 0.3, **values)

    Base.metadata.create_all(connection)
    with Session(connection, join_transaction_mode="create_savepoint") as session:
        for n in range(14):
            x, y = anywhere()
            shape = shapely.box(x, y, x + 0.25, y + 0.25) if n % 2 else shapely.Point(x, y).buffer(0.21, 2)
            geom = {0: None, 1: "SRID=4326;POLYGON EMPTY"}.get(n, f"SRID=4326;{shape.wkt}")
            session.add(row([Region, Express, Depot], n, geom=geom))
        session.add(row([Parcel], 0))
        for n, (x, y) in enumerate((anywhere() for _ in range(60)), 1):
            point = f"SRID=4326;POINT({x} {y})"
            session.add(row([Parcel, Letter], n, lng=x, lat=y, spot=point, globe=point))
        session.commit()
    connection.execute(text("ANALYZE region, depot, parcel; SET LOCAL jit = off"))
