import asyncio
import random
import uuid

import pytest
import shapely
from geoalchemy2 import Geography, Geometry
from sqlalchemy import (
    Column,
    Double,
    ForeignKey,
    Integer,
    MetaData,
    NullPool,
    Numeric,
    PrimaryKeyConstraint,
    Table,
    create_engine,
    delete,
    func,
    insert,
    inspect,
    literal,
    select,
    text,
    update,
)
from sqlalchemy.exc import DataError, OperationalError, ProgrammingError
from sqlalchemy.ext.asyncio import create_async_engine
from sqlalchemy.orm import (
    DeclarativeBase,
    Mapped,
    Session,
    aliased,
    joinedload,
    lazyload,
    mapped_column,
    selectinload,
    subqueryload,
    with_loader_criteria,
)

from gridsql import GridError, orm
from gridsql.orm import Tiles, covers, tile_join, tile_relationship
from tests.harness.databases import changed
from tests.orm.world import assert_indexed, plan_nodes

# From Python 3.13, another test's SQLite connection warns whenever it happens to be collected.
pytestmark = pytest.mark.filterwarnings("error", "ignore:unclosed database:ResourceWarning")


def shape_column(kind="GEOMETRY"):
    return mapped_column(Geometry(kind, srid=4326, spatial_index=False))


class Base(DeclarativeBase):
    pass


class Ward(Base):
    __tablename__ = "ward"
    __table_args__ = (Tiles("geom"),)
    id: Mapped[int] = mapped_column(primary_key=True)
    geom = shape_column()
    shops: Mapped[list["Shop"]] = tile_relationship("geom", lambda: Shop.cell, order_by="Shop.id")
    by_expression = tile_relationship("geom", lambda: Shop.unstored)
    streets = tile_relationship("geom", lambda: Street.geom)
    touching = tile_relationship("geom", lambda: Ward.geom)


class Airspace(Base):
    """It has heights, a key of two columns, and names that need quoting and cutting."""

    __tablename__ = "Air 100%: " + "x" * 45
    __table_args__ = (Tiles("Foot 区", level=4, heights=("low", "high")), {"schema": "the sky"})
    owner: Mapped[uuid.UUID] = mapped_column("Owner%", primary_key=True)
    id: Mapped[int] = mapped_column(primary_key=True)
    geom = mapped_column("Foot 区", Geography(srid=4326, spatial_index=False))
    low: Mapped[float | None]
    high: Mapped[float | None]
    shops = tile_relationship("geom", lambda: Shop.solid)


class Shop(Base):
    __tablename__ = "shop"
    id: Mapped[int] = mapped_column(primary_key=True)
    lng = mapped_column(Double)
    lat = mapped_column(Double)
    height = mapped_column(Double)
    x = mapped_column(Numeric)
    y = mapped_column(Numeric)
    spot = shape_column("POINT")
    cell = orm.f9_column("lng", "lat")
    code = orm.beidou_column("lng", "lat", level=7)
    key = orm.beidou_column("lng", "lat", key=True)
    exact = orm.f9_column("x", "y")
    of_spot = orm.f9_column("spot")
    unstored = orm.beidou_expression("lng", "lat", level=8, key=True)
    unstored_f9 = orm.f9_expression("lng", "lat")
    solid = orm.beidou3d_column("lng", "lat", "height")
    wards = tile_relationship("cell", lambda: Ward.geom, order_by=Ward.id)
    airspaces = tile_relationship("solid", Airspace.geom)


class Street(Base):
    __tablename__ = "street"
    id: Mapped[int] = mapped_column(primary_key=True)
    geom = shape_column("LINESTRINGZ")


_rng = random.Random(5)


def anywhere():
    return 20 + _rng.randrange(257) / 256, 40 + _rng.randrange(257) / 256


WARDS = {n: shapely.Point(anywhere()).buffer(0.12, 3) for n in range(12)}
WARDS |= {
    12: shapely.box(20.25, 40.25, 20.5, 40.5),
    13: shapely.box(20.5, 40.25, 20.75, 40.5),
    14: shapely.box(0, 0, 1, 1),
}
SHOPS = {n: (*anywhere(), _rng.choice([0, 50, 100, 150, 300])) for n in range(400)} | {400: (20.5, 40.25, 100)}
STREETS = {n: shapely.LineString([(*anywhere(), h), (*anywhere(), h)]) for n, h in enumerate([0, 100, 300] * 3)}
STREETS[9] = shapely.LineString([(5, 5, 0), (6, 6, 0)])
HEIGHTS = {n: [(50, 100), (None, 50), (150, None)][n % 3] for n in WARDS}


