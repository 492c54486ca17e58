"""Tiles that the release of format 1 made keep working, and refresh_tiles brings them to today's."""

import os
import subprocess
import sys

import psycopg
import pytest
from sqlalchemy import make_url
from typer.testing import CliRunner

from gridsql.cli.app import app
from gridsql.schema import install
from tests.harness.databases import engine_for, run, scratch_database
from tests.promises.releases import RELEASES, unpack
from tests.tiling.shapes import by_postgis, by_tiles, load_points

TABLE = "CREATE TABLE zone (id integer PRIMARY KEY, geom geometry, bottom real, top real)"
ADD = "INSERT INTO zone SELECT n, ST_Buffer(ST_Point(n / 2.0, 1, 4326), 0.6), 0, n FROM generate_series({}, {}) AS n"
MEETING = "SELECT id FROM {} ORDER BY 1"
ROUTE = "'SRID=4326;LINESTRING Z(0 1.5 0, 4 1.2 0)'::geometry"
DEFINITIONS = """
    SELECT pg_get_functiondef(oid) || proacl::text FROM pg_proc WHERE proname LIKE 'zone\\_geom%'
    UNION ALL SELECT pg_get_triggerdef(oid) FROM pg_trigger WHERE tgrelid = 'zone'::regclass
    UNION ALL SELECT qual FROM pg_policies UNION ALL SELECT t::text FROM zone_geom_tiles AS t ORDER BY 1"""


@pytest.fixture(scope="module")
def upgraded(server_url, postgis, tmp_path_factory):
    """The name of a database in which the release made tiles, and which was then upgraded."""
    folder = unpack(RELEASES["format-2"], tmp_path_factory.mktemp("release"))
    command = [sys.executable, "-c", "from gridsql.schema import script; print(script())"]
    script = subprocess.check_output(command, cwd=folder, env={**os.environ, "PYTHONPATH": str(folder)}, text=True)
    with scratch_database(server_url) as url:
        run(url, f"CREATE EXTENSION postgis; {script}")
        run(
            url,
            f"{TABLE}; {ADD.format(1, 3)}; SELECT gridsql.create_tiles('zone', 'geom', heights => '{{bottom,top}}')",
        )
        assert run(
            url, "SELECT format, (SELECT version_num FROM gridsql.gridsql_version) FROM gridsql.list_tiles()"
        ) == [(1, "0002")]
        install(engine_for(url))
        yield make_url(url).database


@pytest.fixture
def url(server_url, upgraded):
    with scratch_database(server_url, upgraded) as url:
        yield url


@pytest.fixture
def sql(url):
    with psycopg.connect(url, autocommit=True) as connection:
        load_points(connection, [(x / 5, y / 5) for x in range(21) for y in range(11)])
        yield connection


def write_and_compare(sql, first):
    for statement in [
        ADD.format(first, first + 1),
        f"INSERT INTO zone VALUES ({first + 2}, 'SRID=4326;POINT EMPTY')",
        f"UPDATE zone SET geom = ST_Translate(geom, 0.3, 0.1), id = -id WHERE id = {first}",
        f"DELETE FROM zone WHERE id = {first + 1}",
    ]:
        sql.execute(statement)
        assert by_tiles(sql) == by_postgis(sql) != []
    met = sql.execute(MEETING.format(f"zone_geom_meeting({ROUTE})")).fetchall()
    assert met == sql.execute(MEETING.format(f"zone WHERE ST_Intersects(geom, {ROUTE})")).fetchall() != []


def test_they_work_untouched_and_after_a_refresh_that_keeps_views_and_grants(url, sql):
    def status():
        result = CliRunner().invoke(app, ["status", "--url", url])
        assert result.exit_code == 0
        return result.stdout

    sql.execute("""CREATE VIEW mine AS SELECT id FROM zone_geom_at(0.1, 1, 0), zone_geom_ranges(id, 'f9') GROUP BY 1;
                   REVOKE EXECUTE ON FUNCTION zone_geom_at(float8, float8) FROM PUBLIC""")
    write_and_compare(sql, 4)
    [(problem, cure)] = sql.execute("SELECT * FROM gridsql.check_tiles('zone', 'geom')")
    assert "format 1" in problem and f"tiles       {problem}; {cure}" in status()
    sql.execute(cure.removeprefix("run "))
    assert "tiles" not in status()
    write_and_compare(sql, 7)
    assert sql.execute("SELECT * FROM gridsql.check_tiles('zone', 'geom')").fetchall() == []
    assert sql.execute("SELECT format, id FROM gridsql.list_tiles(), mine").fetchall() == [(2, 1)]
    rights = """SELECT has_function_privilege('public', 'zone_geom_at(float8, float8)', 'EXECUTE'),
                       has_table_privilege('public', 'zone_geom_tiles', 'SELECT')"""
    assert sql.execute(rights).fetchone() == (False, False)
    sql.execute("DROP VIEW mine; SELECT gridsql.drop_tiles('zone', 'geom')")
    assert sql.execute("SELECT proname FROM pg_proc WHERE proname LIKE 'zone%'").fetchall() == []


@pytest.mark.parametrize("before", ["SELECT", "ALTER TABLE zone DROP geom CASCADE"])
def test_they_can_be_dropped_even_after_their_column(sql, before):
    sql.execute(
        f"{before}; SELECT gridsql.drop_tiles('zone', 'geom'); INSERT INTO zone (id) VALUES (9); DROP TABLE zone"
    )
    assert sql.execute("SELECT relname FROM pg_class WHERE relname LIKE 'zone%'").fetchall() == []


def test_what_citus_gets_is_what_the_release_made(sql):
    released = sql.execute(DEFINITIONS).fetchall()
    sql.execute("""SELECT gridsql.drop_tiles('zone', 'geom'); SET search_path = pg_catalog;
                   SELECT gridsql._tiles_make_format_1('public.zone', 'geom', NULL, '{bottom,top}', '{id}', 'public', 'zone_geom');
                   RESET search_path""")  # noqa: E501
    assert sql.execute(DEFINITIONS).fetchall() == released
