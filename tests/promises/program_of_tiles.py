"""An application written against format 2: tiles, volumes and views on them. `program_of_tiles.py fill|ask URL`."""

import json
import random
import sys

import shapely
from geoalchemy2 import Geography, Geometry
from sqlalchemy import create_engine, func, make_url, select, text
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, aliased, mapped_column

import gridsql
from gridsql import orm, schema

action, url = sys.argv[1:]
engine = create_engine(make_url(url).set(drivername="postgresql+psycopg"))
session = Session(engine)
CENTERS = [(116.39, 39.9), (179.9, -16.8), (0.0, 0.0), (-70.6, -33.4)]


class Base(DeclarativeBase):
    pass


class Fix(Base):
    __tablename__ = "fix"
    id: Mapped[int] = mapped_column(primary_key=True)
    lng: Mapped[float]
    lat: Mapped[float]
    height: Mapped[float]
    cell = orm.f9_column("lng", "lat")
    key = orm.beidou_column("lng", "lat", level=8, key=True)
    solid = orm.beidou3d_column("lng", "lat", "height", level=7)


class District(Base):
    __tablename__ = "district"
    __table_args__ = (orm.Tiles("geom"),)
    id: Mapped[int] = mapped_column(primary_key=True)
    geom = mapped_column(Geometry(srid=4326, spatial_index=False))
    fixes = orm.tile_relationship("geom", lambda: Fix.cell)


class Volume(Base):
    __tablename__ = "volume"
    __table_args__ = (orm.Tiles("area", level=4, heights=("bottom", "top")),)
    owner: Mapped[str] = mapped_column(primary_key=True)
    id: Mapped[int] = mapped_column(primary_key=True)
    bottom: Mapped[float | None]
    top: Mapped[float]
    area = mapped_column(Geography(spatial_index=False))


class Later(Base):
    """Its tiles are made by each `ask`, so on the upgraded schema too."""

    __tablename__ = "later"
    __table_args__ = (orm.Tiles("geom"),)
    id: Mapped[int] = mapped_column(primary_key=True)
    geom = mapped_column(Geometry(srid=4326, spatial_index=False))


def spot(number):
    draw, (lng, lat) = random.Random(number).uniform, CENTERS[number % len(CENTERS)]
    return lng + draw(-0.05, 0.05), lat + draw(-0.05, 0.05)


def shape(number):
    return f"SRID=4326;{shapely.Point(spot(number)).buffer(0.04, quad_segs=3).wkt}"


def add_rows(ids):
    session.add_all(Fix(id=n, lng=spot(-n)[0], lat=spot(-n)[1], height=n % 9 * 50) for n in ids)
    for n in ids[:12]:
        session.add(District(id=n, geom=shape(n)))
        session.add(Volume(owner=f"o{n % 2}", id=n, bottom=None if n % 3 else 100, top=250, area=shape(n + 40)))
    session.flush()


def fill():
    schema.install(engine)
    Base.metadata.create_all(engine, [Fix.__table__, District.__table__, Volume.__table__])
    add_rows(range(1, 200))
    for view in (
        "located AS SELECT f.id, d.id AS held FROM fix f LEFT JOIN LATERAL district_geom_at(f.lng, f.lat) d ON true",
        "flown AS SELECT f.id AS fix, v.* FROM fix f, volume_area_at(f.lng, f.lat, f.height) v",
        "overlaps AS SELECT d.id AS district, v.* FROM district d, volume_area_meeting(d.geom) v",
        "members AS SELECT f.id FROM district_geom_ranges(1, 'beidou', level => 8) t "
        "JOIN fix f ON gridsql.beidou_in_tile(f.key, f.lng, f.lat, t)",
    ):
        name, _, query = view.partition(" ")
        session.execute(text(f'CREATE VIEW "{name}" {query}'))
    session.commit()


def ask():
    """Writes through the tiles' triggers too, and takes it all back."""
    Later.__table__.create(session.connection())
    add_rows(range(300, 320))
    session.add_all(Later(id=n, geom=shape(n)) for n in range(8))
    session.get(District, 2).geom = shape(77)
    session.execute(text("DELETE FROM district WHERE id = 3; UPDATE volume SET top = 120, id = -id WHERE id = 4"))
    session.flush()
    other, join = aliased(District), orm.tile_join
    questions = {view: text(f'TABLE "{view}"') for view in ("located", "flown", "overlaps", "members")}
    for zones in (District, Later):
        pairs, name = select(Fix.id, zones.id), zones.__name__
        questions[f"{name} of fixes"] = pairs.select_from(join(Fix.cell, zones.geom))
        questions[f"{name} of fixes, outer"] = pairs.select_from(join(Fix.key, zones.geom, isouter=True))
        questions[f"{name} to cells"] = pairs.select_from(join(zones.geom, Fix.cell))
        questions[f"{name} to keys"] = pairs.select_from(join(zones.geom, Fix.key))
        questions[f"{name} by within"] = pairs.join(zones, Fix.cell.within(zones.geom))
        questions[f"{name} by PostGIS"] = pairs.join(
            zones, func.ST_Intersects(zones.geom, func.ST_Point(Fix.lng, Fix.lat, 4326))
        )
        questions[f"{name} at a point"] = select(zones.id).where(orm.covers(zones.geom, *spot(1)))
    questions["volumes"] = select(Fix.id, Volume.id).select_from(join(Fix.solid, Volume.area))
    questions["a volume"] = select(Volume.id).where(orm.covers(Volume.area, *spot(41), 150))
    questions["neighbors"] = select(District.id, other.id).select_from(join(District.geom, other.geom))
    answers = {name: sorted(map(repr, session.execute(question))) for name, question in questions.items()}
    answers["related"] = sorted(fix.id for fix in session.get(District, 1).fixes)
    assert all(answers.values()), [name for name, answer in answers.items() if not answer]
    for name in ("District", "Later"):
        for way in ("of fixes", "to cells", "to keys", "by within"):
            assert answers[f"{name} {way}"] == answers[f"{name} by PostGIS"], (name, way)
    return answers


print(json.dumps([gridsql.__file__, {"fill": fill, "ask": ask}[action]()]))
