import pytest
from alembic.autogenerate import produce_migrations
from alembic.migration import MigrationContext
from alembic.operations import Operations
from geoalchemy2 import Geometry, alembic_helpers
from sqlalchemy import BigInteger, Column, Double, Integer, MetaData, Table

from gridsql import GridError
from gridsql.orm import Tiles
from tests.harness.databases import engine_for, psql, run

SQUARE = "SRID=4326;POLYGON((0 0, 1 0, 1 1, 0 1, 0 0))"


def zones(*tiles, name="zone", key=Integer, schema=None, gist=False):
    metadata = MetaData()
    columns = Column("id", key, primary_key=True, autoincrement=False), Column("low", Double), Column("high", Double)
    Table(name, metadata, *columns, Column("geom", Geometry(srid=4326, spatial_index=gist)), *tiles, schema=schema)
    return metadata


def listed(url):
    return run(url, "SELECT name, level, heights FROM gridsql.list_tiles()")


@pytest.fixture
def empty_url(postgis, installed_url):
    return installed_url


@pytest.fixture
def app(app):
    app.options.update(include_schemas=True)
    return app


def test_tiles_are_added_changed_and_removed(app):
    assert "op.create_tiles('zone', 'geom')" in app.migrate(zones(Tiles("geom")))
    run(app.url, f"INSERT INTO zone VALUES (1, 0, 10, '{SQUARE}')")
    assert run(app.url, "SELECT id FROM zone_geom_at(0.5, 0.5)") == [(1,)]

    volumes = Tiles("geom", level=3, heights=("low", "high"))
    upgrade = app.migrate(zones(volumes))
    assert upgrade.index("op.drop_tiles('zone', 'geom')") < upgrade.index("level=3, heights=('low', 'high'))")
    assert run(app.url, "SELECT z.id FROM unnest('{5, 15}'::int[]) AS h, zone_geom_at(0.5, 0.5, h) AS z") == [(1,)]

    assert "drop_tiles" in app.migrate(zones(volumes, key=BigInteger))
    assert "drop_table" not in app.migrate(zones(key=BigInteger))
    assert listed(app.url) == []
    app.downgrade("-2")
    assert listed(app.url) == [("zone_geom", 3, ["low", "high"])]
    app.downgrade("base")
    assert run(app.url, "SELECT relname FROM pg_class WHERE relname LIKE 'zone%'") == []


def test_a_tiled_table_is_dropped_offline_and_comes_back(app):
    name = "Zone 100%: a\\b"
    run(app.url, 'CREATE SCHEMA "Far away"')
    app.migrate(zones(Tiles("geom", level=2), name=name, schema="Far away"))
    upgrade, _ = app.autogenerate(MetaData())
    assert upgrade.count("drop_table") == 1
    [(first,)] = run(app.url, "SELECT version_num FROM alembic_version")
    # Alembic writes % twice in an offline script unless it is told that no driver will read it.
    app.options.update(dialect_opts={"paramstyle": "named"})
    assert psql(app.url, app.offline("upgrade", f"{first}:head")).stderr == ""
    assert run(app.url, """SELECT relname FROM pg_class WHERE relnamespace = '"Far away"'::regnamespace""") == []
    assert psql(app.url, app.offline("downgrade", f"head:{first}")).stderr == ""
    assert listed(app.url) == [(f"{name}_geom", 2, None)]


def test_tiles_take_a_renamed_tables_name_and_leftovers_are_not_offered(app):
    zones(Tiles("geom")).create_all(engine_for(app.url))
    zones(Tiles("geom"), name="gone").create_all(engine_for(app.url))
    run(app.url, "ALTER TABLE zone RENAME TO area; DROP TABLE gone CASCADE")
    assert "_table" not in app.migrate(zones(Tiles("geom"), name="area"))
    assert listed(app.url) == [("area_geom", None, None)]


def test_tiles_work_beside_geoalchemy2s_own_operations(app):
    app.options.update(
        process_revision_directives=alembic_helpers.writer, include_object=alembic_helpers.include_object
    )
    assert "create_geospatial_table" in app.migrate(zones(Tiles("geom"), gist=True))
    assert listed(app.url) == [("zone_geom", None, None)]
    assert "drop_geospatial_table" in app.migrate(MetaData())
    app.downgrade()
    assert listed(app.url) == [("zone_geom", None, None)]


def test_a_table_that_a_filter_hides_keeps_its_tiles(app):
    zones(Tiles("geom")).create_all(engine_for(app.url))
    app.options.update(include_object=lambda item, name, *_: name != "zone")
    assert app.migrate(MetaData()).strip() == "pass"


def test_operations_that_are_run_at_once_make_the_tiles_once(app):
    with engine_for(app.url).begin() as connection:
        context = MigrationContext.configure(connection)
        for operation in produce_migrations(context, zones(Tiles("geom"))).upgrade_ops.ops:
            Operations(context).invoke(operation)
    assert listed(app.url) == [("zone_geom", None, None)]


def test_create_all_says_what_the_database_lacks(core_url):
    with pytest.raises(GridError, match="needs gridsql's PostGIS part"):
        zones(Tiles("geom")).create_all(engine_for(core_url))
