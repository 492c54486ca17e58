"""A model changes while its table has rows. Each revision ends where create_all would, and its downgrade undoes it."""

import threading

import psycopg
import pytest
from sqlalchemy import REAL, BigInteger, Index, Numeric, Text, UniqueConstraint, select
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import Session, mapped_column

from gridsql import Box, beidou, f9
from gridsql.orm import (
    BeiDouCode,
    BeiDouKey,
    F9Index,
    beidou_column,
    beidou_expression,
    f9_column,
    f9_expression,
    f9_position_column,
)
from tests.harness.catalog import definitions, wait_for, waiting_sessions
from tests.harness.databases import engine_for, run
from tests.harness.models import every_kind, model

HERE, THERE = (121.49, 31.24), (-73.98, 40.75)
ROW = dict(zip(("id", "lng", "lat", "x", "y"), (1, *HERE, *THERE), strict=True))
CELL, CODE = f9.encode(*HERE), beidou.encode(*HERE, 5)


def code(level=5, **options):
    return beidou_column("lng", "lat", level=level, **options)


def crowded(level):
    extra = (Index("both", "x", "c"), Index("some", "x", postgresql_where="c > 'N'"), UniqueConstraint("c", name="one"))
    return {"c": code(level, primary_key=True), "__table_args__": extra}


def prefixed(prefix):
    kinds = {"cell": f9_column, "e": f9_expression, "e_code": beidou_expression}
    return {
        "c": code(index_prefix=prefix),
        **{name: kind("lng", "lat", index_prefix=prefix) for name, kind in kinds.items()},
    }


def indexed(type_):
    sources = {"lng": mapped_column(type_), "lat": mapped_column(type_)}
    return {**sources, "c": f9_column("lng", "lat"), "e": f9_expression("lng", "lat")}


# The attributes before, those after, and what the column c then holds.
CHANGES = {
    "level": (lambda: {"c": code(8)}, lambda: {"c": code()}, CODE),
    "level under other indexes": (lambda: crowded(8), lambda: crowded(5), CODE),
    "source": (lambda: {"c": f9_column("x", "y")}, lambda: {"c": f9_column("lng", "lat")}, CELL),
    "source dropped": (
        lambda: {"c": f9_column("x", "y")},
        lambda: {"c": f9_column("lng", "lat"), "x": None, "y": None},
        CELL,
    ),
    "source retyped": (
        lambda: {"c": code()},
        lambda: {"c": code(), "lng": mapped_column(Numeric(9, 6)), "lat": mapped_column(Numeric(9, 6))},
        CODE,
    ),
    "grid": (lambda: {"c": code(key=True)}, lambda: {"c": f9_column("lng", "lat")}, CELL),
    "to a key": (lambda: {"c": code()}, lambda: {"c": code(key=True)}, beidou.to_key(CODE)),
    "filled level": (lambda: {"c": code(8, generated=False)}, lambda: {"c": code(generated=False)}, CODE),
    "to filled": (lambda: {"c": code()}, lambda: {"c": code(generated=False, nullable=False)}, CODE),
    "to generated": (lambda: {"c": code(generated=False, nullable=False)}, lambda: {"c": code()}, CODE),
    "to no source": (lambda: {"c": code()}, lambda: {"c": mapped_column(BeiDouCode)}, CODE),
    "filled and added": (dict, lambda: {"c": f9_column("lng", "lat", generated=False, nullable=False)}, CELL),
    "plain to checked": (
        lambda: {"c": mapped_column(BigInteger, default=CELL)},
        lambda: {"c": mapped_column(F9Index)},
        CELL,
    ),
    "plain to generated": (
        lambda: {"c": mapped_column(Text, default=CODE, nullable=False)},
        lambda: {"c": code()},
        CODE,
    ),
    "stored code to key": (
        lambda: {"c": mapped_column(BeiDouCode, default=CODE)},
        lambda: {"c": mapped_column(BeiDouKey)},
        beidou.to_key(CODE),
    ),
    "expression level": (
        lambda: {"c": code(), "e": beidou_expression("lng", "lat", level=4)},
        lambda: {"c": code(), "e": beidou_expression("lng", "lat", level=6)},
        CODE,
    ),
    "position's source": (
        lambda: {"c": f9_position_column("x", "y")},
        lambda: {"c": f9_position_column("lng", "lat")},
        f9.position(*HERE),
    ),
    "position added": (dict, lambda: {"c": f9_position_column("lng", "lat")}, f9.position(*HERE)),
    "prefix": (lambda: prefixed(()), lambda: prefixed("id"), CODE),
    "another prefix": (lambda: prefixed(["y", "id"]), lambda: prefixed("x"), CODE),
    "filled source rounded": (
        lambda: {"c": code(10, generated=False), "x": None, "lat": mapped_column(Numeric(9, 6))},
        lambda: {"c": code(10, generated=False), "x": None, "lat": mapped_column(Numeric(9, 1))},
        beidou.encode(HERE[0], 31.2),
    ),
    "source no longer cast": (lambda: indexed(REAL), lambda: indexed(Numeric(9, 2)), CELL),
    "all added": (dict, lambda: {"c": code(), **every_kind()}, CODE),
    "all removed": (lambda: {"c": code(), **every_kind()}, lambda: {"c": code(), "x": None}, CODE),
}


