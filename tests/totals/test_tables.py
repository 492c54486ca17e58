"""Making, changing and dropping totals."""

import os
import random

import pytest
from sqlalchemy import MetaData, Text, TypeDecorator, select, text
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import mapped_column
from sqlalchemy.types import Integer

from gridsql import Box, orm
from gridsql.schema import install
from gridsql.schema.cluster import Account, cluster
from gridsql.schema.embedded import embedded_binaries
from gridsql.schema.local import local_binaries
from tests.harness.databases import engine_for
from tests.harness.servers import chosen_binaries
from tests.totals.world import add, answer, fill, problems, shop_model, shops, world_tile

WORLD = Box(-180, -90, 180, 90)
CELL = "cell bigint GENERATED ALWAYS AS (gridsql.f9_encode({})) STORED"
SPOT = f"CREATE TABLE spot (lng float8, lat float8, name text, data json, {CELL.format('lng, lat')})"


def objects(connection):
    return connection.scalar(text("SELECT count(*) FROM pg_depend WHERE refobjid = 'public'::regnamespace"))


def test_create_all_reflection_and_drop_all(connection):
    before, shop = objects(connection), shop_model()
    fill(connection, shop)
    listed = connection.execute(text('SELECT name, sums::text[], "by"::text[], format FROM gridsql.list_totals()'))
    assert listed.all() == [("shop_cell", ["amount", "weight", "price"], ["tenant", "kind"], 1)]
    reflected = MetaData()
    reflected.reflect(connection)
    assert {*reflected.tables} - {"spatial_ref_sys"} == {"shop"}
    reflected.tables["shop"].drop(connection)
    assert objects(connection) == before
    reflected.tables["shop"].create(connection)
    assert answer(connection, world_tile(shop)) == ([], True)
    shop.metadata.drop_all(connection)
    assert objects(connection) == before


@pytest.mark.parametrize(
    ("table", "arguments", "message"),
    [
        (SPOT, "'lng'", "column lng of public.spot is not a cell that is computed from a point"),
        (SPOT, "'nope'", "has no column 'nope'"),
        (SPOT, "'cell', by => '{name,NULL}'", "has no column NULL"),
        (SPOT, "'cell', '{name}'", "column name of public.spot is text, not a number"),
        (SPOT, "'cell', '{lat,lat}'", "column lat of public.spot is named twice"),
        (SPOT, "'cell', by => '{data}'", "equality operator for type json"),
        (SPOT, "'cell', array_fill('lat'::name, '{101}')", "101 columns are over the limit of 100"),
        (SPOT.replace("(lng, lat)", "(lng + 1, lat)"), "'cell'", "not a cell that is computed from a point"),
        (SPOT.replace("(lng, lat)", "(lng::real, lat)"), "'cell'", "not a cell that is computed from a point"),
        (SPOT.replace("TABLE", "TEMP TABLE"), "'cell'", "not an ordinary, lasting table"),
        (f"{SPOT}; CREATE TABLE child () INHERITS (spot)", "'cell'", "has child tables"),
        (f"{SPOT}; SELECT gridsql.create_totals('spot', 'cell')", "'cell'", "already has totals"),
        (f"{SPOT}; CREATE FUNCTION spot_cell_mvt() RETURNS int RETURN 1", "'cell'", "spot_cell_mvt.. already exists"),
    ],
    ids=range(13),
)
def test_what_cannot_have_totals_is_refused(connection, table, arguments, message):
    connection.execute(text(table))
    with pytest.raises(DBAPIError, match=message):
        connection.execute(text(f"SELECT gridsql.create_totals('spot', {arguments})"))


