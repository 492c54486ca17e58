"""Totals count the rows that the statement itself gives, and read the side tables only where those can tell."""

import asyncio
import random

import pytest
from sqlalchemy import MetaData, Table, bindparam, event, func, literal_column, select, text
from sqlalchemy.ext.asyncio import create_async_engine
from sqlalchemy.orm import Session, aliased, defer, with_loader_criteria

from gridsql import Box, GridError, orm
from tests.harness.databases import changed
from tests.totals.world import add, answer, comparable, fill, scans, shop_model, shops, sums, totals_of, world_tile

WORLD = Box(-180, -90, 180, 90)
Shop = shop_model()
Other = aliased(Shop)

QUICK = {
    "all": select(Shop),
    "one column": select(Shop.id).order_by(Shop.note),
    "equal": select(Shop).where(Shop.kind == "it's 100%"),
    "or": select(Shop).where(Shop.kind.in_(["cafe", "bar"]) | Shop.kind.is_(None), ~(Shop.tenant > 1)),
    "function": select(Shop).where(func.upper(Shop.kind).like("%A%")),
    "nothing": select(Shop).where(Shop.kind.in_([])),
    "parameter": select(Shop).where(Shop.tenant == bindparam("t")).params(t=2),
    "criteria": select(Shop).options(with_loader_criteria(Shop, lambda shop: shop.tenant == 1), defer(Shop.note)),
}
SLOW = {
    "another column": select(Shop).where(Shop.amount > 10, Shop.kind == "cafe"),
    "text": select(Shop).where(text("id < 100")),
    "literal column": select(Shop).where(literal_column("id") < 100),
    "subquery": select(Shop).where(Shop.tenant.in_(select(Other.id).where(Other.amount > 0))),
    "criteria": select(Shop).options(with_loader_criteria(Shop, Shop.id < 100)),
    "limit": select(Shop).order_by(Shop.id.desc()).limit(40).offset(3),
    "fetch": select(Shop).order_by(Shop.id.desc()).fetch(40),
    "join": select(Shop).join(Other, Other.tenant == Shop.tenant).where(Other.id < 5),
    "set": select(Shop.id, func.generate_series(1, 2)),
    "region": select(Shop).where(Shop.cell.within(Box(100, 0, 130, 40))),
}


def expected(session, statement, model=Shop):
    columns = [model.cell, *sums(model)]
    rows = session.execute(statement.add_columns(*(each.label(f"_{each.key}") for each in columns)))
    ids = [type("Row", (), {each.key: row._mapping[f"_{each.key}"] for each in columns}) for row in rows]
    return comparable([totals_of([row for row in ids if row.cell is not None])])


def totals(statement, model=Shop):
    return orm.select_totals(statement, model.cell, WORLD, sums=sums(model))


def test_a_statement_is_counted_as_it_selects(session):
    fill(session.connection(), Shop, 600)
    add(session.connection(), Shop.__table__, shops(random.Random(2), 50))
    for quick, statements in [(True, QUICK), (False, SLOW)]:
        for name, statement in statements.items():
            assert answer(session, totals(statement)) == (expected(session, statement), quick), name
    assert answer(session, totals(session.query(Other).filter_by(tenant=0), Other)) == (
        expected(session, select(Shop).filter_by(tenant=0)),
        True,
    )


def test_a_cached_and_prepared_statement_takes_each_calls_values(session):
    fill(session.connection(), Shop, 600)
    for n in range(14):
        statement = (
            select(Shop).where(Shop.tenant == n % 3).options(with_loader_criteria(Shop, Shop.kind > "abcd"[n % 4]))
        )
        assert answer(session, totals(statement)) == (expected(session, statement), True)


def test_a_sum_that_is_not_kept_and_a_random_sample_come_from_the_table(session):
    fill(session.connection(), Shop)
    query = orm.select_totals(select(Shop), Shop.cell, WORLD, sums=[(Shop.id * 2).label("count"), Shop.price])
    ids = session.scalars(select(Shop.id).where(Shop.cell.is_not(None))).all()
    [(count, doubled, _)], quick = answer(session, query)
    assert (count, doubled, quick) == (len(ids), 2 * sum(ids), False)
    assert query.selected_columns.keys() == ["count", "count_sum", "price"]
    assert not answer(session, totals(select(Shop).where(func.random() < 0.5)))[1]


def test_some_of_the_sums_may_be_asked_for_in_any_order(session):
    fill(session.connection(), Shop)
    [(count, amount, _, price)] = expected(session, select(Shop))
    query = orm.select_totals(select(Shop), Shop.cell, WORLD, sums=[Shop.price.label("p"), Shop.amount])
    assert answer(session, query) == ([(count, price, amount)], True)


@pytest.mark.parametrize(("column", "quick"), [("tenant", True), ("amount", False)])
def test_criteria_that_a_session_adds_for_the_statements_models_count(session, column, quick):
    fill(session.connection(), Shop)

    @event.listens_for(session, "do_orm_execute")
    def hide(state):
        for mapper in state.all_mappers:
            hidden = with_loader_criteria(mapper, getattr(mapper.class_, column) >= state.execution_options["least"])
            state.statement = state.statement.options(hidden)

    statement = select(Shop).execution_options(least=1)
    assert answer(session, totals(statement)) == (expected(session, statement), quick)
    assert expected(session, statement) != expected(session, statement.execution_options(least=-9))


