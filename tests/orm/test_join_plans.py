"""The plans of joins: their estimates, under row-level security, with a tenant first in the index, and on 3D codes."""

import uuid

import numpy as np
import pytest
import shapely
from geoalchemy2 import Geometry
from sqlalchemy import ARRAY, Text, column, func, insert, literal, select, text, true
from sqlalchemy.orm import DeclarativeBase, Mapped, aliased, mapped_column

from gridsql import GridError, beidou, beidou3d
from gridsql._pg.predicates import probes
from gridsql.orm import BeiDou3DCode, beidou3d_column, beidou_column, cover_column, f9_column, index_join
from tests.orm.world import COLUMNS, WGS84, Spot, Visit, assert_indexed, plan_nodes

COUNT, TENANTS = 12_000, 3
RNG = np.random.default_rng(12)
# Towns on the lines that part the ranges: (0°, 0°), ±180, a corner of level 1 in the south-west, and 88°.
TOWNS = np.array([(0, 0), (180, 10), (-72, -36), (116.31, 39.99), (100, 88)], dtype=float)
LNG, LAT = (TOWNS[RNG.integers(len(TOWNS), size=COUNT)] + RNG.normal(0, 0.03, (COUNT, 2))).T
LNG[: len(TOWNS)], LAT[: len(TOWNS)] = TOWNS.T
HEIGHT = RNG.choice((-1, 1, 1), COUNT) * 10 ** RNG.uniform(0, 6.5, COUNT)
FEW = 12  # outer rows
SHAPES = [shapely.Point(x, y).buffer(0.01, 2) for x, y in TOWNS if x < 180]


class Base(DeclarativeBase):
    pass


class Drone(Base):
    __tablename__ = "drone"
    id: Mapped[int] = mapped_column(primary_key=True)
    tenant: Mapped[int]
    lng: Mapped[float]
    lat: Mapped[float]
    height: Mapped[float]
    cell: Mapped[int] = f9_column("lng", "lat")
    own_key: Mapped[str] = beidou_column("lng", "lat", key=True, index_prefix="tenant")
    own_cell: Mapped[int] = f9_column("lng", "lat", index_prefix="tenant")
    key: Mapped[str] = beidou_column("lng", "lat", key=True)
    code: Mapped[str] = beidou_column("lng", "lat", level=6)
    cube: Mapped[str] = beidou3d_column("lng", "lat", "height")
    block: Mapped[str] = beidou3d_column("lng", "lat", "height", level=5, heights="bitfield")


class Field(Base):
    __tablename__ = "field"
    id: Mapped[int] = mapped_column(primary_key=True)
    geom = mapped_column(Geometry(srid=4326, spatial_index=False))
    f9_cover = cover_column("geom", grid="f9")
    beidou_cover = cover_column("geom", grid="beidou")


Pad = aliased(Drone, name="pad")


@pytest.fixture(scope="module")
def drones(engine):
    with engine.begin() as connection:
        Drone.__table__.create(connection)
        with connection.connection.cursor().copy("COPY drone (id, tenant, lng, lat, height) FROM STDIN") as copy:
            for n, row in enumerate(zip(LNG.tolist(), LAT.tolist(), HEIGHT.tolist(), strict=True)):
                copy.write_row((n, n % TENANTS, *row))
        connection.execute(text("ANALYZE drone"))
    yield
    Base.metadata.drop_all(engine)


@pytest.fixture(scope="module")
def fields(engine, drones, postgis):
    with engine.begin() as connection:
        Field.__table__.create(connection)
        connection.execute(insert(Field), [{"id": n, "geom": f"SRID=4326;{each}"} for n, each in enumerate(SHAPES)])
        connection.execute(text("ANALYZE field"))


@pytest.fixture
def tenant(session, drones):
    """The session, as a role that a policy lets see the drones of tenant 0. All this is rolled back."""
    role = f"gridsql_tenant_{uuid.uuid4().hex[:8]}"
    session.execute(text(f"""CREATE ROLE {role}; GRANT USAGE ON SCHEMA gridsql TO {role};
        ALTER TABLE drone ENABLE ROW LEVEL SECURITY; GRANT SELECT ON ALL TABLES IN SCHEMA public TO {role};
        CREATE POLICY own ON drone USING (tenant = current_setting('app.tenant')::integer);
        SET LOCAL app.tenant = 0; SET LOCAL ROLE {role}"""))  # fmt: skip
    return session


