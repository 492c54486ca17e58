from decimal import Decimal
from typing import Annotated

import pytest
from geoalchemy2 import Geography, Geometry
from sqlalchemy import (
    REAL,
    Column,
    ForeignKey,
    Integer,
    MetaData,
    Numeric,
    Table,
    func,
    insert,
    select,
    text,
    update,
)
from sqlalchemy.exc import DataError, IntegrityError, StatementError
from sqlalchemy.orm import Mapped, aliased, joinedload, mapped_column, relationship

from gridsql import Box, CellError, Circle, GridError, LevelError, beidou, f9
from gridsql.orm import (
    BeiDou3DCode,
    BeiDouCode,
    BeiDouKey,
    F9Index,
    beidou_column,
    beidou_expression,
    f9_column,
    f9_expression,
)
from tests.orm.world import assert_indexed, plan_nodes

# GB/T 39409, Annex B: 116°18'45.37"E, 39°59'35.38"N.
LNG, LAT, CODE = 116 + 18 / 60 + 45.37 / 3600, 39 + 59 / 60 + 35.38 / 3600, "N50J47539B8"
AROUND = Box(116, 39, 117, 40)


def create(session, base):
    base.metadata.create_all(session.connection())


def test_the_database_fills_the_columns_and_keeps_them_current(session, base):
    class Place(base):
        __tablename__ = "place"
        id: Mapped[int] = mapped_column(primary_key=True)
        lng: Mapped[float]
        lat: Mapped[float]
        cell: Mapped[int] = f9_column("lng", "lat")
        code: Mapped[str] = beidou_column("lng", "lat", level=5)
        key: Mapped[str] = beidou_column("lng", "lat", level=5, key=True)

    create(session, base)
    session.add(place := Place(lng=LNG, lat=LAT))
    session.flush()
    assert (place.cell, place.code, place.key) == (f9.encode(LNG, LAT), CODE, CODE)
    assert session.scalar(text("SELECT key FROM place")) == beidou.to_key(CODE)
    place.lat = 90
    session.flush()
    assert (place.cell, place.key) == (0, "N0000000000")
    with pytest.raises(DataError, match="latitude 130 is outside"):
        session.execute(insert(Place).values(lng=1, lat=130))


@pytest.mark.parametrize("kind", [Numeric, REAL, Integer])
def test_coordinates_may_be_of_any_numeric_type_and_name(session, kind):
    lng, lat = Column('Lng: 100% "x"', kind, key="lng"), Column("order", kind, key="lat")
    sources = lng.name, lat.name
    table = Table(
        "t", MetaData(), lng, lat, f9_column(*sources, name="cell").column, beidou_column(*sources, name="code").column
    )
    table.create(session.connection())
    session.execute(insert(table), [{"lng": 186, "lat": 16}, {"lng": 6, "lat": 16}])
    for column in (table.c.cell, table.c.code):
        for region in (Box(-174, 16, -174, 16), Circle(-174, 16, 0)):
            assert session.scalars(select(table.c.cell).where(column.within(region))).all() == [f9.encode(-174, 16)]


def test_a_numeric_that_rounds_onto_an_edge_is_found(session):
    cells = f9_column("lng", "lat", name="cell").column, beidou_column("lng", "lat", name="code").column
    table = Table("t", MetaData(), Column("lng", Numeric), Column("lat", Numeric), *cells)
    table.create(session.connection())
    session.execute(insert(table).values(lng=Decimal("186.06"), lat=Decimal("11.99999999999999999999")))
    box = Box(-173.94, 12, -173.94, 13)
    assert session.execute(select(table.c.cell.within(box), table.c.code.within(box))).one() == (True, True)


