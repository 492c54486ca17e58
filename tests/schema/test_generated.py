"""What is generated from sql/ is not stale."""

import shutil

import pytest

from gridsql.schema import install, revisions, sources
from tests.harness.databases import engine_for, has_postgis
from tools.reference import POSTGIS_HEADING, reference
from tools.refresh import ROOT, seal


def test_the_newest_revision_is_for_this_sql():
    assert revisions.history()[-1].digest == sources.digest(), (
        "sql/ has changed, and installed databases would never get the change. "
        "Run `make revision`, or `make refresh` if no one has installed the newest revision yet."
    )


def test_the_sql_reference_is_current(empty_url):
    page = (ROOT / "docs" / "sql-reference.md").read_text("utf-8")
    postgis = has_postgis(empty_url)
    with engine_for(empty_url).begin() as connection:
        current = reference(connection, postgis=postgis) == (page if postgis else page.partition(POSTGIS_HEADING)[0])
    assert current, "docs/sql-reference.md is stale. Run `make refresh`."


def test_a_public_function_must_have_a_comment(empty_url):
    with engine_for(empty_url).begin() as connection:
        install(connection)
        connection.exec_driver_sql("CREATE FUNCTION gridsql.bare() RETURNS integer RETURN 1")
        with pytest.raises(ValueError, match=r"no COMMENT ON: .*bare\(\)"):
            reference(connection, postgis=False)


def test_the_digest_follows_code_and_not_comments(tmp_path, monkeypatch):
    before = sources.digest()
    folder = shutil.copytree(sources.resource("sql"), tmp_path / "sql")
    monkeypatch.setattr(sources, "resource", lambda name: folder)
    with (folder / "coordinates.sql").open("a") as file:
        print("-- A remark.", file=file, flush=True)
        assert sources.digest() == before
        print("SELECT 1;", file=file, flush=True)
        assert sources.digest() != before


def test_a_new_revision_is_written_only_for_changed_sql(tmp_path):
    first = shutil.copy(sources.resource("migrations") / "0001_install.py", tmp_path)
    assert str(seal(tmp_path, "aaaa1", new_revision=False)) == first
    assert str(seal(tmp_path, "aaaa1", new_revision=True)) == first
    assert 'down_revision = "0001"\ndigest = "bbbb2"' in seal(tmp_path, "bbbb2", new_revision=True).read_text()
