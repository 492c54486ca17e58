"""Tables distributed by cell, as docs/scaling-out.md says. They need the cluster that GRIDSQL_CITUS_URL names."""

import os
import uuid
from collections import Counter

import pytest
import shapely
from geoalchemy2 import Geometry
from sqlalchemy import func, insert, select, text
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column

from gridsql import beidou, f9
from gridsql.orm import beidou_column, cover_column, f9_column, nearest
from gridsql.schema import install, status, uninstall
from tests.harness.databases import engine_for, run
from tests.scaling.world import POINTS, REGIONS, SHANGHAI, documented, explain, meters, points_in

URL = os.environ.get("GRIDSQL_CITUS_URL")
pytestmark = pytest.mark.skipif(not URL, reason="GRIDSQL_CITUS_URL is not set")

VISITS = [(lng + 0.0001, lat) for lng, lat in POINTS[:240:2]]
TRIANGLE = shapely.Polygon([(121, 31), (122, 31), (121, 32)])


class Base(DeclarativeBase):
    pass


class Located:
    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=True)
    lng: Mapped[float]
    lat: Mapped[float]
    cell: Mapped[int] = f9_column("lng", "lat", generated=False, primary_key=True)
    key: Mapped[str] = beidou_column("lng", "lat", key=True)


class Shop(Located, Base):
    __tablename__ = "shop"


class Visit(Located, Base):
    __tablename__ = "visit"


class Trip(Base):
    __tablename__ = "trip"
    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=True)
    lng: Mapped[float]
    lat: Mapped[float]
    town: Mapped[str] = beidou_column("lng", "lat", level=3, generated=False, primary_key=True)
    cell: Mapped[int] = f9_column("lng", "lat")


class Zone(Base):
    __tablename__ = "zone"
    id: Mapped[int] = mapped_column(primary_key=True)
    geom = mapped_column(Geometry("POLYGON", 4326))
    cover = cover_column("geom", grid="f9")


@pytest.fixture(scope="module")
def cluster():
    name = f"gridsql_test_{uuid.uuid4().hex[:12]}"
    before = status(engine_for(URL))
    engine = engine_for(URL, connect_args={"options": f"-csearch_path={name},{before.postgis or 'public'}"})
    install(engine)
    run(URL, f"CREATE SCHEMA {name}")
    try:
        Base.metadata.create_all(engine, [model.__table__ for model in (Shop, Visit, Trip)])
        with Session(engine) as session, session.begin():
            session.execute(text(documented("on Citus") + "SELECT create_distributed_table('trip', 'town')"))
            session.add_all(Shop(lng=lng, lat=lat) for lng, lat in POINTS)
            for model in (Visit, Trip):
                session.execute(insert(model), [{"lng": lng, "lat": lat} for lng, lat in VISITS])
        yield engine
    finally:
        run(URL, f"DROP SCHEMA {name} CASCADE")
        if not before.installed:
            uninstall(engine)


@pytest.fixture
def session(cluster):
    with Session(cluster) as session:
        yield session


def test_two_workers_hold_rows_and_have_the_functions(session):
    counts = """SELECT nodeport, sum(result::integer) FROM run_command_on_placements('shop', 'SELECT count(*) FROM %s')
                GROUP BY nodename, nodeport"""
    rows = [count for _, count in session.execute(text(counts))]
    assert len(rows) >= 2 and min(rows) > 0 and sum(rows) == len(POINTS)
    encode = "SELECT DISTINCT result FROM run_command_on_workers('SELECT gridsql.beidou_encode(116.3, 39.9, 1)')"
    assert session.scalars(text(encode)).all() == ["N50J"]


@pytest.mark.parametrize("region", REGIONS, ids=str)
@pytest.mark.parametrize("column", [Shop.cell, Shop.key], ids=["f9", "key"])
def test_region_queries_are_exact(session, column, region):
    assert sorted(session.execute(select(Shop.lng, Shop.lat).where(column.within(region)))) == points_in(region)


def test_the_workers_use_their_index(session):
    session.execute(text("SET LOCAL citus.propagate_set_commands = local; SET LOCAL enable_seqscan = off"))
    plan = explain(session.connection(), select(Shop.id).where(Shop.cell.within(SHANGHAI)))
    assert "Index Cond: ((shop.cell >=" in plan.partition("Node:")[2]


def test_the_nearest_rows(session):
    found = nearest(session, select(Shop.lng, Shop.lat), Shop.cell, -78.5, 0.001, k=6).all()
    assert found == sorted(POINTS, key=lambda point: meters(point, (-78.5, 0.001)))[:6]


def test_one_cell_is_one_shard(session):
    query = select(Shop.lng, Shop.lat).where(Shop.cell == f9.encode(*POINTS[0]))
    assert session.execute(query).all() == [POINTS[0]]
    assert "Task Count: 1\n" in explain(session.connection(), query)


def test_an_equality_join_is_co_located(session):
    session.execute(text("SET LOCAL citus.enable_repartition_joins = off"))
    query = select(func.count()).join_from(Shop, Visit, Visit.cell == Shop.cell)
    shops = Counter(f9.encode(*point) for point in POINTS)
    assert session.scalar(query) == sum(shops[f9.encode(*point)] for point in VISITS) > 0
    plan = explain(session.connection(), query)
    assert "Subplan" not in plan and "MapMergeJob" not in plan


def test_near_is_refused_unless_the_join_is_on_the_key_too(session):
    near = select(func.count()).join_from(Shop, Visit, Visit.cell.near(Shop.cell, meters=30))
    pairs = [(a, b) for a in POINTS for b in VISITS if f9.encode(*a) == f9.encode(*b) and meters(a, b) <= 30]
    assert session.scalar(near.where(Visit.cell == Shop.cell)) == len(pairs)
    with pytest.raises(DBAPIError, match="complex joins are only supported"):
        session.scalar(near)


def test_polygons_join_as_a_reference_table(cluster, session):
    if not status(cluster).postgis_functions:
        pytest.skip("the cluster has no geometry functions")
    Zone.__table__.create(cluster)
    with cluster.begin() as connection:
        connection.execute(text("SELECT create_reference_table('zone')"))
        connection.execute(insert(Zone).values(geom=f"SRID=4326;{TRIANGLE.wkt}"))
    expected = sorted(point for point in POINTS if TRIANGLE.covers(shapely.Point(point)))
    points = select(Shop.lng, Shop.lat)
    assert sorted(session.execute(points.where(Shop.cell.within(TRIANGLE)))) == expected
    for column in (Zone.geom, Zone.cover):
        assert sorted(session.execute(points.join_from(Shop, Zone, Shop.cell.within(column)))) == expected


def test_a_row_moves_within_a_coarse_key_and_no_further(session):
    trip = session.scalars(select(Trip).limit(1)).one()
    trip.lng, trip.lat = center = beidou.center(trip.town)
    session.flush()
    assert trip.cell == f9.encode(*center)
    trip.lng = 0.0
    with pytest.raises(DBAPIError, match="modifying the partition value"):
        session.flush()