def test_a_table_with_no_key_and_columns_of_any_name_and_type(connection):
    connection.execute(
        text(f"""
        CREATE DOMAIN money2 AS numeric(9, 2); CREATE TYPE mood AS ENUM ('good', 'bad');
        CREATE TABLE spot (x int, "{{y}}" int, count smallint, n money2, r real, large mood, "a'b" numeric, long text,
                           {CELL.format('x::numeric, "{y}"::numeric')});
        INSERT INTO spot VALUES (1, 2, 3, 4.5, 0.1, 'good', 1.0, NULL), (1, 2, 3, 1, 0.2, 'bad', 1.00, NULL);
        SELECT gridsql.create_totals('spot', 'cell', '{{count,n,r,x}}', '{{large,a''b,long,x}}');
        INSERT INTO spot SELECT 1, 2, 3, 1, 1, 'bad', 1, string_agg(md5(n::text), '') FROM generate_series(1, 500) n""")
    )
    found = connection.execute(text("""SELECT * FROM spot_cell_totals(-9, -9, 9, 9, filter => '{"long": null}')"""))
    assert list(found.keys()) == ["code", "count", "count_sum", "n", "r", "x"]
    assert [str(value) for value in found.one()] == ["None", "2", "6", "5.50", "0.3", "2"]
    assert connection.scalar(text("""SELECT count FROM spot_cell_clusters(0, 0, 0, '{"large": "bad"}')""")) == 2
    assert connection.scalar(text("SELECT count(*) FROM spot_cell_totals_groups")) >= 2
    assert problems(connection, "spot") == []


def test_a_filter_compares_as_the_columns_collation_does(connection):
    if not connection.scalar(text("SELECT count(*) FROM pg_collation WHERE collname = 'und-x-icu'")):
        pytest.skip("needs ICU")
    connection.execute(
        text("CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false)")
    )
    shop = shop_model(kind=mapped_column(Text(collation="loose")))
    shop.metadata.create_all(connection)
    for count in (300, 1):
        add(
            connection, shop.__table__, [{"lng": 1, "lat": 1, "kind": kind} for kind in ["cafe", "CAFE", "bar"] * count]
        )
    for chosen, count in [(shop.kind == "Cafe", 602), (shop.kind.collate("C") == "CAFE", 301)]:
        assert answer(connection, orm.select_totals(select(shop).where(chosen), shop.cell, WORLD)) == ([(count,)], True)


def test_a_sum_keeps_its_columns_own_type(connection):
    class Cents(TypeDecorator):
        impl, cache_ok = Integer, True

        def process_result_value(self, value, dialect):
            return f"${value / 100:.2f}"

    shop = shop_model(amount=mapped_column(Cents))
    shop.metadata.create_all(connection)
    add(connection, shop.__table__, [{"lng": 1, "lat": 1, "amount": 125}] * 2)
    assert connection.execute(orm.select_totals(select(shop), shop.cell, WORLD, sums=[shop.amount])).one() == (
        2,
        "$2.50",
    )


def test_a_refresh_gives_a_renamed_sum_its_new_name(connection):
    fill(connection, shop_model(), 20)
    query = text("SELECT * FROM shop_cell_totals(-180, -90, 180, 90)")
    connection.execute(text('ALTER TABLE shop RENAME amount TO "Count"; UPDATE shop SET "Count" = 1'))
    before = connection.execute(query).one()
    connection.execute(text("SELECT gridsql.refresh_totals('shop', 'cell')"))
    after = connection.execute(query).one()
    assert before == after and before.amount == after.Count == after[1]


def test_a_reader_on_a_standby():
    embedded = os.environ.get("GRIDSQL_TEST_SERVER") == "embedded"
    binaries = (not embedded and (chosen_binaries() or local_binaries())) or embedded_binaries()
    account, shop, kept = Account(), shop_model(), ["fsync=off"]
    with account.scratch() as first, account.scratch() as second:
        with cluster(binaries, account, first, first / "kept", kept) as url, engine_for(url).connect() as connection:
            install(connection)
            fill(connection, shop, 600)
            add(connection, shop.__table__, shops(random.Random(2), 3))
            expected, _ = answer(connection, world_tile(shop_model(totals=False)))
            connection.commit()
        (signal := first / "kept" / "pgdata" / "standby.signal").touch()
        account.give(signal)
        with cluster(binaries, account, second, first / "kept", kept) as url, engine_for(url).connect() as connection:
            assert connection.scalar(text("SELECT pg_is_in_recovery()"))
            assert answer(connection, world_tile(shop)) == (expected, True)
            assert answer(connection, text("SELECT * FROM shop_cell_clusters(0, 0, 0)")) == (expected, True)
