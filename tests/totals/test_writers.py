"""Writers beside each other. The engine's lock_timeout makes a wait an error."""

import random
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import delete, select, text, update

from gridsql import Box, orm
from tests.totals.world import add, answer, fill, problems, shop_model, shops, sums, totals_of

Shop = shop_model()
TOTALS = orm.select_totals(select(Shop), Shop.cell, Box(-180, -90, 180, 90), sums=sums(Shop))
LEVELS = ["READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"]


def check(connection):
    rows = connection.execute(select(Shop).where(Shop.cell.is_not(None))).all()
    assert answer(connection, TOTALS) == ([totals_of(rows)], True)


def size(connection, suffix):
    return connection.scalar(text(f"SELECT count(*) FROM shop_cell_totals_{suffix}"))


@pytest.mark.parametrize("level", LEVELS)
def test_open_transactions_write_the_same_cells_without_waiting_or_failing(committing, level):
    rng, engine = random.Random(level), committing.execution_options(isolation_level=level)
    with committing.begin() as connection:
        fill(connection, Shop, 600)
    with engine.connect() as first, engine.connect() as second, engine.connect() as third:
        for writer in (first, second, third) * 2:
            add(writer, Shop.__table__, shops(rng, rng.choice([499, 600])))
        first.commit()
        add(second, Shop.__table__, shops(rng, 600))  # The turn is free, but this snapshot may be older than the fold.
        add(first, Shop.__table__, shops(rng, 499))
        third.rollback()
        second.commit()
        first.commit()
    with engine.begin() as connection:
        check(connection)
        add(connection, Shop.__table__, shops(rng, 600))
        assert (size(connection, "log"), size(connection, "groups")) == (0, 12)
        assert problems(connection) == []


def test_each_snapshot_has_its_own_totals(committing):
    rng = random.Random(1)
    with committing.begin() as connection:
        fill(connection, Shop, 100)
    with committing.execution_options(isolation_level="REPEATABLE READ").connect() as old, committing.connect() as new:
        before = old.execute(TOTALS).all()
        add(new, Shop.__table__, shops(rng, 600))
        new.execute(delete(Shop).where(Shop.id < 50))
        check(new)
        with new.begin_nested() as savepoint:
            new.execute(update(Shop).values(lat=Shop.lat / 2))
            check(new)
            savepoint.rollback()
        new.commit()
        assert old.execute(TOTALS).all() == before
        old.execute(update(Shop).where(Shop.id > 60).values(amount=1))
        check(old)
        old.commit()
        check(new)


@pytest.mark.parametrize("level", LEVELS)
def test_streams_of_small_writes_keep_the_log_short_by_themselves(committing, level):
    Shop.metadata.create_all(committing)

    def write(seed):
        rng = random.Random(seed)
        with committing.execution_options(isolation_level=level).connect() as connection:
            for _ in range(40):
                add(connection, Shop.__table__, shops(rng, 50))
                connection.commit()

    with (
        ThreadPoolExecutor(3) as pool,
        committing.execution_options(isolation_level="REPEATABLE READ").connect() as reader,
    ):
        writers = [pool.submit(write, seed) for seed in range(3)]
        for _ in range(4):
            check(reader)
            reader.rollback()
        for writer in writers:
            writer.result()
        check(reader)
        assert size(reader, "sums") > 0 and problems(reader) == []


def test_a_restored_number_of_a_future_transaction_does_not_stop_the_folds(committing):
    with committing.begin() as connection:
        fill(connection, Shop, 10)
        connection.execute(text("SELECT setval('shop_cell_totals_folder', 1e12::bigint)"))
    with committing.execution_options(isolation_level="SERIALIZABLE").begin() as connection:
        add(connection, Shop.__table__, shops(random.Random(1), 600))
        assert size(connection, "log") == 0


def test_a_fold_leaves_the_writers_settings_and_seed_alone(connection):
    Shop.metadata.create_all(connection)
    probe = text(
        "SELECT random(), array_agg(setting ORDER BY name) FROM pg_settings WHERE name ~ 'jit|^enable|work_mem'"
    )
    connection.execute(text("SELECT setseed(0.5)"))
    before = connection.execute(probe).one()
    connection.execute(text("SELECT setseed(0.5)"))
    for count in (499, 600):
        add(connection, Shop.__table__, shops(random.Random(1), count))
    assert connection.execute(probe).one() == before


def test_upserts_and_writes_in_one_statement(connection):
    fill(connection, Shop, 700)
    for last in (20, 900):
        connection.execute(
            text(f"""WITH gone AS (DELETE FROM shop WHERE id % 7 = 0 AND id < {last} RETURNING id)
                     INSERT INTO shop (id, lng, lat, kind)
                     SELECT n, 5, 5, 'new' FROM generate_series(1, {last}) n WHERE n % 7 > 0
                     ON CONFLICT (id) DO UPDATE SET kind = 'old', lng = shop.lng / 2""")
        )
        check(connection)
    assert problems(connection) == []
