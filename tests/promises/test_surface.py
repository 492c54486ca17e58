"""A program written against a release keeps working: nothing that it can name goes or changes."""

import re

import pytest

from gridsql import orm
from tests.harness.databases import has_postgis, run, scratch_database
from tests.promises.releases import RELEASES, ROOT, unpack

SIGNATURES = """
    SELECT proname, format('%s(%s) %s %s', proname, pg_get_function_arguments(oid), pg_get_function_result(oid),
                           provolatile)
    FROM pg_proc WHERE pronamespace = 'gridsql'::regnamespace
    UNION ALL SELECT table_name, format('%s.%s %s', table_name, column_name, data_type)
    FROM information_schema.columns WHERE table_schema = 'gridsql'"""


def breaks(released, now):
    found = [f"{name} is gone" for name in released if name not in now]
    for name in released.keys() & now.keys():
        for parameter, place, by_name, default in released[name]:
            if not any(
                (parameter == new[0] and new[2] >= by_name and place in (None, new[1]) and default in (None, new[3]))
                for new in now[name]
            ):
                found.append(f"{name} has lost or changed {parameter}")
        known = {"*", "**", *(parameter[0] for parameter in released[name])}
        found += [f"{name} now needs {new[0]}" for new in now[name] if new[0] not in known and new[3] is None]
    return sorted(found)


@pytest.fixture(scope="module")
def released(release, run_with):
    return run_with(release, "surface.py")


@pytest.fixture(scope="module")
def released_sql(release, run_with, server_url):
    """The public signatures, and those of the private functions that the release's Python calls."""
    with scratch_database(server_url) as url:
        if has_postgis(url):
            run(url, "CREATE EXTENSION postgis")
        run_with(release, "program.py", "install", url)
        python = "".join(path.read_text("utf-8") for path in release.glob("gridsql/orm/**/*.py"))
        called = set(re.findall(r'(?:gridsql\.|")(_\w+)', python))
        return {text for name, text in run(url, SIGNATURES) if name[0] != "_" or name in called}


@pytest.fixture(scope="module")
def today(run_with):
    return run_with(ROOT, "surface.py")


def test_no_python_name_argument_command_flag_or_route_is_gone(released, today):
    assert breaks(released, today) == []


def test_nothing_becomes_public_by_accident(newest_release, run_with, today):
    """A new module has an underscore unless the manual lists it, and the manual has each new name."""
    new = today.keys() - run_with(newest_release, "surface.py").keys()
    manual = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    modules = [name.removeprefix("import ") for name in new if name.startswith("import ")]
    assert [path for path in modules if f"\n| `{path}`" not in manual and not path.startswith("gridsql.django.")] == []
    names = [name for name in new if re.fullmatch(r"[a-z0-9.]+\.\w+", name)]
    assert [name for name in names if not re.search(rf"\b{name.rpartition('.')[2]}\b", manual)] == []


def test_a_moved_module_gives_the_same_objects():
    from gridsql.orm.knn import select_nearest
    from gridsql.orm.tiles.declaring import Tiles

    assert (select_nearest, Tiles, orm.types.F9Index) == (orm.select_nearest, orm.Tiles, orm.F9Index)
    with pytest.raises(ModuleNotFoundError):
        import gridsql.orm.never  # noqa: F401


def test_a_planted_break_of_each_kind_is_seen(run_with, tmp_path):
    released = run_with(unpack(RELEASES["format-1"], tmp_path), "surface.py")
    for path, old, new in [
        ("gridsql/__init__.py", '    "dwithin",\n', ""),
        ("gridsql/orm/knn.py", "*, k: int = 1", "*, count: int"),
        ("gridsql/beidou/keys.py", "level: int = 10", "level: int = 9"),
        ("gridsql/orm/comparator.py", "def near(", "def close("),
        ("gridsql/orm/func.py", '"f9_position", "lng lat"', '"f9_position", "lat lng"'),
        ("gridsql/cli/app.py", "app.command()(installing.sql)\n", ""),
        ("gridsql/cli/app.py", '"--version"', '"--release"'),
        ("examples/checkins/app.py", "/api/nearby", "/api/near"),
    ]:
        (tmp_path / path).write_text((tmp_path / path).read_text("utf-8").replace(old, new), "utf-8")
    assert set(breaks(released, run_with(tmp_path, "surface.py"))) >= {
        "gridsql.dwithin is gone",
        "gridsql.orm.nearest has lost or changed k",
        "gridsql.orm.nearest now needs count",
        "gridsql.beidou.encode_key has lost or changed level",
        "gridsql.orm.F9Index.comparator_factory.near is gone",
        "gridsql.orm.func.f9_position has lost or changed lng",
        "$ gridsql sql is gone",
        "$ gridsql  has lost or changed --version",
        "checkins: get /api/nearby is gone",
    }


def test_no_sql_signature_is_gone_and_a_planted_break_is_seen(released_sql, installed_url):
    def gone():
        return sorted(released_sql - {text for _, text in run(installed_url, SIGNATURES)})

    assert gone() == []
    run(installed_url, "DROP FUNCTION gridsql.beidou_expand; ALTER FUNCTION gridsql._f9_owned RENAME TO _other")
    assert [text.partition("(")[0] for text in gone()] == ["_f9_owned", "beidou_expand"]


def test_no_released_revision_is_amended(release):
    for path in release.glob("migrations/[0-9]*"):
        assert (ROOT / "migrations" / path.name).read_text("utf-8") == path.read_text("utf-8")


def test_without_history_the_tests_skip_and_say_why(tmp_path):
    with pytest.raises(pytest.skip.Exception, match="5852fd8 from git history"):
        unpack(RELEASES["format-1"], tmp_path, repository=tmp_path)
