"""An application written against format 1. `program.py install|fill|ask URL` prints what it finds."""

import json
import random
import sys
from decimal import Decimal

import shapely
from geoalchemy2 import Geography, Geometry
from sqlalchemy import Numeric, create_engine, func, insert, inspect, make_url, select, text
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, aliased, mapped_column

import gridsql
from gridsql import Box, Circle, beidou, orm, schema

action, url = sys.argv[1:]
engine = create_engine(make_url(url).set(drivername="postgresql+psycopg"))
session = Session(engine)
postgis = schema.status(engine).postgis is not None
CENTERS = [(116.39, 39.9), (179.99, -16.8), (0.0, 0.0), (-70.6, -33.4), (20.0, 87.99)]


class Base(DeclarativeBase):
    pass


class Place(Base):
    __tablename__ = "place"
    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    lng: Mapped[float]
    lat: Mapped[float]
    height: Mapped[float]
    x = mapped_column(Numeric(9, 6))
    y = mapped_column(Numeric(8, 6))
    cell = orm.f9_column("lng", "lat")
    exact = orm.f9_column("x", "y")
    code = orm.beidou_column("lng", "lat", level=8)
    key = orm.beidou_column("lng", "lat", level=7, key=True)
    solid = orm.beidou3d_column("lng", "lat", "height", level=7, heights="bitfield")
    filled = orm.beidou_column("lng", "lat", level=4, generated=False)
    free_cell = mapped_column(orm.F9Index)
    free_code = mapped_column(orm.BeiDouCode)
    free_key = mapped_column(orm.BeiDouKey)
    free_solid = mapped_column(orm.BeiDou3DCode("bitfield"))
    indexed = orm.f9_expression("lng", "lat")
    indexed_key = orm.beidou_expression("lng", "lat", level=5, key=True)
    if postgis:
        geom = mapped_column(Geometry("POINT", srid=4326))
        geog = mapped_column(Geography("POINT"))
        geom_cell = orm.f9_column("geom")
        geog_code = orm.beidou_column("geog", level=9)


class Visit(Base):
    __tablename__ = "visit"
    __table_args__ = ({"postgresql_partition_by": "RANGE (cell)"},)
    id: Mapped[int] = mapped_column(primary_key=True)
    lng: Mapped[float]
    lat: Mapped[float]
    cell = orm.f9_column("lng", "lat", generated=False, primary_key=True)


if postgis:

    class Zone(Base):
        __tablename__ = "zone"
        id: Mapped[int] = mapped_column(primary_key=True)
        geom = mapped_column(Geometry(srid=4326))
        f9_cover = orm.cover_column("geom", grid="f9")
        beidou_cover = orm.cover_column("geom", grid="beidou")


def triangle(lng, lat):
    return shapely.Polygon([(lng - 0.02, lat - 0.02), (lng + 0.01, lat - 0.01), (lng - 0.003, lat + 0.02)])


def add_rows(ids):
    places = []
    for number in ids:
        draw, (lng, lat) = random.Random(number).uniform, CENTERS[number % len(CENTERS)]
        lng, lat = round(lng + draw(-0.02, 0.02), 1 + number % 6), round(lat + draw(-0.02, 0.02), 1 + number % 6)
        places.append({"id": number, "lng": lng, "lat": lat, "height": number * 7.0 - 100})
        session.add(Visit(id=number, lng=lng, lat=lat))
        places[-1] |= {"x": Decimal(str(lng)), "y": Decimal(str(lat))}
        places[-1] |= dict.fromkeys(["geom", "geog"] * postgis, f"SRID=4326;POINT({lng} {lat})")
    session.execute(insert(Place), places)
    session.execute(text("UPDATE place SET free_cell = cell, free_code = code, free_key = key, free_solid = solid"))
    if postgis:
        for number, center in enumerate(CENTERS, ids[0]):
            session.add(Zone(id=number, geom=f"SRID=4326;{triangle(*center).wkt}"))