def near_pairs(meters):
    lengths = [WGS84.inv(LNG, LAT, np.full(COUNT, LNG[n]), np.full(COUNT, LAT[n]))[2] for n in range(FEW)]
    return [tuple(pair) for pair in np.argwhere(np.array(lengths) <= meters).tolist()]


def field_pairs():
    return [tuple(pair) for pair in np.argwhere([shapely.intersects_xy(each, LNG, LAT) for each in SHAPES]).tolist()]


def check(session, statement, index, expected, *, most_read=COUNT):
    """The statement gives these pairs, and all its probes together fetch fewer rows than one scan would."""
    assert sorted(map(tuple, session.execute(statement))) == expected != []
    nodes = plan_nodes(session.connection(), statement)
    (scan,) = [node for node in nodes if node.get("Alias") == "drone"]
    assert [node for node in nodes if node.get("Index Name") == index and ">=" in node.get("Index Cond", "")]
    assert (scan["Actual Rows"] + scan.get("Rows Removed by Filter", 0)) * scan["Actual Loops"] < most_read
    return nodes


@pytest.mark.parametrize("column", ["cell", "own_cell", "own_key", "key", "code", "cube"])
def test_index_join_probes_the_index_under_row_level_security(tenant, column):
    close = getattr(Drone, column).near(Pad.key, meters=150)
    expected = [(n, m) for n, m in near_pairs(150) if n % TENANTS == m % TENANTS == 0]
    statement = select(Pad.id, Drone.id).where(Pad.id < FEW)
    check(tenant, statement.select_from(index_join(Pad, Drone, close)), f"ix_drone_{column}", expected)


def test_index_join_may_be_outer_and_have_other_conditions(tenant):
    others = Drone.key.near(Pad.key, meters=180) & (Drone.id != Pad.id)
    pairs = [(n, m) for n, m in near_pairs(180) if n != m and n % TENANTS == m % TENANTS == 0]
    alone = [(n, -1) for n in range(0, FEW, TENANTS) if n not in dict(pairs)]
    statement = select(Pad.id, func.coalesce(Drone.id, -1)).select_from(index_join(Pad, Drone, others, isouter=True))
    check(tenant, statement.where(Pad.id < FEW), "ix_drone_key", sorted(pairs + alone))
    assert pairs and alone


@pytest.mark.parametrize(("column", "region"), [("cell", "geom"), ("key", "geom"), ("code", "beidou_cover")])
def test_index_join_finds_points_in_polygons_under_row_level_security(fields, tenant, column, region):
    joined = index_join(Field, Drone, getattr(Drone, column).within(getattr(Field, region)))
    expected = [(n, m) for n, m in field_pairs() if m % TENANTS == 0]
    check(tenant, select(Field.id, Drone.id).select_from(joined), f"ix_drone_{column}", expected)


@pytest.mark.parametrize(("column", "cover"), [("cell", "f9_cover"), ("own_cell", "f9_cover"), ("key", "beidou_cover")])
def test_a_plain_join_on_a_stored_cover_passes_row_level_security(fields, tenant, column, cover):
    statement = select(Field.id, Drone.id).join(Drone, getattr(Drone, column).within(getattr(Field, cover)))
    check(tenant, statement, f"ix_drone_{column}", [(n, m) for n, m in field_pairs() if m % TENANTS == 0])


@pytest.mark.parametrize(("column", "region"), [("own_cell", "geom"), ("key", "geom"), ("code", "beidou_cover")])
def test_no_plan_under_row_level_security_probes_with_the_padding_alone(fields, tenant, column, region):
    """It would read the whole index for each row, and look cheaper than any good plan."""
    statement = select(Field.id, Drone.id).join(Drone, getattr(Drone, column).within(getattr(Field, region)))
    nodes = plan_nodes(tenant.connection(), statement.where(Field.id == 0))
    assert [node for node in nodes if "> CASE" in node.get("Filter", "") + node.get("Join Filter", "")]
    assert not [node for node in nodes if "> CASE" in node.get("Index Cond", "")]


def test_index_join_needs_one_of_our_predicates():
    with pytest.raises(GridError, match="needs a near, within, intersects or inside"):
        index_join(Pad, Drone, Pad.id == Drone.id)


def test_an_f9_join_on_the_tenant_too_probes_by_both(session, drones):
    both = (Drone.tenant == Pad.tenant) & Drone.own_cell.near(Pad.cell, meters=150)
    statement = select(Pad.id, Drone.id).join(Drone, both).where(Pad.id < FEW)
    nodes = check(session, statement, "ix_drone_own_cell", [(n, m) for n, m in near_pairs(150) if (n - m) % 3 == 0])
    assert any("tenant = pad.tenant" in node.get("Index Cond", "") for node in nodes)