def test_a_subclass_counts_its_own_rows(session):
    shop = shop_model(__mapper_args__={"polymorphic_on": "tenant", "polymorphic_identity": 0})
    first, _ = (type(f"Shop{n}", (shop,), {"__mapper_args__": {"polymorphic_identity": n}}) for n in (1, 2))
    fill(session.connection(), shop)
    rows = expected(session, select(shop).where(shop.tenant == 1), shop)
    for statement, model in [(select(first), first), (select(first), shop), (select(first.id), shop)]:
        assert answer(session, totals(statement, model)) == (rows, True)


def test_a_model_that_declares_other_totals_than_the_table_has_reads_the_table(session):
    fill(session.connection(), Shop)
    declared = orm.Totals("cell", sums=["price", "weight", "amount"], by=["kind", "tenant"])
    other = shop_model(__table_args__=(declared,))
    assert answer(session, totals(select(other), other)) == (expected(session, select(Shop)), False)


def test_a_table_that_took_anothers_name_does_not_get_its_totals(session):
    connection = session.connection()
    fill(connection, Shop)
    fill(connection, shop_model("next"), 50, seed=2)
    connection.execute(text("ALTER TABLE shop RENAME TO last; ALTER TABLE next RENAME TO shop"))
    assert answer(session, totals(select(Shop)))[0] == expected(session, select(Shop))


def test_odd_names_a_translated_schema_and_reflection(connection):
    connection.execute(text('CREATE SCHEMA "Our Own"'))
    name = "it's {a} 100% @rows@ " + "é" * 15
    shop = shop_model(name, schema="ours")
    connection = connection.execution_options(schema_translate_map={"ours": "Our Own"})
    fill(connection, shop)
    quoted = f'"Our Own"."{name}"'
    rows, quick = answer(connection, world_tile(shop, select(shop).where(shop.tenant == 1)), quoted)
    table = Table(name, MetaData(), schema="Our Own", autoload_with=connection)
    assert answer(connection, world_tile(table.c, select(table).where(table.c.tenant == 1)), quoted) == (rows, True)
    assert (
        quick
        and answer(connection, world_tile(shop, select(shop).where(shop.tenant + shop.id * 0 == 1)), quoted)[0] == rows
    )


def test_the_result_is_a_select_like_any_other(session):
    fill(session.connection(), Shop)
    clusters = world_tile(Shop)
    rows = session.execute(clusters).all()
    assert [row.cluster for row in rows] == sorted(row.cluster for row in rows)
    largest = clusters.order_by(clusters.selected_columns["count"].desc()).limit(1)
    assert session.execute(largest).one()[3] == max(row[3] for row in rows)
    assert session.scalar(select(func.count()).select_from(clusters.subquery())) == len(rows)
    written = clusters.compile(session.bind, compile_kwargs={"literal_binds": True})
    assert len(session.connection().exec_driver_sql(str(written)).all()) == len(rows)


def test_a_session_finds_the_models_engine_and_flushes_first(committing):
    Shop.metadata.create_all(committing)
    with Session(binds={Shop: committing}) as session:
        session.add(Shop(lng=1, lat=2, amount=3))
        assert session.execute(totals(select(Shop))).one() == (1, 3, 0, 0)


def test_asyncpg(committing, totals_url):
    with committing.begin() as connection:
        fill(connection, Shop)
        queries = [world_tile(Shop), orm.select_totals(QUICK["or"], Shop.cell, Box(100, 0, 121.5, 40), level=2)]
        rows = [connection.execute(query).all() for query in queries]

    async def ask():
        settings = {"server_settings": {"search_path": "own"}}
        engine = create_async_engine(changed(totals_url, drivername="postgresql+asyncpg"), connect_args=settings)
        async with engine.connect() as connection:
            found = [(await connection.execute(query)).all() for query in queries]
        await engine.dispose()
        return found

    assert asyncio.run(ask()) == rows


def test_a_regions_edge_is_read_from_the_index(connection):
    fill(connection, Shop, 3000)
    before = connection.scalar(text("SELECT seq_scan FROM pg_stat_xact_user_tables WHERE relname = 'shop'"))
    start = scans(connection, "shop")
    connection.execute(orm.select_totals(select(Shop), Shop.cell, Box(121.3, 31, 121.6, 31.4)))
    assert connection.scalar(text("SELECT seq_scan FROM pg_stat_xact_user_tables WHERE relname = 'shop'")) == before
    assert scans(connection, "shop") > start


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: totals(select(Shop).union(select(Shop))), "need a select or a Query, not a CompoundSelect"),
        (lambda: orm.select_totals(select(Shop), Shop.id, WORLD), "shop.id is not an F9Grid or BeiDou column"),
        (lambda: orm.select_totals(select(Shop), Shop.cell, WORLD, level=11), "level 11"),
        (lambda: orm.select_totals(select(Shop), Shop.cell, WORLD, sums=Shop.id), "sums is a list of columns"),
        (lambda: orm.select_totals(select(Shop), Shop.cell, WORLD, sums=["amount"]), "a sum is a column"),
        (lambda: orm.select_totals(select(Shop), Shop.cell, WORLD, sums=[Shop.kind]), "shop.kind is not a number"),
        (lambda: orm.select_totals(select(Shop), Shop.cell, WORLD, sums=[Shop.id] * 2), "two sums are named 'id'"),
        (lambda: world_tile(select(Shop.cell, *sums(Shop)).subquery().c, select(1)), "select_clusters needs the point"),
        (lambda: orm.Totals("cell", by=[Shop.kind]), "by takes the names of columns"),
        (lambda: orm.Totals("cell", sums=["a", "a"]), "sums names 'a' twice"),
        (lambda: shop_model(__table_args__=(orm.Totals("cell", by=["nope"]),)), "has no column 'nope'"),
    ],
    ids=range(11),
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(GridError, match=message):
        call()