@pytest.mark.parametrize("kind", [Geometry("POINT", 4326), Geometry("POINT", 4490), Geography("POINT")], ids=repr)
def test_a_postgis_point_is_a_source(session, postgis, base, kind):
    class Place(base):
        __tablename__ = "place"
        id: Mapped[int] = mapped_column(primary_key=True)
        geom = mapped_column(kind)
        cell: Mapped[int | None] = f9_column("geom")
        key: Mapped[str | None] = beidou_column("geom", level=5, key=True)
        own: Mapped[int | None] = f9_column("geom", generated=False)

    create(session, base)
    srid = kind.srid if kind.srid > 0 else 4326
    session.add_all(Place(geom=f"SRID={srid};POINT{xy}") for xy in (f"({LNG} {LAT})", "(180 0)", " EMPTY"))
    found = session.execute(select(Place.cell, Place.key, Place.own).order_by(Place.id)).all()
    assert found[::2] == [(f9.encode(LNG, LAT), CODE, f9.encode(LNG, LAT)), (None, None, None)]
    for column in (Place.cell, Place.key):
        assert session.scalars(select(Place.id).where(column.within(Circle(-180, 0, 1)))).all() == [2]
        assert session.scalars(select(Place.id).where(~column.within(AROUND))).all() == [2]
    session.execute(text("SET LOCAL enable_seqscan = off"))
    nodes = plan_nodes(session.connection(), select(Place).where(Place.cell.within(AROUND)))
    assert any("st_x" in node.get("Index Cond", "") for node in nodes)


def test_mixins_annotations_and_copies_get_each_index_and_check_once(base):
    class Located:
        lng: Mapped[float]
        lat: Mapped[float]
        cell: Mapped[int] = f9_column("lng", "lat", generated=False)
        code = beidou_expression("lng", "lat")

    class Place(Located, base):
        __tablename__ = "place"
        id: Mapped[int] = mapped_column(primary_key=True)
        key: Mapped[Annotated[str, beidou_column("lng", "lat", key=True)]]
        unindexed: Mapped[str] = beidou_column("lng", "lat", index=False)

    class Shop(Place):
        pass

    for table in (Place.__table__, Place.__table__.to_metadata(MetaData())):
        assert sorted(index.name for index in table.indexes) == ["ix_place_cell", "ix_place_code", "ix_place_key"]
        assert sorted(c.name for c in table.constraints if c.name) == ["ck_place_cell_source", "ck_place_cell_valid"]


def test_inheritance_and_relationships_adapt_the_source(session, base):
    class Place(base):
        __tablename__ = "place"
        id: Mapped[int] = mapped_column(primary_key=True)
        parent_id: Mapped[int | None] = mapped_column(ForeignKey("place.id"))
        x: Mapped[float] = mapped_column("lng")
        y: Mapped[float] = mapped_column("lat")
        cell: Mapped[int] = f9_column("lng", "lat")
        parts: Mapped[list["Place"]] = relationship(enable_typechecks=False)

    class Shop(Place):
        __tablename__ = "shop"
        id: Mapped[int] = mapped_column(ForeignKey("place.id"), primary_key=True)

    create(session, base)
    session.add(Place(id=1, x=0, y=0, parts=[Shop(id=2, x=LNG, y=LAT)]))
    assert session.scalars(select(Place.id).where(Place.parts.any(Place.cell.within(AROUND)))).all() == [1]
    for shop in (Shop, aliased(Shop), aliased(Shop, flat=True)):
        statement = select(shop).where(shop.cell.within(AROUND)).options(joinedload(shop.parts)).limit(1)
        assert session.scalars(statement.order_by(shop.cell.distance_to(0, 0))).unique().one().id == 2


def test_a_foreign_key_does_not_borrow_a_source(base):
    metadata = MetaData()
    Table("a", metadata, Column("lng", REAL), Column("lat", REAL), f9_column("lng", "lat", name="cell").column)
    other = Table("b", metadata, Column("lng", REAL), Column("lat", REAL), Column("cell", ForeignKey("a.cell")))
    with pytest.raises(GridError, match="intersects"):
        other.c.cell.within(AROUND)


def test_a_column_that_the_application_fills_can_be_a_partition_key(session, base):
    class Ping(base):
        __tablename__ = "ping"
        __table_args__ = ({"postgresql_partition_by": "RANGE (cell)"},)
        id: Mapped[int] = mapped_column(primary_key=True)
        lng: Mapped[float]
        lat: Mapped[float]
        cell: Mapped[int] = f9_column("lng", "lat", generated=False, primary_key=True)

    create(session, base)
    session.execute(text(f"CREATE TABLE north PARTITION OF ping FOR VALUES FROM (0) TO ({f9.encode(0, 0)})"))
    session.execute(text("CREATE TABLE south PARTITION OF ping DEFAULT"))
    session.add(ping := Ping(id=1, lng=LNG, lat=-LAT))
    session.execute(insert(Ping), [{"id": 2, "lng": 1, "lat": 2}])
    session.execute(insert(Ping).values([{"id": 3, "lng": 1, "lat": -2}, {"id": 4, "lng": 1, "lat": 3}]))
    ping.lat = LAT
    assert session.scalars(select(Ping).where(Ping.cell.within(AROUND))).all() == [ping]
    nodes = plan_nodes(session.connection(), select(Ping).where(Ping.cell.within(AROUND)))
    assert {node["Relation Name"] for node in nodes if "Relation Name" in node} == {"north"}
    with pytest.raises(IntegrityError, match="ck_ping_cell_source"):
        session.execute(update(Ping).values(lat=5))


