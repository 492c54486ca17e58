"""A table that is partitioned by time. Its totals are right whatever happens to a partition."""

import random
from datetime import date

import pytest
from sqlalchemy import Date, Integer, select, text
from sqlalchemy.exc import NotSupportedError
from sqlalchemy.orm import mapped_column

from gridsql import Box, orm
from tests.totals.world import add, answer, problems, shop_model, shops, sums, totals_of

Shop = shop_model(
    id=mapped_column(Integer, primary_key=True, autoincrement=True),
    day=mapped_column(Date, primary_key=True),
    table_options={"postgresql_partition_by": "RANGE (day)"},
)


def bounds(year):
    return f"FOR VALUES FROM ('{year}-01-01') TO ('{year + 1}-01-01')"


@pytest.fixture
def db(committing):
    """Each statement commits. The partitions come after the totals, as they do with create_all."""
    with committing.execution_options(isolation_level="AUTOCOMMIT").connect() as connection:
        Shop.metadata.create_all(connection)
        for year in (2024, 2025):
            connection.execute(text(f"CREATE TABLE y{year} PARTITION OF shop {bounds(year)}"))
        write(connection, 2024, 2025)
        yield connection


def write(db, *years, count=100):
    """As a new session would, or this one ten seconds later."""
    db.execute(text("SELECT set_config('gridsql.looked_' || 'shop'::regclass::oid, '', false)"))
    rng = random.Random(str(years))
    add(db, Shop.__table__, [shop | {"day": date(rng.choice(years), 6, 1)} for shop in shops(rng, count)])


def is_quick(db):
    """Whether the side tables answered. Either way the answer must be right."""
    db.exec_driver_sql("BEGIN")
    rows = db.execute(select(Shop).where(Shop.cell.is_not(None))).all()
    found, quick = answer(db, orm.select_totals(select(Shop), Shop.cell, Box(-180, -90, 180, 90), sums=sums(Shop)))
    assert found == [totals_of(rows)]
    assert answer(db, text("SELECT * FROM shop_cell_totals(-180, -90, 180, 90)")) == ([(None, *found[0])], quick)
    db.exec_driver_sql("COMMIT")
    return quick


def test_writes_through_the_parent_or_a_partition(db):
    for statement in [
        "INSERT INTO y2024 (id, day, lng, lat, amount) "
        "SELECT -n, '2024-02-02', n / 10.0, 5, n FROM generate_series(1, 1200) n",
        "UPDATE shop SET day = day + 365, amount = 3 WHERE day < '2025-01-01' AND id % 3 = 0",
        "UPDATE y2025 SET lat = -lat",
        "DELETE FROM y2024 WHERE id % 2 = 0",
        "DELETE FROM shop WHERE tenant = 1",
    ]:
        db.execute(text(statement))
        assert is_quick(db), statement
    rows = db.execute(select(Shop).where(Shop.cell.within(Box(0, 0, 121.5, 40)))).all()
    assert db.execute(
        orm.select_totals(select(Shop), Shop.cell, Box(0, 0, 121.5, 40), sums=sums(Shop))
    ).one() == totals_of(rows)
    assert problems(db) == []


def test_a_new_partition_is_counted_by_the_next_writer(db):
    db.connection.driver_connection.prepare_threshold = 0
    db.execute(text("SET plan_cache_mode = force_generic_plan"))
    assert is_quick(db)
    db.execute(text("CREATE TABLE y2026 (extra int, LIKE y2025 INCLUDING GENERATED)"))
    db.execute(text("ALTER TABLE y2026 DROP extra"))
    db.execute(text("INSERT INTO y2026 (id, day, lng, lat) SELECT n, '2026-01-01', n, 0 FROM generate_series(1, 90) n"))
    db.execute(text(f"ALTER TABLE shop ATTACH PARTITION y2026 {bounds(2026)}"))
    db.execute(text("DELETE FROM y2026 WHERE id > 80"))
    assert not is_quick(db) and "have yet to count a new partition" in problems(db)[0]
    write(db, 2026)
    assert is_quick(db) and problems(db) == []


def test_a_partition_that_is_written_and_dropped_before_it_is_counted_leaves_nothing(db):
    db.execute(text(f"CREATE TABLE y2026 PARTITION OF shop {bounds(2026)}"))
    db.execute(text("INSERT INTO y2026 (id, day, lng, lat) VALUES (1, '2026-01-01', 0, 0)"))
    db.execute(text("DROP TABLE y2026"))
    assert is_quick(db) and problems(db) == []


@pytest.mark.parametrize(
    "statements",
    [
        ["DROP TABLE y2024"],
        ["ALTER TABLE shop DETACH PARTITION y2024 CONCURRENTLY"],
        ["TRUNCATE y2024"],
        [
            "ALTER TABLE shop DETACH PARTITION y2024",
            "DELETE FROM y2024 WHERE tenant = 1",
            f"ALTER TABLE shop ATTACH PARTITION y2024 {bounds(2024)}",
        ],
        ["ALTER TABLE y2024 DISABLE TRIGGER USER", "DELETE FROM y2024"],
    ],
    ids=["drop", "detach", "truncate", "detach and attach", "disable"],
)
def test_after_a_partition_is_lost_the_table_answers_until_a_refresh(db, statements):
    for statement in statements:
        db.execute(text(statement))
    write(db, 2025)
    assert not is_quick(db) and "count a partition that has since been" in problems(db)[0]
    db.execute(text("SELECT gridsql.refresh_totals('shop', 'cell')"))
    assert is_quick(db) and problems(db) == []


def test_truncating_the_parent_needs_no_refresh(db):
    db.execute(text("TRUNCATE shop"))
    is_quick(db)
    write(db, 2025)
    assert is_quick(db) and problems(db) == []


def test_a_partition_may_have_totals_of_its_own(db):
    db.execute(text("SELECT gridsql.create_totals('y2025', 'cell')"))
    write(db, 2024, 2025, count=700)
    assert problems(db, "y2025") == [] == problems(db)


def test_a_table_with_totals_cannot_become_a_partition(db):
    db.execute(
        text("CREATE TABLE y2026 (LIKE shop INCLUDING GENERATED); SELECT gridsql.create_totals('y2026', 'cell')")
    )
    with pytest.raises(NotSupportedError, match='y2026_cell_totals_alone" prevents table'):
        db.execute(text(f"ALTER TABLE shop ATTACH PARTITION y2026 {bounds(2026)}"))


def test_columns_that_swap_their_names_keep_their_totals(db):
    db.execute(
        text("ALTER TABLE shop RENAME lng TO x; ALTER TABLE shop RENAME lat TO lng; ALTER TABLE shop RENAME x TO lat")
    )
    db.execute(text("UPDATE y2024 SET lng = 5 WHERE id < 20"))
    assert problems(db) == []
