"""The nearest rows equal a sort of the whole table by pyproj's distances."""

import asyncio
import random
from decimal import Decimal

import numpy as np
import pytest
from sqlalchemy import ForeignKey, event, func, insert, literal_column, select, text, true, union
from sqlalchemy.dialects import postgresql
from sqlalchemy.exc import DataError
from sqlalchemy.ext.asyncio import AsyncSession, async_scoped_session, async_sessionmaker, create_async_engine
from sqlalchemy.orm import (
    DeclarativeBase,
    Mapped,
    Session,
    aliased,
    joinedload,
    mapped_column,
    relationship,
    scoped_session,
    with_loader_criteria,
)

from gridsql import CoordinateError, GridError, RegionError
from gridsql.orm import beidou3d_column, beidou_column, f9_column, nearest, select_nearest
from gridsql.orm import func as gridsql_func
from tests.orm.world import WGS84, Spot, Visit, assert_indexed, plan_nodes


class Base(DeclarativeBase):
    pass


class Shop(Base):
    __tablename__ = "nearest_shop"
    id: Mapped[int] = mapped_column(primary_key=True)
    chain: Mapped[int]
    lng: Mapped[float | None]
    lat: Mapped[float | None]
    height: Mapped[float]
    cell: Mapped[int | None] = f9_column("lng", "lat")
    code: Mapped[str | None] = beidou_column("lng", "lat", level=6)
    key: Mapped[str | None] = beidou_column("lng", "lat", key=True)
    block: Mapped[str | None] = beidou3d_column("lng", "lat", "height")
    tags: Mapped[list["Tag"]] = relationship(back_populates="shop")


class Tag(Base):
    __tablename__ = "nearest_tag"
    id: Mapped[int] = mapped_column(primary_key=True)
    shop_id: Mapped[int] = mapped_column(ForeignKey(Shop.id))
    shop: Mapped[Shop] = relationship(back_populates="tags")


HERE, MALL = (121.49, 31.24), (10.0, 50.0)
PLACES = {
    "town": HERE,
    "outside the town": (121.9, 31.5),
    "a mall of 200 shops": (10.001, 50.0),
    "east of 180": (180.0, -16.8),
    "west of 180": (-179.9999, -16.8),
    "past 180": (190.0, -16.0),
    "north pole": (0.0, 90.0),
    "near the north pole": (-100.0, 89.99),
    "south pole": (77.0, -90.0),
    "ocean": (-130.0, -45.0),
}
COLUMNS = [Shop.cell, Shop.code, Shop.key, Shop.block]


def make_shops():
    rng = random.Random(5)
    towns = [(*HERE, 500, 4000), (179.999, -16.8, 60, 3000), (0, 90, 40, 9000), (0, -88, 20, 90_000), (0, 0, 80, 2e7)]
    places = [
        WGS84.fwd(lng, lat, rng.uniform(0, 360), rng.uniform(0, meters))[:2]
        for lng, lat, count, meters in towns
        for _ in range(count)
    ]
    places += [MALL] * 200
    rows = [{"id": n, "chain": n % 7, "lng": x, "lat": y, "height": n % 90} for n, (x, y) in enumerate(places)]
    rng.shuffle(rows)
    return rows


SHOPS = make_shops()


def meters_to(shop, place):
    return WGS84.inv(shop["lng"], shop["lat"], *place)[2]


def closest(place, keep=lambda shop: True, tie=lambda shop: 0):
    """The ids of all shops, nearest first."""
    ranked = sorted((meters_to(shop, place), tie(shop), shop["id"]) for shop in SHOPS if keep(shop))
    return [shop for *_, shop in ranked]