def test_a_beidou_join_on_the_tenant_too_probes_by_both_in_a_lateral_subquery(session, drones):
    both = (Drone.tenant == Pad.tenant) & Drone.own_key.near(Pad.cell, meters=150)
    close = select(Drone.id).where(both).offset(0).lateral()
    statement = select(Pad.id, close.c.id).join_from(Pad, close, true()).where(Pad.id < FEW)
    nodes = check(session, statement, "ix_drone_own_key", [(n, m) for n, m in near_pairs(150) if (n - m) % 3 == 0])
    assert any("tenant = pad.tenant" in node.get("Index Cond", "") for node in nodes)


@pytest.mark.parametrize("column", ["cube", "block"])
def test_a_3d_column_is_joined_by_index_at_every_height(session, drones, column):
    statement = select(Pad.id, Drone.id).join(Drone, getattr(Drone, column).near(Pad.key, meters=400))
    check(session, statement.where(Pad.id < FEW), f"ix_drone_{column}", near_pairs(400))


@pytest.mark.parametrize("heights", [None, (50, 400), (-3000, 60_000)])
@pytest.mark.parametrize("region", ["geom", "beidou_cover"])
def test_a_3d_column_joins_polygons_by_index(session, fields, region, heights):
    bottom, top = heights or (-np.inf, np.inf)
    expected = [(n, m) for n, m in field_pairs() if bottom <= HEIGHT[m] <= top]
    statement = select(Field.id, Drone.id).join(Drone, Drone.cube.within(getattr(Field, region), heights=heights))
    check(session, statement, "ix_drone_cube", expected)


def test_3d_cells_of_mixed_levels_meet_polygons(session, fields):
    codes = [beidou3d.encode(LNG[n], LAT[n], HEIGHT[n], 1 + n % 10) for n in range(COUNT // 20)]
    cubes = func.unnest(literal(codes, ARRAY(Text))).table_valued(column("code", BeiDou3DCode())).render_derived()
    found = session.execute(select(Field.id, cubes.c.code).join(cubes, cubes.c.code.intersects(Field.geom)))
    outlines = [beidou.polygon(beidou3d.to_2d(code)) for code in codes]
    # Every shape is centred on its lines, so a cell that only touches one's corner is not among these.
    expected = [(n, code) for n, shape in enumerate(SHAPES) for code in np.array(codes)[shape.intersects(outlines)]]
    assert sorted(map(tuple, found)) == sorted(expected)


def joins_of(nodes):
    return [node for node in nodes if "Join Type" in node]


@pytest.mark.parametrize("column", COLUMNS)
def test_the_padding_leaves_the_estimate_of_a_join_alone(session, world, column):
    """With an estimate of one row, the planner would scan whatever is joined next for each pair."""
    close = getattr(Spot, column).near(getattr(Visit, column), meters=300)
    (join,) = joins_of(plan_nodes(session.connection(), select(Visit.id, Spot.id).join(Spot, close)))
    assert join["Actual Rows"] / 30 < join["Plan Rows"] < join["Actual Rows"] * 30


@pytest.mark.parametrize("column", COLUMNS)
def test_without_the_padding_a_small_join_would_pay_for_jit(session, world, monkeypatch, column):
    def cost():
        close = getattr(Spot, column).near(getattr(Visit, column), meters=30)
        statement = select(Visit.id, Spot.id).join(Spot, close).where(Visit.id < 100)
        return plan_nodes(session.connection(), statement)[0]["Total Cost"]

    session.execute(text("SET LOCAL jit = off"))
    padded = cost()
    monkeypatch.setattr(probes, "PADDING", 0)
    assert padded < float(session.scalar(text("SHOW jit_above_cost"))) < cost()


@pytest.mark.parametrize(("column", "region"), [("cell", "geom"), ("key", "geom"), ("code", "beidou_cover")])
def test_the_ends_are_not_worked_out_again_for_each_row(session, fields, column, region):
    statement = select(Field.id, Drone.id).join(Drone, getattr(Drone, column).within(getattr(Field, region)))
    nodes = plan_nodes(session.connection(), statement)
    assert_indexed(nodes, "drone", f"ix_drone_{column}")
    assert not [node for node in nodes if "now()" in node.get("Filter", "") + node.get("Join Filter", "")]