def between(height, ward):
    low, high = HEIGHTS[ward]
    return (low is None or low <= height) and (high is None or height <= high)


HELD = {(s, w) for s, point in SHOPS.items() for w, ward in WARDS.items() if shapely.intersects_xy(ward, *point[:2])}
FLOWN = {(s, w) for s, w in HELD if between(SHOPS[s][2], w)}
CROSSED = {(s, w) for s, street in STREETS.items() for w, ward in WARDS.items() if ward.intersects(street)}
TOUCHING = {(a, b) for a in WARDS for b in WARDS if WARDS[a].intersects(WARDS[b])}


def ewkb(shape):
    return shapely.to_wkb(shapely.set_srid(shape, 4326), hex=True, include_srid=True)


@pytest.fixture(scope="module")
def town(engine, postgis):
    with engine.connect() as connection:
        connection.execute(text('CREATE SCHEMA "the sky"; SET LOCAL jit = off'))
        Base.metadata.create_all(connection)
        with Session(connection) as session:
            session.add_all(Ward(id=n, geom=ewkb(shape)) for n, shape in WARDS.items())
            session.add_all(Street(id=n, geom=ewkb(shape)) for n, shape in STREETS.items())
            for n, (low, high) in HEIGHTS.items():
                session.add(Airspace(owner=uuid.UUID(int=n % 2), id=n, geom=WARDS[n].wkt, low=low, high=high))
            for n, (x, y, height) in SHOPS.items():
                session.add(Shop(id=n, lng=x, lat=y, height=height, x=x, y=y, spot=ewkb(shapely.Point(x, y))))
            session.add_all([Ward(id=-1), Shop(id=-1)])
            session.commit()
        yield connection


@pytest.fixture
def session(town):
    with Session(town, join_transaction_mode="create_savepoint") as session:
        yield session


def rows(session, statement):
    return sorted(map(tuple, session.execute(statement)), key=repr)


def both_ways(session, one, one_id, other, other_id, expected, one_ids, other_ids):
    """Checks the inner and the left join, from each side."""
    for a, a_id, b, b_id, pairs, ids in (
        (one, one_id, other, other_id, expected, one_ids),
        (other, other_id, one, one_id, {pair[::-1] for pair in expected}, other_ids),
    ):
        assert rows(session, select(a_id, b_id).select_from(tile_join(a, b))) == sorted(pairs, key=repr)
        alone = {(n, None) for n in set(ids) - {first for first, _ in pairs}}
        left = select(a_id, b_id).select_from(tile_join(a, b, isouter=True))
        assert rows(session, left) == sorted(pairs | alone, key=repr)


@pytest.mark.parametrize(
    "column", ["cell", "code", "key", "exact", "of_spot", "unstored", "unstored_f9", "solid", "spot"]
)
def test_points_join_polygons(session, column):
    both_ways(session, getattr(Shop, column), Shop.id, Ward.geom, Ward.id, HELD, [-1, *SHOPS], [-1, *WARDS])


def test_shapes_join_shapes(session):
    both_ways(session, Street.geom, Street.id, Ward.geom, Ward.id, CROSSED, STREETS, [-1, *WARDS])
    other = aliased(Ward)
    both_ways(session, Ward.geom, Ward.id, other.geom, other.id, TOUCHING, [-1, *WARDS], [-1, *WARDS])


def test_positions_and_routes_join_volumes(session):
    both_ways(session, Shop.solid, Shop.id, Airspace.geom, Airspace.id, FLOWN, [-1, *SHOPS], WARDS)
    both_ways(session, Shop.cell, Shop.id, Airspace.geom, Airspace.id, HELD, [-1, *SHOPS], WARDS)
    entered = {(s, w) for s, w in CROSSED if between(STREETS[s].coords[0][2], w)}
    both_ways(session, Street.geom, Street.id, Airspace.geom, Airspace.id, entered, STREETS, WARDS)
    other, sharing = aliased(Airspace), {(a, b) for a, b in TOUCHING if a % 3 == b % 3 or a % 3 + b % 3 == 1}
    both_ways(session, Airspace.geom, Airspace.id, other.geom, other.id, sharing, WARDS, WARDS)


