"""Tables distributed by cell, as docs/scaling-out.md says. They need the cluster that GRIDSQL_CITUS_URL names."""

import os
import uuid
from collections import Counter

import pytest
import shapely
from geoalchemy2 import Geometry
from sqlalchemy import MetaData, Table, func, insert, select, text
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column

from gridsql import beidou, f9
from gridsql.orm import (
    beidou_column,
    cover_column,
    covers,
    f9_column,
    nearest,
    select_clusters,
    select_totals,
    tile_join,
)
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


class District(Base):
    __tablename__ = "district"
    id: Mapped[int] = mapped_column(primary_key=True)
    geom = mapped_column(Geometry("POLYGON", 4326, spatial_index=False))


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


@pytest.fixture
def districts(cluster):
    """A connection in autocommit, and a reference table with tiles that holds the triangle."""
    if not status(cluster).postgis_functions:
        pytest.skip("the cluster has no geometry functions")
    with cluster.execution_options(isolation_level="AUTOCOMMIT").connect() as connection:
        District.__table__.create(connection)
        connection.execute(insert(District).values(id=1, geom=f"SRID=4326;{TRIANGLE.wkt}"))
        connection.execute(text(documented("on Citus, with PostGIS")))
        yield connection
        connection.execute(text("SELECT gridsql.drop_tiles('district', 'geom'); DROP TABLE district"))


BY_TILES = "SELECT p.lng, p.lat, d.id FROM shop AS p JOIN LATERAL district_geom_at(p.lng, p.lat) AS d ON true"


def held(**shapes):
    spots = shapely.points(POINTS)
    return sorted((p.x, p.y, int(key[1:])) for key, shape in shapes.items() for p in spots[shape.covers(spots)])


def test_tiles_of_a_reference_table_join_on_the_workers(districts):
    expected = held(d1=TRIANGLE)
    assert sorted(districts.execute(text(BY_TILES))) == expected != []
    assert len(districts.execute(text(BY_TILES.replace("JOIN", "LEFT JOIN"))).all()) == len(POINTS)
    plan = explain(districts, text(BY_TILES))
    assert "Subplan" not in plan and "district_geom_tiles_" in plan.partition("Node:")[2]
    ranges = """SELECT p.lng, p.lat, d.id FROM district AS d, district_geom_ranges(d.id, 'f9') AS t
                JOIN shop AS p ON gridsql.f9_in_tile(p.cell, p.lng, p.lat, t)"""
    assert sorted(districts.execute(text(ranges))) == expected
    assert districts.scalars(text("SELECT id FROM district_geom_at(121.1, 31.1)")).all() == [1]
    assert districts.scalars(text("SELECT tbl::text FROM gridsql.list_tiles()")).all() == ["district"]
    reflected = Table("district", MetaData(), autoload_with=districts)
    for join in tile_join(Shop.cell, reflected.c.geom), tile_join(reflected.c.geom, Shop.cell):
        assert sorted(districts.execute(select(Shop.lng, Shop.lat, reflected.c.id).select_from(join))) == expected
    ordinary = select(Shop.lng, Shop.lat, reflected.c.id).join(reflected, Shop.cell.within(reflected.c.geom))
    assert sorted(districts.execute(ordinary)) == expected
    computed = covers(reflected.c.geom, Shop.lng + 0, Shop.lat)
    assert sorted(districts.execute(select(Shop.lng, Shop.lat, reflected.c.id).join(reflected, computed))) == expected
    assert sorted(districts.execute(ordinary.where(reflected.c.id == 1))) == expected


def test_every_server_keeps_its_copy_of_the_tiles(districts):
    other = shapely.Polygon([(122, 32), (122, 31), (121, 32)])
    for statement, expected in [
        (f"INSERT INTO district VALUES (2, 'SRID=4326;{other.wkt}')", held(d1=TRIANGLE, d2=other)),
        ("UPDATE district SET id = 3 WHERE id = 1", held(d3=TRIANGLE, d2=other)),
        ("BEGIN; DELETE FROM district; ROLLBACK", held(d3=TRIANGLE, d2=other)),
        ("DELETE FROM district WHERE id = 2", held(d3=TRIANGLE)),
        ("TRUNCATE district", []),
        (f"INSERT INTO district SELECT n, 'SRID=4326;{other.wkt}' FROM generate_series(4, 4) AS n", held(d4=other)),
    ]:
        districts.exec_driver_sql(statement)
        assert sorted(districts.execute(text(BY_TILES))) == expected, statement
        copies = (
            "SELECT DISTINCT result FROM run_command_on_placements('district_geom_tiles', 'SELECT count(*) FROM %s')"
        )
        assert len(districts.execute(text(copies)).all()) == 1


def test_the_workers_apply_row_level_security_to_tiles(districts):
    role, schema = f"gridsql_test_{uuid.uuid4().hex[:12]}", districts.scalar(text("SELECT current_schema"))
    districts.exec_driver_sql(f"CREATE ROLE {role} LOGIN")
    try:
        for statement in [
            f"GRANT USAGE ON SCHEMA {schema} TO {role}; GRANT SELECT ON shop, district TO {role}",
            "INSERT INTO district SELECT 2, geom FROM district",
            "ALTER TABLE district ENABLE ROW LEVEL SECURITY",
            "CREATE POLICY second ON district USING (id = 2)",
            f"SET ROLE {role}",
        ]:
            districts.exec_driver_sql(statement)
        assert sorted(districts.execute(text(BY_TILES))) == held(d2=TRIANGLE)
    finally:
        districts.exec_driver_sql(f"RESET ROLE; DROP OWNED BY {role}")
        districts.exec_driver_sql(f"DROP ROLE {role}")


def test_clusters_and_totals_are_those_of_the_rows(session):
    for region in REGIONS:
        assert session.scalar(select_totals(select(Shop), Shop.cell, region)) == len(points_in(region))
    cells = Counter(beidou.encode(*point, 2) for point in points_in(SHANGHAI))
    assert session.execute(select_totals(select(Shop), Shop.cell, SHANGHAI, level=2)).all() == sorted(cells.items())
    clusters = session.execute(select_clusters(select(Shop), Shop.cell, 0, 0, 0)).all()
    assert sum(count for *_, count in clusters) == len(POINTS)
    for cluster, *_, count in clusters:
        assert session.scalar(select(func.count()).where(Shop.cell.in_cluster(cluster))) == count


def test_totals_are_refused(session):
    with pytest.raises(DBAPIError, match="shop is a Citus table, so it cannot have totals"):
        session.execute(text("SELECT gridsql.create_totals('shop', 'cell')"))