@pytest.fixture(scope="module", autouse=True)
def shops(engine):
    """Each shop has three tags, and one more shop has no location."""
    with engine.begin() as connection:
        Base.metadata.create_all(connection)
        connection.execute(insert(Shop), [*SHOPS, {"id": -1, "chain": 0, "lng": None, "lat": None, "height": 0}])
        connection.execute(insert(Tag), [{"id": n, "shop_id": n // 3} for n in reversed(range(3 * len(SHOPS)))])
        connection.execute(text("ANALYZE nearest_shop, nearest_tag"))
    yield
    Base.metadata.drop_all(engine)


def in_one_statement(session, statement, cell, lng, lat, *, k=1):
    return session.execute(select_nearest(statement, cell, lng, lat, k))


@pytest.fixture(params=[nearest, in_one_statement])
def find(request, session):
    return lambda statement, place, k, cell=Shop.cell: request.param(session, statement, cell, *place, k=k)


@pytest.mark.parametrize("cell", COLUMNS, ids=lambda column: column.key)
def test_the_rows_are_those_of_a_sort_of_the_whole_table(find, cell):
    for name, place in PLACES.items():
        expected = closest(place, lambda shop: shop["chain"] != 3)
        for k in (1, 12):
            assert find(select(Shop.id).where(Shop.chain != 3), place, k, cell).scalars().all() == expected[:k], name


def test_circles_of_any_size_and_place_miss_no_row(session):
    rng = random.Random(6)
    places = [(rng.uniform(-180, 180), rng.uniform(-90, 90)) for _ in range(60)]
    places += [(rng.choice([-180.0, 0.0, 179.0]), rng.choice([-90.0, -85.0, 5e-324, 90.0])) for _ in range(12)]
    for place in places:
        k, step = rng.choice([1, 3, 9]), rng.choice([1, 30, 90])
        statement = select_nearest(select(Shop.id).where(Shop.id % step == 0), Shop.cell, *place, k)
        assert session.scalars(statement).all() == [n for n in closest(place) if n % step == 0][:k], place


def test_the_point_may_be_a_column_of_the_statement_itself(session):
    other = aliased(Shop)
    pairs = select(Shop.id, other.id).join(other, other.id == Shop.id + 1)
    shops = {shop["id"]: shop for shop in SHOPS}
    ranked = sorted((meters_to(shops[n], (shops[n + 1]["lng"], shops[n + 1]["lat"])), n) for n in range(600))
    statement = select_nearest(pairs.where(Shop.id < 600), Shop.cell, other.lng, other.lat, 3)
    assert session.execute(statement).all() == [(n, n + 1) for _, n in ranked[:3]]


def test_fewer_than_k_rows_all_come_even_from_the_antipode_but_for_those_with_no_location(find):
    shop = next(shop for shop in SHOPS if shop["id"] == 0)
    assert find(select(Shop.id).where(Shop.id <= 0), (shop["lng"] - 180, -shop["lat"]), 3).all() == [(0,)]
    assert find(select(Shop.id).where(Shop.id < 0), HERE, 3).all() == []
    assert find(select(Shop.id), HERE, 10**12).scalars().all() == closest(HERE)


def test_ties_go_by_the_statements_order_and_then_by_primary_key_so_pages_do_not_overlap(find):
    statement = select(Shop.id).order_by(Shop.chain.desc()).limit(1)
    pages = [find(statement.offset(start), MALL, 70).scalars().all() for start in (0, 70, 140)]
    assert [shop for page in pages for shop in page] == closest(MALL, tie=lambda shop: -shop["chain"])[:210]


@pytest.mark.parametrize("cell", [Shop.cell, Shop.code], ids=["cell", "code"])
def test_a_crowd_at_one_point_is_read_a_few_times_and_hides_no_nearer_row(session, cell):
    crowd = [SHOPS[0] | {"id": 10_000 + n, "lng": 50.0 + n % 2 / 100, "lat": 5.0} for n in range(3000)]
    session.execute(insert(Shop), [*crowd, SHOPS[0] | {"id": 20_000, "lng": 50.0, "lat": 5.004}])
    for lat, expected in (5.0, [10_000, 10_002, 10_004]), (5.003, [20_000, 10_000, 10_002]):
        statement = select_nearest(select(Shop.id), cell, 50.0, lat, k=3)
        assert session.scalars(statement).all() == expected
        sorts = [each for each in plan_nodes(session.connection(), statement) if each["Node Type"] == "Limit"]
        assert sum(each["Actual Rows"] * each["Actual Loops"] for each in sorts) < 600
    assert session.scalars(select_nearest(select(Shop.id), cell, 50.0, 5.0, k=1502)).all()[-2:] == [20_000, 10_001]


def test_joined_rows_tie_by_each_selected_tables_key(find):
    found = find(select(Tag.id).join(Shop), HERE, 7).scalars().all()
    assert found == [3 * shop + n for shop in closest(HERE) for n in range(3)][:7]


def test_a_joined_collection_counts_once(find):
    found = find(select(Shop).options(joinedload(Shop.tags)), HERE, 9).unique().scalars().all()
    assert [(shop.id, len(shop.tags)) for shop in found] == [(shop, 3) for shop in closest(HERE)[:9]]


def test_nearest_needs_no_unique_and_its_rows_outlive_the_session(engine):
    with Session(engine) as session:
        found = nearest(session, select(Shop, Shop.chain).options(joinedload(Shop.tags)), Shop.cell, *HERE, k=9)
    assert [shop.id for shop, _ in found] == closest(HERE)[:9]


@pytest.mark.parametrize("total", [func.count().over(), literal_column("count(*) OVER ()"), text("count(*) over ()")])
def test_a_window_function_sees_all_the_statements_located_rows(find, total):
    expected = closest(HERE, lambda shop: shop["chain"] == 2)
    found = find(select(Shop.id, total).where(Shop.chain == 2), HERE, 3).all()
    assert found == [(shop, len(expected)) for shop in expected[:3]]


def test_distinct_rows_are_as_near_as_their_nearest(find):
    ids = closest(HERE)
    shops = select(Shop).join(Tag).distinct()
    assert [shop.id for shop in find(shops, HERE, 5).scalars()] == ids[:5]
    assert [shop.id for shop in find(shops.options(joinedload(Shop.tags)), HERE, 5).unique().scalars()] == ids[:5]
    assert find(select(Shop.chain).distinct(), HERE, 6).scalars().all() == [*dict.fromkeys(n % 7 for n in ids)][:6]
    ordered = select(Shop.chain.label("chain")).distinct().order_by(Shop.chain.desc())
    assert find(ordered, MALL, 3).scalars().all() == [6, 5, 4]
    counted = select(Shop.id, func.count().over()).join(Tag).distinct()
    assert find(counted, HERE, 1).all() == [(ids[0], 3 * len(SHOPS))]


@pytest.mark.parametrize("cell", [Shop.cell, Shop.code, Shop.block], ids=lambda column: column.key)
def test_groups_stay_whole(find, cell):
    tags = select(Shop.id, func.count()).join(Tag).group_by(Shop.id).having(func.min(Tag.id) % 2 == 0)
    assert find(tags, HERE, 4, cell).all() == [(shop, 3) for shop in closest(HERE) if shop % 2 == 0][:4]
    assert find(select(func.count()).select_from(Shop).group_by(Shop.lng, Shop.lat), MALL, 2, cell).all() == [
        (200,),
        (1,),
    ]


def test_criteria_that_the_orm_adds_are_searched_too(find):
    statement = select(Shop).options(with_loader_criteria(Shop, Shop.chain == 4))
    assert [shop.id for shop in find(statement, HERE, 5).scalars()] == closest(HERE, lambda shop: shop["chain"] == 4)[
        :5
    ]


def test_a_query_an_alias_a_subquery_a_table_and_an_expression_all_serve(find, session):
    other, table, inner = aliased(Shop), Shop.__table__, select(Shop).cte()
    for statement, cell in [
        (session.query(Shop.id), Shop.cell),
        (select(other.id), other.key),
        (select(inner.c.id), inner.c.cell),
        (select(table.c.id), table.c.code),
        (select(Shop.id), gridsql_func.f9_encode(Shop.lng, Shop.lat)),
        (select(Shop.id).where(Shop.id == Tag.shop_id, Tag.id % 3 == 0), Shop.cell),
    ]:
        assert find(statement, (Decimal("121.49"), "31.24"), np.int64(4), cell).scalars().all() == closest(HERE)[:4]


def test_skip_locked_passes_over_locked_rows_and_locks_only_its_own(engine, find):
    free, ids = select(Shop.id).with_for_update(skip_locked=True), closest(HERE)
    with engine.connect() as other:
        other.execute(select(Shop.id).where(Shop.id.in_(ids[:20])).with_for_update())
        assert find(free, HERE, 2).scalars().all() == ids[20:22]
        assert set(ids) - set(other.scalars(free)) == set(ids[20:22])


def test_what_is_added_to_the_select_later_takes_part(session):
    statement, ids = select_nearest(select(Shop.id), Shop.cell, *HERE, k=2), closest(HERE)
    assert session.scalars(statement.where(Shop.chain == 1)).all() == [n for n in ids if n % 7 == 1][:2]
    assert session.scalars(statement.limit(30).offset(50)).all() == ids[50:80]
    assert session.scalars(statement.limit(0)).all() == []
    assert session.scalars(statement.limit(None)).all() == ids
    assert session.scalars(statement.order_by(None).order_by(Shop.id)).all() == [0, 1]


def test_it_is_a_subquery_and_a_branch_of_a_union(session):
    here, mall = (select_nearest(select(Shop.id), Shop.cell, *place, k=3) for place in (HERE, MALL))
    assert session.scalars(select(Shop.id).where(Shop.id.in_(here)).order_by(Shop.id)).all() == sorted(
        closest(HERE)[:3]
    )
    assert set(session.scalars(union(here, mall))) == {*closest(HERE)[:3], *closest(MALL)[:3]}
    inner = here.add_columns(Shop.lng, Shop.lat, Shop.cell).subquery()
    twice = select_nearest(select(inner.c.id), inner.c.cell, *MALL)
    assert session.scalars(twice).all() == sorted(closest(HERE)[:3], key=closest(MALL).index)[:1]


@pytest.mark.parametrize("meters", [0, 300, 45_000, 3e7])
@pytest.mark.parametrize("cell", [Shop.cell, Shop.code], ids=lambda column: column.key)
def test_meters_is_the_farthest_to_look(session, cell, meters):
    for place in (HERE, MALL, PLACES["outside the town"]):
        expected = closest(place, lambda shop, place=place: meters_to(shop, place) <= meters)
        assert session.scalars(select_nearest(select(Shop.id), cell, *place, 40, meters)).all() == expected[:40]
        total = select_nearest(select(func.count().over()).select_from(Shop), cell, *place, meters=meters)
        assert session.scalar(total) == (len(expected) or None)


@pytest.mark.parametrize("name", ["cell", "key"])
def test_each_row_of_an_outer_query_gets_its_own_nearest(session, name):
    other = aliased(Shop)
    rivals = select(other.id).where(other.chain == Shop.chain, other.id != Shop.id)
    near = select_nearest(rivals, getattr(other, name), Shop.lng, Shop.lat, k=3, meters=Shop.height * 50)
    lateral, chosen = near.lateral(), (Shop.id % 40 == 7) | (Shop.id == -1)
    found = {}
    for shop, rival in session.execute(select(Shop.id, lateral.c.id).outerjoin(lateral, true()).where(chosen)):
        found.setdefault(shop, []).append(rival)

    expected = {-1: [None]}
    for shop in (shop for shop in SHOPS if shop["id"] % 40 == 7):
        place = shop["lng"], shop["lat"]
        reached = {each["id"] for each in SHOPS if each is not shop and meters_to(each, place) <= shop["height"] * 50}
        expected[shop["id"]] = [n for n in closest(place) if n in reached and n % 7 == shop["chain"]][:3] or [None]
    assert found == expected
    first = session.execute(select(Shop.id, near.limit(1).scalar_subquery()).where(chosen))
    assert dict(first.all()) == {shop: rivals[0] for shop, rivals in expected.items()}


def test_it_is_one_statement_and_is_compiled_once(engine):
    sent, compiled = [], {}
    with engine.connect().execution_options(compiled_cache=compiled) as connection:
        event.listen(connection, "before_cursor_execute", lambda *arguments: sent.append(arguments))
        for k, place in enumerate(PLACES.values(), 1):
            statement = select_nearest(select(Shop.id).where(Shop.id > k).offset(k), Shop.cell, *place, k)
            assert connection.scalars(statement).all() == [n for n in closest(place) if n > k][k : 2 * k]
    assert (len(sent), len(compiled)) == (len(PLACES), 1)


@pytest.mark.parametrize("driver", ["asyncpg", "psycopg"])
def test_both_work_with_asyncio(engine, driver):
    async def run():
        other = create_async_engine(engine.url.set(drivername=f"postgresql+{driver}"))
        scoped = async_scoped_session(async_sessionmaker(other), asyncio.current_task)
        shops = select(Shop.id).distinct()
        async with AsyncSession(other) as session, other.connect() as connection:
            found = [await nearest(each, shops, Shop.cell, *HERE, k=3) for each in (session, connection, scoped)]
            found.append(await session.run_sync(nearest, shops, Shop.cell, *HERE, k=3))
            for statement in (shops, select(Shop.id)):
                found.append(await session.execute(select_nearest(statement, Shop.code, *HERE, 3, meters=9000)))
        await scoped.remove()
        await other.dispose()
        return [result.scalars().all() for result in found]

    assert asyncio.run(run()) == [closest(HERE)[:3]] * 6


def test_nearest_takes_a_scoped_session(session):
    assert nearest(scoped_session(lambda: session), select(Shop.id), Shop.cell, *HERE).scalar() == closest(HERE)[0]


def distinct_on(statement, column):
    on = getattr(postgresql, "distinct_on", None)
    return statement.ext(on(column)) if on else statement.distinct(column)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"k": 0}, GridError, "k 0 is not a positive integer"),
        ({"k": 2.0}, GridError, "k 2.0 is not"),
        ({"k": True}, GridError, "k True is not"),
        ({"place": (31.24, 121.49)}, CoordinateError, "look swapped"),
        ({"place": (361, 0)}, CoordinateError, "longitude 361"),
        ({"cell": Shop.lng}, GridError, "is not an F9Grid or BeiDou column"),
        ({"cell": "cell"}, GridError, "is not an F9Grid or BeiDou column"),
        ({"statement": union(select(Shop.id), select(Shop.id))}, GridError, "not a CompoundSelect"),
        ({"statement": distinct_on(select(Shop.id), Shop.chain)}, GridError, "DISTINCT ON .* subquery"),
        ({"statement": select(Shop.id, text("chain")).distinct()}, GridError, "literal_column"),
    ],
)
def test_bad_arguments_are_refused_with_the_reason(find, change, error, message):
    with pytest.raises(error, match=message):
        find(**{"statement": select(Shop.id), "place": HERE, "k": 1} | change)