def test_aliases_subqueries_and_tables_join(session):
    shop, ward = aliased(Shop), aliased(Ward, select(Ward).where(Ward.id % 2 == 0).subquery())
    even = {(s, w) for s, w in HELD if w % 2 == 0}
    both_ways(session, shop.key, shop.id, ward.geom, ward.id, even, [-1, *SHOPS], list(WARDS)[::2])
    shops, other = Shop.__table__, Ward.__table__.alias()
    wards = select(other.c.id.label("next"), Ward.id, Ward.geom).join(other, other.c.id == Ward.id + 1).cte()
    both_ways(session, shops.c.cell, shops.c.id, wards.c.geom, wards.c.id, HELD, [-1, *SHOPS], range(-1, 14))


def test_a_join_gives_objects_and_counts(session):
    found = session.execute(select(Shop, Ward).select_from(tile_join(Shop.cell, Ward.geom)))
    assert {(shop.id, ward.id) for shop, ward in found} == HELD
    counts = select(Ward.id, func.count()).select_from(tile_join(Shop.cell, Ward.geom)).group_by(Ward.id)
    assert dict(session.execute(counts).all()) == {w: sum(w == each for _, each in HELD) for _, w in HELD}


def test_covers_is_an_ordinary_boolean(session):
    held = {w for s, w in HELD if s == 400}
    assert {12, 13} <= held
    for ward in Ward, aliased(Ward), aliased(Airspace):
        test = covers(ward.geom, 20.5, "40.25")
        assert set(session.scalars(select(ward.id).where(test))) == held
        assert set(session.scalars(select(ward.id).where(~test))) == set(WARDS) - held
        assert set(session.scalars(select(ward.id).where(test | (ward.id == 14)).with_for_update())) == held | {14}
    found = session.scalars(select(Airspace.id).where(covers(Airspace.geom, 20.5, 40.25, 100)))
    assert set(found) == {w for s, w in FLOWN if s == 400}
    joined = select(Shop.id, Ward.id).join(Ward, covers(Ward.geom, Shop.lng, Shop.y))
    assert rows(session, joined) == sorted(HELD, key=repr)
    assert session.execute(update(Ward).where(covers(Ward.geom, 0.5, 0.5)).values(geom=ewkb(WARDS[12]))).rowcount == 1
    assert session.execute(delete(Ward).where(covers(Ward.geom, 20.5, 40.25))).rowcount == len(held) + 1


@pytest.mark.parametrize("load", [lazyload, selectinload, joinedload, subqueryload])
def test_relationships_load_both_ways(session, load):
    def flipped(pairs):
        return {pair[::-1] for pair in pairs}

    for attribute, expected in [
        (Shop.wards, HELD),
        (Ward.shops, flipped(HELD)),
        (Ward.by_expression, flipped(HELD)),
        (Ward.streets, flipped(CROSSED)),
        (Ward.touching, TOUCHING),
        (Shop.airspaces, FLOWN),
        (Airspace.shops, flipped(FLOWN)),
    ]:
        session.expunge_all()
        model = attribute.class_
        parents = session.scalars(select(model).where(model.id < 25).options(load(attribute))).unique()
        found = [(parent.id, child.id) for parent in parents for child in getattr(parent, attribute.key)]
        assert sorted(found) == sorted(pair for pair in expected if pair[0] < 25), attribute


