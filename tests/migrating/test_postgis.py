"""With the one line in env.py, revisions for GeoAlchemy2's columns run as they are written."""

import pytest
from alembic.migration import MigrationContext
from alembic.operations import Operations
from geoalchemy2 import Geography, Geometry, alembic_helpers
from sqlalchemy import ARRAY, BigInteger, Column, Computed, Date, Integer, MetaData, Table

from gridsql.orm import Tiles
from tests.harness.databases import engine_for, psql, run

HELPERS = {
    "include_object": alembic_helpers.include_object,
    "process_revision_directives": alembic_helpers.writer,
    "render_item": alembic_helpers.render_item,
}
GISTS = "SELECT indexname FROM pg_indexes WHERE tablename = 'zone' AND indexdef LIKE '%USING gist%' ORDER BY 1"


def zones(*more):
    metadata = MetaData()
    columns = Column("id", Integer, primary_key=True), Column("geom", Geometry(srid=4326))
    Table("zone", metadata, *columns, *more, Tiles("geom"))
    return metadata


@pytest.mark.parametrize("options", [{}, HELPERS], ids=["alone", "beside GeoAlchemy2's helpers"])
def test_shapes_come_and_go_where_postgis_is_not_yet_created(postgis, app, options):
    app.options.update(options)
    app.migrate(zones())
    assert ("import geoalchemy2\n" in app.revision) == (not options)
    run(app.url, "INSERT INTO zone VALUES (1, 'SRID=4326;POLYGON((0 0, 1 0, 1 1, 0 0))')")
    assert run(app.url, "SELECT id FROM zone_geom_at(0.7, 0.2)") == [(1,)]
    both = [("idx_zone_gate",), ("idx_zone_geom",)]
    app.migrate(zones(Column("gate", Geography("POINT", srid=4326))))
    assert run(app.url, GISTS) == both
    app.migrate(zones())
    assert "spatial_ref_sys" not in app.migrate(MetaData())
    app.downgrade("-2")
    assert run(app.url, GISTS) == both
    app.downgrade("base")
    result = psql(app.url, "DROP EXTENSION postgis; DROP TABLE alembic_version;" + app.offline("upgrade", "head"))
    assert result.returncode == 0, result.stderr


def test_operations_follow_the_schema_translate_map(postgis, installed_url):
    run(installed_url, "CREATE SCHEMA tenant; CREATE TABLE zone (id integer PRIMARY KEY, geom geometry)")
    tiled = "SELECT schema FROM gridsql.list_tiles()"
    engine = engine_for(installed_url, execution_options={"schema_translate_map": {None: "tenant"}})
    with engine.begin() as connection:
        op = Operations(MigrationContext.configure(connection))
        cover = Column("cover", ARRAY(BigInteger), Computed("gridsql.f9_stored_cover(geom)", persisted=True))
        op.create_table("zone", Column("id", Integer, primary_key=True), Column("geom", Geometry()), cover)
        op.create_tiles("zone", "geom")
        assert connection.exec_driver_sql(tiled).all() == [("tenant",)]
        op.drop_tiles("zone", "geom")
    assert run(installed_url, tiled) == []
    assert run(installed_url, "SELECT attstorage FROM pg_attribute WHERE attname = 'cover'") == [("p",)]


def test_partitions_are_left_alone(app):
    metadata = MetaData()
    Table("fix", metadata, Column("day", Date, index=True), postgresql_partition_by="RANGE (day)")
    app.migrate(metadata)
    run(app.url, "CREATE TABLE fix_1 PARTITION OF fix FOR VALUES FROM ('2026-01-01') TO ('2026-01-02')")
    assert app.migrate(metadata).strip() == "pass"
