"""pg_restore runs with an empty search path, and may fill a user's table before any of ours."""

import subprocess

import pytest

from gridsql.schema import install, status
from tests.harness.catalog import definitions, gridsql_state
from tests.harness.databases import client, engine_for, has_postgis, psql, run, scratch_database
from tests.harness.models import every_kind, model, postgis_kinds

ROWS = "SELECT place::text FROM place ORDER BY id"


@pytest.fixture(scope="module")
def original(server_url):
    """A database with every kind of column, and with PostGIS, where there is one, off the default search path."""
    with scratch_database(server_url) as url:
        if postgis := has_postgis(url):
            run(url, "CREATE SCHEMA gis; CREATE EXTENSION postgis SCHEMA gis")
        install(engine_for(url))
        place = model(**every_kind(), **(postgis_kinds() if postgis else {}))
        with engine_for(url, connect_args={"options": "-csearch_path=public,gis"}).begin() as connection:
            place.metadata.create_all(connection)
            rows = [{"id": n, "lng": n * 1.99, "lat": n * 0.999, "x": n * 10.0} for n in range(-90, 91)]
            connection.execute(place.__table__.insert(), rows)
            connection.exec_driver_sql("UPDATE place SET free_cell = cell, free_code = code, free_key = key")
            if postgis:
                connection.exec_driver_sql("UPDATE place SET geom = ST_SetSRID(ST_Point(lng, lat), 4326)")
                connection.exec_driver_sql("UPDATE place SET shape = ST_Buffer(geom, 0.01)")
        run(url, "INSERT INTO gridsql.beidou_place (name, code) VALUES ('北京', gridsql.beidou_encode(116.4, 39.9, 5))")
        yield url


@pytest.mark.parametrize("way", ["plain", "custom", "parallel"])
def test_a_dump_restores_with_no_error(original, empty_url, tmp_path, way):
    def succeeds(program, *arguments):
        result = subprocess.run([client(program, original), *arguments], capture_output=True, encoding="utf-8")
        assert (result.returncode, result.stderr) == (0, "")
        return result.stdout

    if way == "plain":
        result = psql(empty_url, succeeds("pg_dump", original))
        assert (result.returncode, result.stderr) == (0, "")
    else:
        jobs = ["--jobs=4"] if way == "parallel" else []
        succeeds("pg_dump", *jobs, "-Fd" if jobs else "-Fc", "-f", tmp_path / "dump", original)
        succeeds("pg_restore", *jobs, "-d", empty_url, tmp_path / "dump")

    assert status(engine_for(empty_url)).up_to_date
    assert gridsql_state(empty_url) == gridsql_state(original)
    assert definitions(empty_url, "place") == definitions(original, "place")
    assert run(empty_url, ROWS) == run(original, ROWS)
    assert run(empty_url, "SELECT name FROM gridsql.beidou_place") == [("北京",)]
