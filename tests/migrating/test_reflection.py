import pytest
from sqlalchemy import BigInteger, MetaData, Table, Text, select

from gridsql import Box, GridError, orm
from gridsql.orm._columns.sources import source_of
from gridsql.schema import install
from tests.harness.catalog import definitions
from tests.harness.databases import engine_for, has_postgis, run
from tests.harness.models import every_kind, model, postgis_kinds

BOX = Box(121.4, 31.2, 121.5, 31.3)


def described(table):
    return {
        column.name: (repr(column.type), (source := source_of(column)) and (source.columns, source.level))
        for column in table.columns
        if type(column.type).__module__.startswith("gridsql")
    }


@pytest.mark.parametrize("path", ["public", "public,gridsql"])
def test_every_kind_comes_back_with_its_source(installed_url, path):
    engine = engine_for(installed_url, connect_args={"options": f"-csearch_path={path}"})
    place = model(**every_kind(), **(postgis_kinds() if has_postgis(installed_url) else {}))
    place.metadata.create_all(engine)
    with engine.begin() as connection:
        rows = [{"id": 1, "lng": 121.49, "lat": 31.24}, {"id": 2, "lng": 121.5001, "lat": 31.24}]
        connection.execute(place.__table__.insert(), rows)
        table = Table("place", MetaData(), autoload_with=connection)
        assert described(table) == described(place.__table__)
        for name in ("cell", "code", "key", "filled", "filled_code"):
            assert connection.scalars(select(table.c.id).where(table.c[name].within(BOX))).all() == [1]


def test_a_reflected_table_is_created_again_with_each_check_once(installed_url):
    engine = engine_for(installed_url)
    model(**{name: kind for name, kind in every_kind().items() if name != "indexed_code"}).metadata.create_all(engine)
    before = definitions(installed_url, "place")
    metadata = MetaData()
    metadata.reflect(engine, only=["place"])
    run(installed_url, "DROP TABLE place")
    metadata.tables["place"].to_metadata(MetaData()).create(engine)
    assert definitions(installed_url, "place") == before


# SQLAlchemy warns of its own argument when it reflects a check that is NOT VALID.
@pytest.mark.filterwarnings("ignore:Can't validate argument 'dialect_options'")
def test_columns_written_in_plain_sql(installed_url):
    generated = {
        "default_level": ('text COLLATE "C"', 'gridsql.beidou_encode("L""ng", lat)'),
        "named": ('text COLLATE "C"', 'gridsql.beidou_encode(lat => lat, lng => "L""ng")'),
        "shifted": ("bigint", 'gridsql.f9_encode("L""ng" + 1, lat)'),
        "rounded": ("bigint", 'gridsql.f9_encode("L""ng"::integer, lat)'),
        "added_to": ("bigint", 'gridsql.f9_encode("L""ng", lat) + abs(1)'),
        "by_locale": ("text", 'gridsql.beidou_encode("L""ng", lat)'),
    }
    columns = ", ".join(f"{name} {kind} GENERATED ALWAYS AS ({sql}) STORED" for name, (kind, sql) in generated.items())
    run(installed_url, f'CREATE SCHEMA s; CREATE TABLE s.t ("L""ng" real, lat integer, late bigint, {columns})')
    run(
        installed_url, 'ALTER TABLE s.t ADD CHECK (late IS NOT DISTINCT FROM gridsql.f9_encode("L""ng", lat)) NOT VALID'
    )
    table = Table("t", MetaData(), schema="s", autoload_with=engine_for(installed_url))
    assert described(table) == {
        "default_level": ("BeiDouCode()", (('L"ng', "lat"), 10)),
        "rounded": ("F9Index()", None),
    }
    assert isinstance(table.c.late.type, BigInteger)
    assert isinstance(table.c.by_locale.type, Text)


def test_domains_and_mixed_types_keep_their_source_and_a_rounded_float_does_not(installed_url):
    calls = {"domains": "lng, lat", "mixed": "whole, lat", "floats": "lng, rough", "rounded": "rough::numeric, lat"}
    columns = [f"{name} bigint GENERATED ALWAYS AS (gridsql.f9_encode({sql})) STORED" for name, sql in calls.items()]
    run(
        installed_url,
        f"""CREATE DOMAIN degrees AS numeric(9, 6); CREATE DOMAIN latitude AS degrees; CREATE DOMAIN fix AS float8;
        CREATE TABLE t (lng degrees, lat latitude, whole integer, rough fix, {", ".join(columns)},
            filled text COLLATE "C" CHECK (filled IS NOT DISTINCT FROM gridsql.beidou_encode(lng, lat, 5)),
            position smallint GENERATED ALWAYS AS (gridsql.f9_position(lng, lat)) STORED);
        INSERT INTO t (lng, lat, filled) VALUES (121.49, 31.24, gridsql.beidou_encode(121.49, 31.24, 5))""",
    )
    table = Table("t", MetaData(), autoload_with=engine_for(installed_url))
    assert described(table) == {
        "domains": ("F9Index()", (("lng", "lat"), None)),
        "mixed": ("F9Index()", (("whole", "lat"), None)),
        "floats": ("F9Index()", (("lng", "rough"), None)),
        "rounded": ("F9Index()", None),
        "filled": ("BeiDouCode()", (("lng", "lat"), 5)),
    }
    assert source_of(table.c.position).columns == ("lng", "lat")
    found = table.c.domains.within(BOX), table.c.domains.recovered_by(121.49, 31.24, table.c.position)
    with engine_for(installed_url).connect() as connection:
        assert connection.execute(select(*found)).all() == [(True, True)]


def test_anothers_function_of_the_same_name_is_not_ours(empty_url):
    run(
        empty_url,
        """CREATE FUNCTION f9_encode(float8, float8) RETURNS bigint IMMUTABLE RETURN 1;
        CREATE TABLE t (lng float8, lat float8, cell bigint GENERATED ALWAYS AS (f9_encode(lng, lat)) STORED)""",
    )
    assert described(Table("t", MetaData(), autoload_with=engine_for(empty_url))) == {}


@pytest.mark.parametrize("kind", [orm.f9_column, orm.f9_expression, orm.f9_position_column])
def test_create_all_without_gridsql_says_what_to_do(empty_url, kind):
    with pytest.raises(GridError, match=r"table place needs gridsql.*gridsql\.schema\.install"):
        model(cell=kind("lng", "lat")).metadata.create_all(engine_for(empty_url))


def test_create_all_without_the_postgis_part_says_what_to_do(postgis, empty_url):
    install(engine_for(empty_url))
    run(empty_url, "CREATE EXTENSION postgis")
    with pytest.raises(GridError, match=r"table place needs gridsql's PostGIS part.*gridsql\.schema\.install"):
        model(**postgis_kinds()).metadata.create_all(engine_for(empty_url))