def test_a_bad_radius_or_point_is_refused_from_a_column_too(session):
    with pytest.raises(RegionError, match="radius -1 is negative"):
        select_nearest(select(Shop.id), Shop.cell, *HERE, meters=-1)
    for lat, meters, message in [("0", "-1", "radius -1 is negative"), ("91", "5", "latitude 91 is outside")]:
        statement = select_nearest(select(Shop.id), Shop.cell, 0, literal_column(lat), meters=literal_column(meters))
        with pytest.raises(DataError, match=message), session.begin_nested():
            session.execute(statement)


@pytest.mark.parametrize("call", ["f9_within_circle(cell", "beidou_within_circle(key"])
def test_rings_give_the_same_rows_in_plain_sql(session, call):
    query = text(f"""
        SELECT p.id FROM gridsql.rings(:meters) AS ring, LATERAL (
            SELECT id FROM nearest_shop, gridsql.distance(lng, lat, :x, :y) AS meters
            WHERE gridsql.{call}, lng, lat, :x, :y, ring.far) AND meters > ring.near AND chain <> 3
            ORDER BY meters, id LIMIT :k) AS p
        LIMIT :k""")
    for place, k, meters in [*((place, 12, None) for place in PLACES.values()), (MALL, 999, None), (MALL, 999, 0.0)]:
        expected = closest(place, lambda shop: shop["chain"] != 3)
        expected = expected[:k] if meters is None else [n for n in expected if n >= len(SHOPS) - 200]
        assert session.scalars(query, {"x": place[0], "y": place[1], "k": k, "meters": meters}).all() == expected
    with pytest.raises(DataError, match="radius -1 is negative"):
        session.execute(text("SELECT gridsql.rings(-1)"))


