"""Tiles in dumps, and through gridsql's own upgrades."""

import subprocess

import pytest

from gridsql.schema import SchemaError, install, uninstall
from tests.harness.databases import client, engine_for, has_postgis, psql, run, scratch_database

TABLE = """CREATE TABLE zone (dropped text, id integer PRIMARY KEY, geom gis.geometry, bottom real, top real);
           ALTER TABLE zone DROP dropped"""
TILES = "SELECT gridsql.create_tiles('zone', 'geom', heights => '{bottom,top}')"
ADD = "INSERT INTO zone VALUES ({0}, gis.ST_Buffer(gis.ST_Point(1, 1), 0.9), 0, {0})"
FOUND = "SELECT id FROM zone_geom_at(1.6, 1.6, 1) ORDER BY 1"
CONTENT = "SELECT md5(string_agg(t::text, '' ORDER BY key1, tile)) FROM zone_geom_tiles AS t"


def prepare(url):
    """PostGIS is off the search path."""
    if not has_postgis(url):
        pytest.skip("needs PostGIS")
    run(url, "CREATE SCHEMA gis; CREATE EXTENSION postgis SCHEMA gis")
    install(engine_for(url))
    run(url, f"{TABLE}; {TILES}")


@pytest.fixture(scope="module")
def original(server_url):
    with scratch_database(server_url) as url:
        prepare(url)
        run(url, f"{ADD.format(1)}; {ADD.format(2)}")
        yield url


@pytest.mark.parametrize("way", ["plain", "parallel"])
def test_a_dump_restores_each_tile_once_and_keeps_them_current(original, empty_url, tmp_path, way):
    def succeeds(program, *arguments):
        result = subprocess.run([client(program, original), *arguments], capture_output=True, encoding="utf-8")
        assert (result.returncode, result.stderr) == (0, "")
        return result.stdout

    if way == "plain":
        result = psql(empty_url, succeeds("pg_dump", "--no-comments", original))
        assert (result.returncode, result.stderr) == (0, "")
    else:
        succeeds("pg_dump", "--jobs=4", "-Fd", "-f", tmp_path / "dump", original)
        succeeds("pg_restore", "--jobs=4", "-d", empty_url, tmp_path / "dump")
    for query in CONTENT, "SELECT t::text FROM gridsql.list_tiles() AS t":
        assert run(empty_url, query) == run(original, query)
    run(empty_url, f"{ADD.format(3)}; UPDATE zone SET top = 0 WHERE id = 1")
    assert run(empty_url, FOUND) == [(2,), (3,)]
    run(empty_url, "SELECT gridsql.drop_tiles('zone', 'geom'); DROP TABLE zone")


def test_tiles_outlive_an_upgrade_and_stop_an_uninstall(server_url, original):
    with scratch_database(server_url, original.rpartition("/")[2]) as url:
        run(url, "DROP FUNCTION gridsql._tile_cut_small")
        install(engine_for(url))
        run(url, ADD.format(3))
        assert run(url, FOUND) == [(1,), (2,), (3,)]
        with pytest.raises(SchemaError, match="zone_geom_at"):
            uninstall(engine_for(url))
        run(url, "SELECT gridsql.drop_tiles('zone', 'geom')")
        uninstall(engine_for(url))