def fill():
    schema.install(engine)
    Base.metadata.create_all(engine)
    equator = "gridsql.f9_encode(0, -0.0001)"
    for statement in (
        f"CREATE TABLE north PARTITION OF visit FOR VALUES FROM (MINVALUE) TO ({equator})",
        f"CREATE TABLE south PARTITION OF visit FOR VALUES FROM ({equator}) TO (MAXVALUE)",
        "CREATE VIEW heat AS SELECT gridsql.beidou_parent(key, 3), count(*) FROM place GROUP BY 1",
        "CREATE INDEX ON place (gridsql.beidou_parent(code, 4))",
    ):
        session.execute(text(statement))
    add_rows(range(120))
    session.add(orm.BeiDouPlace(name="天安门", code=beidou.encode(116.39, 39.9, 5)))
    session.commit()


def ask():
    """Writes more rows too, and takes them back."""
    assert schema.install(engine).up_to_date
    add_rows(range(200, 210))
    ids, other, target = select(Place.id), aliased(Place), beidou.encode(116.391, 39.901, 7)
    questions = {table: text(f"SELECT t::text FROM {table} t") for table in ("place", "north", "south", "heat")}
    questions["short"] = select(short := orm.func.beidou_shorten(target), orm.func.beidou_expand(short))
    questions["3d"] = ids.where(Place.solid.within(Box(116, 39, 117, 40), heights=(0, 400)))
    questions["3d cells"] = ids.where(Place.free_solid.intersects(Box(116, 39, 117, 40), heights=(0, 400)))
    questions["3d inside"] = select(Place.id, other.id).join(other, other.solid.inside(Place.free_solid))
    questions["inside"] = select(Place.id, other.id).join(other, other.key.inside(Place.filled))
    questions["partitions"] = select(Visit.id).where(Visit.cell.within(Circle(0, 0, 1500)))
    regions = [Box(179.98, -16.81, -179.995, -16.79), Circle(20, 88, 1500), *[triangle(116.39, 39.9)] * postgis]
    for name in ["cell", "exact", "code", "key", "indexed", "indexed_key", *["geom_cell", "geog_code"] * postgis]:
        cell = getattr(Place, name)
        for number, region in enumerate(regions):
            questions[f"{name} within {number}"] = ids.where(cell.within(region))
            questions[f"{name} intersects {number}"] = ids.where(cell.intersects(region))
    for name in ("cell", "key", "code"):
        cell = getattr(Place, name)
        questions[f"{name} near"] = select(Place.id, other.id).join(other, getattr(other, name).near(cell, meters=300))
        if postgis:
            pairs, cover = select(Zone.id, Place.id), Zone.f9_cover if name == "cell" else Zone.beidou_cover
            questions[f"{name} in covers"] = pairs.join(Place, cell.within(cover))
            questions[f"{name} in shapes"] = pairs.join(Place, cell.within(Zone.geom))
            questions[f"{name} meets shapes"] = pairs.join(Place, cell.intersects(Zone.geom))
            questions["stored covers"] = select(cover).where(Zone.id < 200)
    session.flush()
    session.execute(text("SET LOCAL enable_seqscan = off; SET LOCAL jit = off"))  # The stored indexes must serve.
    answers = {name: sorted(map(repr, session.execute(question))) for name, question in questions.items()}
    answers["nearest"] = orm.nearest(session, ids, Place.key, 116.3911, 39.9123, k=1).scalars().all()
    answers["distance"] = session.scalar(select(func.sum(func.round(Place.cell.distance_to(10, 20)))))
    answers["indexes"] = sorted(index["name"] for index in inspect(engine).get_indexes("place"))
    assert all(answers.values()), [name for name, answer in answers.items() if not answer]
    return answers


result = {"install": lambda: schema.install(engine).revision, "fill": fill, "ask": ask}[action]()
print(json.dumps([gridsql.__file__, result]))
