"""What users stored with a release opens whole, and both that release and this package give the answers it gave."""

import subprocess
from types import SimpleNamespace

import pytest
from sqlalchemy import make_url

from gridsql.schema import install, script, status
from tests.harness.calls import calls, results
from tests.harness.catalog import definitions, gridsql_state
from tests.harness.databases import client, engine_for, has_postgis, psql, run, scratch_database
from tests.promises.releases import ROOT


@pytest.fixture(scope="module")
def old(release, run_with, server_url):
    """A database that the release filled, and what it answered."""
    with scratch_database(server_url) as url:
        if has_postgis(url):
            run(url, "CREATE EXTENSION postgis")
        has_tiles = has_postgis(url) and (release / "sql/postgis/tiles").exists()
        programs = ["program.py", *["program_of_tiles.py"] * has_tiles]
        for program in programs:
            run_with(release, program, "fill", url)

        def ask(package, database):
            return {name: rows for each in programs for name, rows in run_with(package, each, "ask", database).items()}

        answers, tables = ask(release, url), definitions(url, "place")
        yield SimpleNamespace(url=url, ask=ask, answers=answers, tables=tables, results=results(url, calls(url)))


@pytest.fixture(scope="module")
def upgraded(old, server_url):
    with scratch_database(server_url, make_url(old.url).database) as url:
        assert not status(engine_for(url)).up_to_date
        install(engine_for(url))
        yield url


def differing(expected, found):
    return [name for name in expected if found[name] != expected[name]]


def test_an_upgrade_in_place_equals_a_fresh_install_and_keeps_every_answer(old, upgraded, release, database_url):
    assert gridsql_state(upgraded) == gridsql_state(database_url)
    assert definitions(upgraded, "place") == old.tables
    assert differing(old.results, results(upgraded, old.results)) == []
    for package in (release, ROOT):
        assert differing(old.answers, old.ask(package, upgraded)) == []


def test_a_dump_of_the_release_restores_and_upgrades_offline(old, release, empty_url, database_url):
    dump = subprocess.run([client("pg_dump", old.url), old.url], capture_output=True, encoding="utf-8", check=True)
    for sql in (dump.stdout, script()):
        result = psql(empty_url, sql)
        assert (result.returncode, result.stderr) == (0, "")
    assert gridsql_state(empty_url) == gridsql_state(database_url)
    for package in (release, ROOT):
        assert differing(old.answers, old.ask(package, empty_url)) == []


def test_a_planted_break_is_seen(old, upgraded, release, server_url):
    with scratch_database(server_url, make_url(upgraded).database) as url:
        run(
            url,
            """CREATE OR REPLACE FUNCTION gridsql._f9_strip_end(lat float8, meters float8) RETURNS bigint RETURN 0;
               CREATE OR REPLACE FUNCTION gridsql.f9_to_pluscode(cell bigint) RETURNS text RETURN 'wrong'""",
        )
        assert "f9_to_pluscode" in "".join(differing(old.results, results(url, old.results)))
        with pytest.raises(AssertionError, match="cell near"):
            old.ask(release, url)
