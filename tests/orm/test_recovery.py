"""Position columns, drift recovery, and an index that starts with another column."""

import random
from decimal import Decimal

import pytest
from geoalchemy2 import Geometry
from sqlalchemy import BigInteger, Integer, MetaData, column, insert, literal, select, text, values
from sqlalchemy.orm import Session, mapped_column

from gridsql import Box, CellError, Circle, CoordinateError, GridError, f9
from gridsql.orm import F9Index, beidou_column, beidou_expression, f9_column, f9_expression, f9_position_column
from tests.harness.models import model
from tests.orm.world import assert_indexed, plan_nodes

FIXES = [(121.49, 31.24), (180.0, 0.0), (-0.0001, -0.0001), (10.0, 89.9996), (10.0, -90.0), (33.0, 77.7)]


@pytest.fixture(scope="module")
def visits(engine):
    """Rows within a few cells of each fix, many far away, and one with no point."""
    visit = model(
        name="drifting",
        cell=f9_column("lng", "lat"),
        position=f9_position_column("lng", "lat"),
        indexed=f9_expression("lng", "lat"),
    )
    rng = random.Random(2)
    points = [
        (lng + rng.uniform(-1e-3, 1e-3), max(-90.0, min(90.0, lat + rng.uniform(-1e-3, 1e-3))))
        for lng, lat in FIXES
        for _ in range(150)
    ]
    with Session(engine) as session:
        visit.metadata.create_all(session.connection())
        rows = [{"id": n, "lng": lng, "lat": lat} for n, (lng, lat) in enumerate(points)]
        session.execute(insert(visit), [*rows, {"id": -1}])
        session.execute(text("INSERT INTO drifting SELECT n, n / 100.0, -50 FROM generate_series(1000, 6000) n"))
        session.execute(text("ANALYZE drifting"))
        yield session, visit, points


def recovered(points, fix):
    return [n for n, point in enumerate(points) if f9.recover(*fix, f9.position(*point)) == f9.encode(*point)]


@pytest.mark.parametrize("fix", [*FIXES, (Decimal("121.49"), "31.24")])
def test_a_fix_finds_the_rows_that_it_recovers(visits, fix):
    session, visit, points = visits
    assert (expected := recovered(points, fix))
    for cell in (visit.cell, visit.indexed):
        found = cell.recovered_by(*fix, visit.position)
        assert session.scalars(select(visit.id).where(found).order_by(visit.id)).all() == expected
    others = session.scalars(select(visit.id).where(~found, visit.id < 1000)).all()
    assert sorted(others + expected) == list(range(len(points)))


def test_the_fixes_may_be_another_tables(visits):
    session, visit, points = visits
    fixes = values(column("lng"), column("lat"), name="fix").data(FIXES)
    found = visit.cell.recovered_by(fixes.c.lng, fixes.c.lat, visit.position)
    statement = select(fixes.c.lng, fixes.c.lat, visit.id).join_from(fixes, visit, found)
    assert sorted(session.execute(statement)) == sorted((*fix, n) for fix in FIXES for n in recovered(points, fix))
    assert_indexed(plan_nodes(session.connection(), statement), "drifting", "ix_drifting_cell")
    unknown = select(visit.id).join_from(fixes, visit, found.is_(None)).where(visit.id < 1000).distinct()
    assert session.scalars(unknown).all() == [-1]


@pytest.mark.parametrize("generic", [False, True])
def test_recovery_reads_the_index(visits, generic):
    session, visit, _ = visits
    for name in ("cell", "indexed"):
        statement = select(visit).where(getattr(visit, name).recovered_by(*FIXES[0], visit.position))
        assert_indexed(plan_nodes(session.connection(), statement, generic=generic), "drifting", f"ix_drifting_{name}")


def test_a_table_may_keep_the_cell_and_the_code_alone(session):
    visit = model(lng=None, lat=None, cell=mapped_column(F9Index), position=mapped_column(BigInteger))
    visit.metadata.create_all(session.connection())
    # The second point is 13 m north of the first, across the edge of its cell.
    first, second = (121.4901, 31.23974), (121.4901, 31.23986)
    assert f9.encode(*first) != f9.encode(*second)
    session.add(visit(id=1, cell=f9.encode(*first), position=f9.position(*first)))
    for code in (visit.position, f9.position(*first)):
        for fix in (second, map(literal, second)):
            assert session.scalar(select(visit.id).where(visit.cell.recovered_by(*fix, code))) == 1


def test_a_position_comes_from_a_postgis_point_too(session, postgis):
    visit = model(geom=mapped_column(Geometry("POINT", 4326)), position=f9_position_column("geom"))
    visit.metadata.create_all(session.connection())
    session.add(visit(id=1, geom="SRID=4326;POINT(121.49 31.24)"))
    assert session.scalar(select(visit.position)) == f9.position(121.49, 31.24)


def test_recovery_names_a_wrong_argument():
    visit = model(cell=f9_column("lng", "lat"), code=beidou_column("lng", "lat"))
    for error, message, cell, *arguments in [
        (GridError, "needs an F9Grid column", visit.code, 0, 0, 1),
        (GridError, "is a cell", visit.cell, 0, 0, visit.cell),
        (CellError, "position code 0", visit.cell, 0, 0, 0),
        (CoordinateError, "latitude 121", visit.cell, 31, 121, 1),
        (CoordinateError, "latitude 121", visit.cell, visit.x, 121, 1),
    ]:
        with pytest.raises(error, match=message):
            cell.recovered_by(*arguments)


@pytest.mark.parametrize("kind", [f9_column, beidou_column, f9_expression, beidou_expression])
def test_a_query_of_one_tenant_probes_by_the_tenant_and_the_cell(session, kind):
    place = model(
        cell=kind("lng", "lat", index_prefix="Tenant"), tenant=mapped_column("Tenant", Integer), x=None, y=None
    )
    place.__table__.to_metadata(MetaData()).create(session.connection())
    rows = "SELECT n, n % 61 / 2.0, n % 59 / 2.0, n % 5 FROM generate_series(1, 8000) n"
    session.execute(text(f'INSERT INTO place (id, lng, lat, "Tenant") {rows}; ANALYZE place'))
    expected = [n for n in range(1, 8001) if (n % 61, n % 59, n % 5) == (20, 20, 0)]
    for region in (Box(9.9, 9.9, 10.1, 10.1), Circle(10, 10, 9000)):
        statement = select(place.id).where(place.tenant == 0, place.cell.within(region))
        assert session.scalars(statement).all() == expected == [20]
        probes = [node["Index Cond"] for node in plan_nodes(session.connection(), statement) if "Index Cond" in node]
        assert probes
        assert all('"Tenant" = 0' in probe and ">=" in probe for probe in probes)


def test_a_prefix_that_cannot_work_says_why():
    with pytest.raises(GridError, match="takes the names of columns"):
        f9_column("lng", "lat", index_prefix=[column("tenant")])
    with pytest.raises(GridError, match="index=False makes none"):
        f9_column("lng", "lat", index_prefix="tenant", index=False)