def test_relationships_join_and_filter(session):
    shop, ward = aliased(Shop), aliased(Ward)
    for statement in (
        select(Shop.id, Ward.id).join(Shop.wards),
        select(shop.id, ward.id).join_from(shop, shop.wards.of_type(ward)),
        select(shop.id, ward.id).join_from(ward, ward.shops.of_type(shop)),
    ):
        assert rows(session, statement) == sorted(HELD, key=repr)
    assert set(session.scalars(select(Ward.id).where(Ward.shops.any(Shop.id < 9)))) == {w for s, w in HELD if s < 9}
    assert set(session.scalars(select(ward.id).where(ward.shops.any(id=400)))) == {w for s, w in HELD if s == 400}
    assert set(session.scalars(select(Shop.id).where(Shop.airspaces.any()))) == {s for s, _ in FLOWN}
    assert set(session.scalars(select(Airspace.id).where(Airspace.shops.any()))) == {w for _, w in FLOWN}
    assert set(session.scalars(select(Ward.id).where(Ward.streets.any()))) == {w for _, w in CROSSED}
    options = selectinload(Ward.shops), with_loader_criteria(Shop, Shop.id > 200)
    twelve = session.scalars(select(Ward).where(Ward.id == 12).options(*options)).one()
    assert [each.id for each in twelve.shops] == sorted(s for s, w in HELD if w == 12 and s > 200)


def test_one_rows_partners_come_from_indexes(session):
    session.execute(
        text("""INSERT INTO shop (id, lng, lat) SELECT n, n / 1e3, 30 + n % 97 / 10.0 FROM generate_series(500, 6000) n;
                ANALYZE shop, ward, ward_geom_tiles, ward_geom_levels""")
    )
    for column in "cell", "code", "key", "exact", "of_spot", "unstored", "unstored_f9":
        statement = select(Shop.id).select_from(tile_join(Ward.geom, getattr(Shop, column))).where(Ward.id == 12)
        assert_indexed(plan_nodes(session.connection(), statement), "shop", f"ix_shop_{column}")
    for statement in (
        select(Ward).where(Ward.id == 12).options(joinedload(Ward.shops)),
        select(Shop).where(Shop.id == 12).options(joinedload(Shop.wards)),
    ):
        nodes = plan_nodes(session.connection(), statement)
        assert not [node for node in nodes if node["Node Type"] == "Seq Scan" and node["Relation Name"] == "shop"]


def test_reflection_gives_the_tiles_back_and_leaves_their_side_tables_out(session):
    connection, metadata = session.connection(), MetaData()
    connection.execute(text('ALTER TABLE ward RENAME TO parish; ALTER TABLE parish SET SCHEMA "the sky"'))
    connection.execute(text('ALTER TABLE "the sky".parish RENAME id TO number'))
    metadata.reflect(connection, schema="the sky")
    assert {table.name for table in metadata.tables.values()} == {"parish", Airspace.__tablename__}
    parish, shop = metadata.tables["the sky.parish"], Table("shop", MetaData(), autoload_with=connection)
    pairs = select(shop.c.id, parish.c.number).select_from(tile_join(shop.c.cell, parish.c.geom))
    assert rows(session, pairs) == sorted(HELD, key=repr)

    listed = text("SELECT col, level, heights, name FROM gridsql.list_tiles() ORDER BY 1")
    before = connection.execute(listed).all()
    metadata.drop_all(connection)
    assert inspect(connection).get_table_names("the sky") == connection.execute(listed).all() == []
    metadata.create_all(connection)
    assert connection.execute(listed).all() == [before[0], ("geom", None, None, "parish_geom")]
    assert rows(session, select(parish).where(covers(parish.c.geom, 20.3, 40.3))) == []


def test_tiles_follow_copies_inheritance_and_a_schema_map(session, base):
    class Area(base):
        __tablename__ = "area"
        __table_args__ = (Tiles("geom"),)
        id = mapped_column(Integer, primary_key=True)
        geom = shape_column()

    class Park(Area):
        __tablename__ = "park"
        id = mapped_column(ForeignKey("area.id"), primary_key=True)

    connection = session.connection()
    connection.execute(text("CREATE SCHEMA tenant"))
    connection.execution_options(schema_translate_map={None: "tenant"})
    try:
        base.metadata.create_all(connection)
        session.add_all([Area(id=1, geom=ewkb(WARDS[12])), Park(id=2, geom=ewkb(WARDS[12]))])
        assert session.scalars(select(Park.id).where(covers(Park.geom, 20.3, 40.3))).all() == [2]
        park = aliased(Park, flat=True)
        assert rows(session, select(Area.id, park.id).select_from(tile_join(Area.geom, park.geom))) == [(1, 2), (2, 2)]
        base.metadata.drop_all(connection)
    finally:
        connection.execution_options(schema_translate_map=None)
    copy = Area.__table__.to_metadata(MetaData(), schema="tenant", name="copy")
    copy.create(connection)
    connection.execute(insert(copy).values(id=3, geom=ewkb(WARDS[12])))
    assert connection.scalars(select(copy.c.id).where(covers(copy.c.geom, 20.3, 40.3))).all() == [3]