def test_an_expression_index_serves_the_same_predicates(session, base):
    class Place(base):
        __tablename__ = "place"
        id: Mapped[int] = mapped_column(primary_key=True)
        lng: Mapped[float]
        lat: Mapped[float]
        cell = f9_expression("lng", "lat")
        code = beidou_expression("lng", "lat", level=5)
        key = beidou_expression("lng", "lat", key=True)

    create(session, base)
    session.add(place := Place(id=0, lng=LNG, lat=LAT))
    session.flush()
    session.execute(
        text("INSERT INTO place SELECT n, n / 100.0, n % 80 FROM generate_series(1, 10000) n; ANALYZE place")
    )
    assert (place.cell, place.code) == session.execute(select(Place.cell, Place.code).where(Place.id == 0)).one()
    assert place.code == CODE
    for model in (Place, aliased(Place), aliased(Place, select(Place).subquery())):
        for name in ("cell", "code", "key"):
            statement = select(model).where(getattr(model, name).within(AROUND))
            assert session.scalars(statement).all() == [place]
            for generic in (False, True):
                assert_indexed(
                    plan_nodes(session.connection(), statement, generic=generic), "place", f"ix_place_{name}"
                )


@pytest.mark.parametrize(
    ("kind", "given", "stored", "bad", "raw"),
    [
        (F9Index(), 5, 5, 300_626_092_560, "-1"),
        (BeiDouCode(), " n50j ", "N50J", "N61A", "'n50j'"),
        (BeiDouKey(), "n50j47", "N50J47", "N50J4", "-5"),
        (BeiDou3DCode(), "n050j00", "N050J00", "N050J004705054F", "'N050J'"),
    ],
)
def test_a_type_alone_checks_what_is_bound_and_what_raw_sql_writes(session, kind, given, stored, bad, raw):
    table = Table("t", MetaData(), Column("cell", kind))
    table.create(session.connection())
    session.execute(insert(table), [{"cell": given}, {"cell": None}])
    assert session.scalars(select(table).where(table.c.cell.in_([given]))).all() == [stored]
    for statement in (insert(table).values(cell=bad), select(table).where(table.c.cell == bad)):
        with pytest.raises(StatementError) as refusal:
            session.execute(statement)
        assert isinstance(refusal.value.orig, CellError)
    with pytest.raises(IntegrityError, match="ck_t_cell_valid"):
        session.execute(text(f"INSERT INTO t VALUES ({raw})"))


def test_patterns_ranges_and_arithmetic_are_not_taken_for_cells(session):
    table = Table("t", MetaData(), Column("code", BeiDouCode), Column("key", BeiDouKey))
    table.create(session.connection())
    session.execute(insert(table).values(code=CODE, key=CODE))
    code, key = table.c
    tests = code.like("N5%"), code.startswith("N5"), code > "N", key > "N50J", key.between(*beidou.key_range("N50J"))
    found = session.execute(select(code + "!", key - key, func.max(key)).where(*tests).group_by(code, key)).one()
    assert found == (CODE + "!", 0, CODE)


def test_a_model_that_cannot_work_says_why():
    with pytest.raises(LevelError, match="level 11"):
        beidou_column("lng", "lat", level=11)
    with pytest.raises(GridError, match="by its name"):
        f9_column(Column("lng"), "lat")
    table = Table(
        "t", MetaData(), Column("lon", REAL), Column("lat", REAL), f9_column("lng", "lat", name="cell").column
    )
    with pytest.raises(GridError, match="no column 'lng'; it has lon, lat"):
        table.c.cell.within(AROUND)