@pytest.fixture
def empty_url(core_url):
    return core_url


def start(app, place):
    app.migrate(place.metadata)
    with engine_for(app.url).begin() as connection:
        connection.execute(place.__table__.insert(), ROW)


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_is_noticed_and_can_be_undone(app, name):
    before, after, value = CHANGES[name]
    app.options.update(compare_server_default=True, render_as_batch="filled" in name)
    start(app, model(**before()))
    kept = "SELECT to_jsonb(place) - 'x' - 'y' - 'solid' FROM place"
    was = definitions(app.url, "place"), run(app.url, kept)

    app.migrate(model(**after()).metadata)
    assert run(app.url, "SELECT c FROM place") == [(value,)]
    migrated = definitions(app.url, "place")

    app.downgrade()
    assert definitions(app.url, "place") == was[0]
    assert name in ("source dropped", "filled source rounded") or run(app.url, kept) == was[1]

    run(app.url, "DROP TABLE place")
    model(**after()).metadata.create_all(engine_for(app.url))
    assert migrated == definitions(app.url, "place")


def test_a_dropped_table_comes_back_whole(app):
    app.migrate(model(**every_kind()).metadata)
    before = definitions(app.url, "place")
    app.migrate(model(name="other").metadata)
    app.downgrade()
    assert definitions(app.url, "place") == before


def test_a_column_that_the_application_excludes_is_left_alone(app):
    app.migrate(model(c=code(8, generated=False)).metadata)
    app.options["include_object"] = lambda item, name, *_: name != "c"
    assert app.migrate(model(c=code(generated=False)).metadata).strip() == "pass"


def test_a_large_table_gets_cell_queries_with_no_rewrite_and_no_blocked_writer(app):
    start(app, model())
    run(app.url, "INSERT INTO place SELECT n, n % 360 - 180, n % 179 - 89 FROM generate_series(2, 20000) n")
    storage = run(app.url, "SELECT pg_relation_filenode('place')")
    place = model(cell=f9_expression("lng", "lat"), code=beidou_expression("lng", "lat", level=6))
    app.autogenerate(place.metadata)

    # A plain CREATE INDEX would queue behind the open writer, and the next writer behind it.
    upgrade = threading.Thread(target=app.upgrade)
    with psycopg.connect(app.url) as writer:
        writer.execute("INSERT INTO place (id) VALUES (-1)")
        upgrade.start()
        wait_for(lambda: waiting_sessions(app.url))
        run(app.url, "SET lock_timeout = '10s'; INSERT INTO place (id) VALUES (-2)")
    upgrade.join()

    assert run(app.url, "SELECT pg_relation_filenode('place')") == storage
    with Session(engine_for(app.url)) as session:
        for name in ("cell", "code"):
            query = select(place.id).where(getattr(place, name).within(Box(121.4, 31.2, 121.5, 31.3)))
            assert session.scalars(query).all() == [1]
            sql = query.compile(session.bind, compile_kwargs={"literal_binds": True})
            assert f"ix_place_{name}" in str(run(app.url, f"EXPLAIN {sql}"))


def test_a_concurrent_build_that_failed_can_be_run_again(app):
    start(app, model())
    run(app.url, "INSERT INTO place VALUES (2, 0, 130)")
    app.autogenerate(model(cell=f9_expression("lng", "lat")).metadata)
    with pytest.raises(DBAPIError, match="latitude 130"):
        app.upgrade()
    run(app.url, "DELETE FROM place WHERE id = 2")
    app.upgrade()
    assert run(app.url, "SELECT indisvalid FROM pg_index WHERE indexrelid = 'ix_place_cell'::regclass") == [(True,)]