@pytest.mark.parametrize(
    ("primary", "declared"),
    [("a", "b"), ("a, b", "b"), ("c, a", "a"), ("a, b, c", "b, a"), ("a, b", "b, a"), ("a", "c"), ("c, a", "c")],
    ids=str,
)
def test_a_model_may_have_any_unique_key_in_any_order(session, primary, declared):
    session.execute(
        text(f"""CREATE TABLE keyed (a integer UNIQUE, b integer UNIQUE, c integer, geom geometry,
                                     PRIMARY KEY ({primary}));
                 INSERT INTO keyed VALUES (1, 2, 2, '{WARDS[12].wkt}'), (2, 1, 2, '{WARDS[14].wkt}');
                 SELECT gridsql.create_tiles('keyed', 'geom')""")
    )
    columns = *(Column(name, Integer) for name in "abc"), Column("geom", Geometry(spatial_index=False))
    zone = Table("keyed", MetaData(), *columns, PrimaryKeyConstraint(*declared.split(", ")), Tiles("geom")).c
    found = select(zone.a).distinct()
    for statement in (
        found.where(covers(zone.geom, 20.3, 40.3)),
        found.where(covers(zone.geom, 20.3, 40.3, meters=5)),
        found.join(Shop, Shop.cell.within(zone.geom)),
        found.select_from(tile_join(zone.geom, Shop.key)).where(zone.a < 9),
        found.where(select(Shop.id).where(Shop.cell.within(zone.geom)).exists()),
    ):
        if declared != "c":
            assert session.scalars(statement).all() == [1]
            continue
        with pytest.raises(ProgrammingError, match=r"has the key \(c\), which no unique"), session.begin_nested():
            session.execute(statement)


@pytest.mark.parametrize(
    "swap",
    [
        "CREATE TABLE next (LIKE ward INCLUDING ALL); SELECT gridsql.create_tiles('next', 'geom');"
        "ALTER TABLE ward RENAME TO old; ALTER TABLE next RENAME TO ward",
        "CREATE SCHEMA old; CREATE SCHEMA next; CREATE TABLE next.ward (LIKE ward INCLUDING ALL);"
        "SELECT gridsql.create_tiles('next.ward', 'geom');"
        "ALTER TABLE ward SET SCHEMA old; ALTER TABLE next.ward SET SCHEMA public",
        "ALTER TABLE ward RENAME geom TO old; ALTER TABLE ward ADD geom geometry",
    ],
    ids=["table", "schema", "column"],
)
def test_a_table_or_column_that_took_anothers_name_does_not_get_its_tiles(session, swap):
    ids = select(Ward.id)
    statements = ids.where(covers(Ward.geom, 20.3, 40.3)), ids.join(Shop, Shop.cell.within(Ward.geom))
    for statement in statements * 7:  # by when they are prepared
        assert session.scalars(statement).all()
    session.execute(text(f"DO $$ BEGIN {swap.replace('SELECT', 'PERFORM')}; END $$"))
    for statement in statements:
        with pytest.raises(OperationalError, match="belongs to another table or column"), session.begin_nested():
            session.execute(statement)


