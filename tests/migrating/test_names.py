"""PostgreSQL keeps 63 bytes of a name, and a Chinese character takes three."""

import pytest
from sqlalchemy import Index, MetaData
from sqlalchemy.schema import CreateIndex, conv

from gridsql.orm import beidou_column, f9_column, f9_expression
from tests.harness.catalog import definitions
from tests.harness.databases import engine_for, run
from tests.harness.models import model

TABLE = "全国重点文物保护单位"
CELL = "保护范围中心点所在的网格单元"
NAMES = """SELECT indexname FROM pg_indexes WHERE tablename = %(table)s
    UNION SELECT conname FROM pg_constraint WHERE conrelid = %(table)s::regclass AND contype = 'c'"""


@pytest.fixture
def empty_url(core_url):
    return core_url


def sites(*suffixes, level=5):
    columns = {CELL + each: beidou_column("lng", "lat", level=level, generated=False) for each in suffixes}
    return model(name=TABLE, **columns, **{f"{CELL}索引": f9_expression("lng", "lat")}).metadata


def test_long_names_that_begin_alike_migrate_once(app):
    app.migrate(sites("甲", "乙"))
    app.migrate(sites("甲", "乙", level=6))
    migrated = definitions(app.url, TABLE)
    assert len(run(app.url, NAMES, {"table": TABLE})) == 1 + 3 + 4
    app.downgrade("base")
    sites("甲", "乙", level=6).create_all(engine_for(app.url))
    assert definitions(app.url, TABLE) == migrated


def test_a_new_column_takes_no_name_from_those_that_are_there(app):
    app.migrate(sites("乙"))
    before = definitions(app.url, TABLE)
    assert "drop" not in app.autogenerate(sites("甲", "乙"))[0]
    app.upgrade()
    assert set(before) < set(definitions(app.url, TABLE))
    assert len(run(app.url, NAMES, {"table": TABLE})) == 1 + 3 + 4
    assert app.autogenerate(sites("甲", "乙"))[0].strip() == "pass"


@pytest.mark.parametrize("column", ["cell", CELL, "c" * 55, "c" * 40 + "格" * 7], ids=len)
@pytest.mark.parametrize("table", [TABLE, "t" * 30], ids=len)
def test_a_name_is_what_sqlalchemy_and_postgresql_make_of_it_unaided(engine, table, column):
    """So a database that was made before names were fitted has the same ones."""
    ours = model(name=table, **{column: f9_column("lng", "lat")}).__table__
    unaided = Index(conv(f"ix_{table}_{column}"), ours.to_metadata(MetaData()).c.id)
    rendered = str(CreateIndex(unaided).compile(engine)).split()[2].strip('"')
    (fitted,) = (str(CreateIndex(index).compile(engine)).split()[2].strip('"') for index in ours.indexes)
    with engine.connect() as connection:
        assert fitted == connection.exec_driver_sql("SELECT %s::text::name::text", (rendered,)).scalar()
