"""A table partitioned by cell range over two servers, behind a third, set up as docs/scaling-out.md says."""

import uuid
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
import shapely
from sqlalchemy import delete, insert, make_url, select, text, update
from sqlalchemy.exc import DBAPIError, IntegrityError, OperationalError
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column

from gridsql import Circle
from gridsql.orm import beidou_column, f9_column, nearest, select_clusters, select_totals
from gridsql.schema import install
from tests.harness.databases import engine_for, has_postgis, run, scratch_database
from tests.harness.servers import new_server
from tests.scaling.world import FIJI, POINTS, QUITO, REGIONS, SHANGHAI, SYDNEY, documented, explain, meters, points_in

F9_EQUATOR = "gridsql.f9_encode(0, -0.0001)"
KEYS = {
    "f9": (lambda: f9_column("lng", "lat", generated=False), F9_EQUATOR),
    "code": (lambda: beidou_column("lng", "lat", generated=False), "'S'"),
    "key": (lambda: beidou_column("lng", "lat", key=True, generated=False), "gridsql.beidou_to_key('S000')"),
}


@pytest.fixture(scope="module")
def servers():
    with ExitStack() as stack:
        yield {name: stack.enter_context(new_server()) for name in ("north", "south", "front")}


@pytest.fixture(scope="module", params=KEYS)
def site(request, servers):
    column, equator = KEYS[request.param]

    class Base(DeclarativeBase):
        pass

    class Place(Base):
        __tablename__ = "place"
        __table_args__ = ({"postgresql_partition_by": "RANGE (cell)"},)
        __mapper_args__ = {"primary_key": ["id", "cell"]}  # noqa: RUF012

        id: Mapped[uuid.UUID] = mapped_column(default=uuid.uuid4)
        lng: Mapped[float]
        lat: Mapped[float]
        cell = column()

    with ExitStack() as stack:
        urls = {name: stack.enter_context(scratch_database(url)) for name, url in servers.items()}
        if has_postgis(urls["front"]):
            run(urls["front"], "CREATE EXTENSION postgis")
        for name, url in urls.items():
            install(engine_for(url))
            Base.metadata.create_all(engine_for(url))
            sql = documented(f"on {name}").replace(F9_EQUATOR, equator)
            for remote in ("north", "south"):
                for part in ("host", "port", "database", "username", "password"):
                    sql = sql.replace(f"{remote}_{part}".upper(), str(getattr(make_url(urls[remote]), part)))
            run(url, sql)
        engine = engine_for(urls["front"])
        with Session(engine) as session, session.begin():
            session.add_all(Place(lng=lng, lat=lat) for lng, lat in POINTS[::2])
            session.execute(insert(Place), [{"lng": lng, "lat": lat} for lng, lat in POINTS[1::2]])
        yield SimpleNamespace(Place=Place, engine=engine, kind=request.param, **urls)


@pytest.fixture
def session(site):
    """A new connection, which has not reached either server yet. What it writes is rolled back."""
    with Session(site.engine) as session:
        yield session


def within(site, region):
    return select(site.Place.lng, site.Place.lat).where(site.Place.cell.within(region))


def asked(session):
    return set(session.scalars(text("SELECT server_name FROM postgres_fdw_get_connections()")))


def test_each_server_holds_one_hemisphere(site):
    assert sorted(run(site.north, "SELECT lng, lat FROM place")) == sorted(p for p in POINTS if p[1] >= 0)
    assert sorted(run(site.south, "SELECT lng, lat FROM place")) == sorted(p for p in POINTS if p[1] < 0)


@pytest.mark.parametrize("region", REGIONS, ids=str)
def test_region_queries_are_exact(site, session, region):
    assert sorted(session.execute(within(site, region))) == points_in(region)


@pytest.mark.parametrize(
    ("region", "holders"),
    [
        (SHANGHAI, ["north"]),
        (SYDNEY, ["south"]),
        (FIJI, ["south"]),
        (QUITO, ["north", "south"]),
        (Circle(121.5, 31.5, 40_000), ["north"]),
    ],
    ids=str,
)
@pytest.mark.parametrize("plan", ["custom", "generic"])
def test_a_query_asks_only_the_servers_that_hold_its_region(site, session, region, holders, plan):
    session.connection().connection.driver_connection.prepare_threshold = 0
    session.execute(text(f"SET plan_cache_mode = force_{plan}_plan"))
    assert sorted(session.execute(within(site, region))) == points_in(region)
    assert sorted(asked(session)) == holders
    used = text(f"SELECT {plan}_plans FROM pg_prepared_statements WHERE statement LIKE 'SELECT place.lng%'")
    assert session.scalar(used) == 1