def test_shapes_meet_by_gist_as_they_do_by_tiles_valid_or_not(session):
    shapes = [
        "POLYGON((0 0, 2 2, 2 0, 0 2, 0 0))",  # a bow tie
        "POLYGON((0 0, 4 0, 4 4, 1 4, 1 1, 3 1, 3 3, 0 3, 0 0))",  # which goes round (2, 2) twice
        "POLYGON((1.8 1.8, 2.2 1.8, 2.2 2.3, 1.8 1.8))",
        "MULTIPOLYGON(((5 0, 8 0, 8 3, 5 3, 5 0)), ((6 1, 9 1, 9 4, 6 4, 6 1)))",
        "LINESTRING(6.5 1.5, 7.5 2.5)",
        "POLYGON((10 0, 12 0, 12 2, 10 2, 10 0), (11 1, 14 1, 14 1.5, 11 1.5, 11 1))",  # a hole that sticks out
        "LINESTRING(13 0, 13 2)",
        "LINESTRING(1 0.1, 1 0.2)",
        "POLYGON((179 0, 182 0, 182 2, 179 0))",
        "LINESTRING(-179 -1, -179 3)",
        "GEOMETRYCOLLECTION(POINT(1 1), LINESTRING(7 0, 13 0.5))",
        "POLYGON EMPTY",
    ]
    found = []
    for indexed in True, False:
        columns = Column("id", Integer, primary_key=True), Column("geom", Geometry(spatial_index=indexed))
        table = Table(f"odd_{indexed}", MetaData(), *columns, Tiles("geom"))
        table.create(session.connection())
        session.execute(insert(table), [{"id": n, "geom": shape} for n, shape in enumerate(shapes)])
        other = table.alias()
        pairs = select(table.c.id, other.c.id).select_from(tile_join(table.c.geom, other.c.geom))
        session.execute(text("SET LOCAL enable_seqscan = off"))
        indexes = {node.get("Index Name") for node in plan_nodes(session.connection(), pairs)}
        assert (f"idx_{table.name}_geom" in indexes) == indexed
        found.append(set(rows(session, pairs)))
    assert found[0] == found[1]
    assert {(0, 1), (3, 4), (8, 9)} <= found[0]
    assert not {(1, 2), (5, 6), (0, 7)} & found[0]


def test_routes_meet_volumes_by_gist_and_one_that_is_not_finite_is_refused(session):
    routes = Table("route", MetaData(), Column("id", Integer), Column("geom", Geometry("LINESTRINGZ", srid=4326)))
    routes.create(session.connection())
    climbing = {20 + n: shapely.LineString([(20.3, 40.3, z), (20.4, 41.9, z + 1600)]) for n, z in enumerate([-400, 0])}
    session.execute(insert(routes), [{"id": n, "geom": ewkb(line)} for n, line in (STREETS | climbing).items()])
    pairs = select(routes.c.id, Airspace.id).select_from(tile_join(routes.c.geom, Airspace.geom))
    entered = {(s, w) for s, w in CROSSED if between(STREETS[s].coords[0][2], w)}
    assert set(rows(session, pairs.where(routes.c.id < 20))) == entered
    assert rows(session, pairs.where(routes.c.id >= 20, Airspace.id == 12)) == [(21, 12)]
    session.execute(
        insert(routes).values(id=30, geom=ewkb(shapely.LineString([(20.3, 40.3, float("nan")), (20.4, 40.4, 0)])))
    )
    with pytest.raises(DataError, match="not a finite number"):
        session.execute(pairs)


def test_a_volume_near_a_position_has_its_height(session):
    near = select(Airspace.id).where(Airspace.id.in_([12, 13]))
    for height, expected in (75, [12]), (20, [13]), (50, [12, 13]), (101, []):
        test = covers(Airspace.geom, 20.5, 40.249, height, meters=200)
        assert session.scalars(near.where(test).order_by(Airspace.id)).all() == expected
    with pytest.raises(DataError, match="height is NaN"):
        session.execute(near.where(covers(Airspace.geom, 20.5, 40.249, literal(float("nan")), meters=200)))


@pytest.mark.parametrize("driver", ["psycopg2", "asyncpg"])
def test_other_drivers_make_query_reflect_and_drop_tiles(database_url, postgis, driver):
    def use(connection):
        made, reflected = tiled_table(Tiles("geom")), MetaData()
        made.create(connection)
        connection.execute(insert(made).values(id=3, geom=WARDS[12].wkt))
        table = Table("t", reflected, autoload_with=connection)
        assert connection.scalars(select(table.c.id).where(covers(table.c.geom, 20.3, 40.3))).all() == [3]
        reflected.drop_all(connection)

    async def use_async():
        async with create_async_engine(url, poolclass=NullPool).connect() as connection:
            await connection.run_sync(use)

    url = changed(database_url, drivername=f"postgresql+{driver}")
    if driver == "asyncpg":
        asyncio.run(use_async())
    else:
        with create_engine(url, poolclass=NullPool).connect() as connection:
            use(connection)