@pytest.mark.parametrize("generic", [False, True])
@pytest.mark.parametrize("name", ["cell", "code", "key"])
def test_the_search_reads_few_rows_of_real_places_and_from_the_index(world, session, points, name, generic):
    """The point is in the North Sea, where a widening circle meets several coasts at once."""
    statement = select_nearest(select(Spot.id), getattr(Spot, name), 3.0, 54.0, k=5)
    meters = WGS84.inv(*points, np.full(points.shape[1], 3.0), np.full(points.shape[1], 54.0))[2]
    assert session.scalars(statement).all() == np.argsort(meters)[:5].tolist()
    nodes = plan_nodes(session.connection(), statement, generic=generic)
    assert_indexed(nodes, "spot", f"ix_spot_{name}")
    assert max(node["Actual Rows"] for node in nodes if node.get("Relation Name") == "spot") < 1000


@pytest.mark.parametrize("name", ["cell", "key"])
def test_a_lateral_join_is_not_priced_as_worth_compiling(world, session, name):
    near = select_nearest(select(Spot.id), getattr(Spot, name), Visit.lng, Visit.lat, k=3).lateral()
    nodes = plan_nodes(session.connection(), select(Visit.id, near.c.id).join(near, true()).where(Visit.id < 20))
    assert_indexed(nodes, "spot", f"ix_spot_{name}")
    assert nodes[0]["Total Cost"] / 20 < 150