def test_a_box_is_answered_while_the_other_server_is_out_of_reach(site, servers, session):
    allow = f"ALTER DATABASE {make_url(site.south).database} ALLOW_CONNECTIONS "
    run(servers["south"], allow + "false")
    try:
        assert sorted(session.execute(within(site, SHANGHAI))) == points_in(SHANGHAI)
        with pytest.raises(OperationalError, match='could not connect to server "south"'):
            session.execute(within(site, SYDNEY))
    finally:
        run(servers["south"], allow + "true")


def test_all_of_a_box_is_sent_and_the_remote_index_serves_it(site, session):
    if session.connection().dialect.server_version_info < (15,):
        pytest.skip("postgres_fdw sends CASE from PostgreSQL 15 on")
    plan = explain(session.connection(), within(site, SHANGHAI))
    assert "Filter:" not in plan
    _, remote = plan.split("Remote SQL: ")
    remote_plan = run(site.north, f"SET enable_seqscan = off; EXPLAIN {remote.splitlines()[0]}")
    conditions = " ".join(line for (line,) in remote_plan if "Index Cond" in line)
    assert "cell >=" in conditions
    assert ("lng" in conditions) == (site.kind == "f9")


@pytest.mark.parametrize("method", ["within", "intersects"])
def test_a_circle_sends_its_ranges_and_keeps_its_exact_test(site, session, method):
    query = select(site.Place.id).where(getattr(site.Place.cell, method)(Circle(121.5, 31.5, 40_000)))
    front, remote = explain(session.connection(), query).split("Remote SQL: ")
    assert "gridsql." in front.partition("Filter:")[2]
    assert "cell >=" in remote
    assert "gridsql." not in remote


def test_a_polygon_needs_postgis_on_the_front_server_alone(site, session):
    if not has_postgis(site.front):
        pytest.skip("needs PostGIS")
    triangle = shapely.Polygon([(121, 31), (122, 31), (121, 32)])
    expected = sorted(point for point in POINTS if triangle.covers(shapely.Point(point)))
    assert sorted(session.execute(within(site, triangle))) == expected
    assert asked(session) == {"north"}


def test_the_nearest_rows_come_from_both_servers(site, session):
    found = nearest(session, select(site.Place.lng, site.Place.lat), site.Place.cell, -78.5, 0.001, k=6).all()
    assert found == sorted(POINTS, key=lambda point: meters(point, (-78.5, 0.001)))[:6]


def test_an_object_moves_within_its_server(site, session):
    place = session.scalars(select(site.Place).where(site.Place.cell.within(SHANGHAI))).first()
    place.lng, place.lat = 2.35, 48.85
    assert session.execute(within(site, Circle(2.35, 48.85, 1))).all() == [(2.35, 48.85)]
    assert asked(session) == {"north"}


def test_a_move_to_the_other_server_is_refused_but_a_delete_and_an_insert_do_it(site, session):
    place = session.scalars(select(site.Place).where(site.Place.cell.within(SHANGHAI))).first()
    identifier, place.lat = place.id, -60.0
    with pytest.raises(IntegrityError, match="violates partition constraint"):
        session.flush()
    session.rollback()
    session.execute(delete(site.Place).where(site.Place.id == identifier))
    session.add(site.Place(id=identifier, lng=121.5, lat=-60.0))
    assert session.execute(within(site, Circle(121.5, -60, 1))).all() == [(121.5, -60.0)]


def test_the_remote_server_refuses_coordinates_that_leave_their_cell_behind(site, session):
    with pytest.raises(IntegrityError, match="ck_place_cell_source"):
        session.execute(update(site.Place).where(site.Place.cell.within(SHANGHAI)).values(lng=0))


def test_clusters_and_totals_come_from_the_rows_and_cannot_be_kept(site, session):
    place = site.Place
    assert session.scalar(select_totals(select(place), place.cell, QUITO)) == len(points_in(QUITO))
    assert sum(count for *_, count in session.execute(select_clusters(select(place), place.cell, 0, 0, 0))) == len(
        POINTS
    )
    with pytest.raises(DBAPIError, match="has a foreign or an unlogged partition, so it cannot have totals"):
        session.execute(text("SELECT gridsql.create_totals('place', 'cell')"))