def tiled_table(*tiles, primary_key=True):
    return Table("t", MetaData(), Column("id", Integer, primary_key=primary_key), Column("geom", Geometry), *tiles)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Tiles(Ward.geom), "given by its name"),
        (lambda: Tiles("geom", level=11), "level 11"),
        (lambda: Tiles("geom", heights="ab"), "names of two columns"),
        (lambda: tiled_table(Tiles("shape")), "no column 'shape'; it has id, geom"),
        (lambda: tiled_table(Tiles("geom", heights=("id", "top"))), "no column 'top'"),
        (lambda: tile_join(Shop.cell, tiled_table(Tiles("geom"), primary_key=False).c.geom), "no primary key"),
        (lambda: covers(Street.geom, 0, 0, 10), "street.geom has no tiles"),
        (lambda: covers(Ward.geom, 31, 121), "swapped"),
        (lambda: covers(Ward.geom, 0, 0, 10), "have no heights"),
        (lambda: tile_join(Shop.cell, select(Ward.geom).subquery().c.geom), "need its id too"),
        (lambda: tile_join(Shop.cell, Street.geom), r"street.geom has no tiles.*Tiles\('geom'\)"),
        (lambda: covers(Shop.cell, 0, 0), "shop.cell is not a column of shapes"),
        (lambda: covers(Ward.geom, Shop.cell), r"within\(Zone.geom\)"),
        (lambda: covers(Ward.geom, 0, 0, meters=-1), "radius -1"),
        (lambda: tile_join(Shop, Ward), "is not one"),
        (lambda: tile_join(Shop.lng, Ward.geom), "shop.lng is neither a cell"),
        (lambda: tile_join(Ward.geom, Ward.geom), r"aliased\(\)"),
        (lambda: tile_relationship(Ward.geom, Shop.cell), "given by its name"),
        (lambda: Ward.__table__.create(create_engine("sqlite://")), "needs? PostgreSQL"),
    ],
)
def test_a_mistake_is_named(build, words):
    with pytest.raises(GridError, match=words):
        build()


@pytest.mark.parametrize("column", ["cell", "code", "key", "unstored", "solid", "globe", "geom"])
def test_a_zone_finds_its_points_anywhere_on_the_globe(session, column):
    """Boxes of every size, at ±180, the poles and the axes too, with points on their corners and edges."""
    rng, boxes = random.Random(8), [(178, -3, 183, 2), (-181, 87, -170, 90), (170, -90, 180, -87.5), (-1, -1, 1, 1)]
    for _ in range(24):
        x, y, size = rng.randrange(-174, 174), rng.randrange(-84, 84), rng.choice([1 / 512, 1 / 8, 1, 2.75])
        boxes.append((x - size, y - size, x + size, y + size / 2))
    points = [
        (west + (east - west) * a / 2, south + (north - south) * b / 2)
        for west, south, east, north in boxes
        for a in range(3)
        for b in range(3)
    ]
    spots = Table(
        "spots",
        MetaData(),
        Column("id", Integer, primary_key=True),
        Column("globe", Geography("POINT")),
        Column("geom", Geometry("POINT", srid=4326)),
    )
    spots.create(session.connection())
    session.execute(insert(Ward), [{"id": 100 + n, "geom": ewkb(shapely.box(*box))} for n, box in enumerate(boxes)])
    numbered = list(enumerate(points, 1000))
    session.execute(insert(Shop), [{"id": n, "lng": x, "lat": y, "height": 0} for n, (x, y) in numbered])
    session.execute(
        insert(spots), [{"id": n, "globe": f"POINT({x} {y})", "geom": f"POINT({x} {y})"} for n, (x, y) in numbered]
    )
    ids, test = (
        (spots.c.id, covers(Ward.geom, spots.c[column]))
        if column in spots.c
        else (Shop.id, getattr(Shop, column).within(Ward.geom))
    )
    for n in range(len(boxes)):
        found = session.scalars(select(ids).join(Ward, test).where(Ward.id == 100 + n))
        assert set(found) >= set(range(1000 + 9 * n, 1009 + 9 * n)), boxes[n]
