"""Whatever a developer does to sql/, an upgrade ends as a fresh install does, and what users made is untouched."""

import shutil

import pytest

from gridsql import f9
from gridsql.cli import main
from gridsql.schema import SchemaError, install, script, sources, status, uninstall
from tests.harness.catalog import definitions, gridsql_state, has_schema
from tests.harness.databases import engine_for, psql, run, scratch_database
from tools.refresh import seal

FUNCTION = "\nCREATE OR REPLACE FUNCTION gridsql."
BEFORE = FUNCTION.join(
    [
        "",
        "_step(n integer) RETURNS integer IMMUTABLE RETURN n + 1;",
        "_old_name() RETURNS integer IMMUTABLE RETURN 1;",
        "kept(n integer) RETURNS bigint IMMUTABLE RETURN gridsql._step(n) + gridsql._old_name();",
        "result() RETURNS integer RETURN 1;",
        "named(a integer) RETURNS integer RETURN a;",
        "optional(a integer) RETURNS integer RETURN a;",
        "_kind(a bigint) RETURNS text RETURN 'bigint';",
        "binds() RETURNS text RETURN gridsql._kind(1);",
        "_kind(a integer) RETURNS text RETURN 'integer';",
    ]
)
AFTER = (
    BEFORE.replace("_step(n integer) RETURNS integer", "_step(n integer) RETURNS bigint")
    .replace("_old_name", "_new_name")
    .replace("result() RETURNS integer RETURN 1", "result() RETURNS text RETURN '%s :a'")
    .replace("named(a integer) RETURNS integer RETURN a", "named(b integer) RETURNS integer RETURN b")
    .replace("optional(a integer)", "optional(a integer, b integer DEFAULT 0)")
)
USERS = """
    CREATE TABLE t (n integer, kept bigint GENERATED ALWAYS AS (gridsql.kept(n)) STORED);
    CREATE INDEX ON t (gridsql.kept(n + 1));
    CREATE VIEW v AS SELECT gridsql.kept(n) FROM t;
    INSERT INTO t VALUES (1)"""


@pytest.fixture
def release(tmp_path, monkeypatch):
    """Makes the package a later release, with this SQL in a file of its own and this step in its revision."""
    for name in ("sql", "migrations"):
        shutil.copytree(sources.resource(name), tmp_path / name)
    monkeypatch.setattr(sources, "resource", lambda name: tmp_path / name)

    def release(sql, step=None):
        (tmp_path / "sql" / "later.sql").write_text(sql)
        revision = seal(tmp_path / "migrations", sources.digest(), new_revision=True)
        if step:
            revision.write_text(f"{revision.read_text()}    op.execute({step!r})\n")

    return release


def upgrade(url, by_script):
    assert not status(engine_for(url)).up_to_date
    if by_script:
        result = psql(url, script())
        assert (result.returncode, result.stderr) == (0, "")
    else:
        install(engine_for(url))
    assert status(engine_for(url)).up_to_date


@pytest.mark.parametrize("by_script", [False, True], ids=["install", "script"])
def test_any_change_of_a_function_upgrades_to_a_fresh_install(server_url, empty_url, release, by_script):
    release(BEFORE)
    install(engine_for(empty_url))
    run(empty_url, USERS)
    table = definitions(empty_url, "t")
    release(AFTER)
    upgrade(empty_url, by_script)
    with scratch_database(server_url) as fresh:
        install(engine_for(fresh))
        assert gridsql_state(empty_url) == gridsql_state(fresh)
    calls = "SELECT gridsql.result(), gridsql.named(b => 2), gridsql.optional(3), gridsql.binds()"
    assert run(empty_url, calls) == [("%s :a", 2, 3, "bigint")]
    assert definitions(empty_url, "t") == table
    assert run(empty_url, "INSERT INTO t VALUES (2); TABLE v") == [(3,), (4,)]
    run(empty_url, "DROP TABLE t CASCADE")
    uninstall(engine_for(empty_url))
    assert not has_schema(empty_url)


def test_every_step_runs_before_the_newest_sql(server_url, empty_url, release):
    def version(column):
        table = f"CREATE TABLE IF NOT EXISTS gridsql._later ({column} integer);"
        return f"{table}{FUNCTION}later() RETURNS integer RETURN (SELECT {column} FROM gridsql._later);"

    release(version("a"))
    install(engine_for(empty_url))
    run(empty_url, "INSERT INTO gridsql._later VALUES (7)")
    release(version("b"), "ALTER TABLE gridsql._later RENAME a TO b")
    release(version("c"), "ALTER TABLE gridsql._later RENAME b TO c")
    upgrade(empty_url, by_script=False)
    assert run(empty_url, "SELECT gridsql.later()") == [(7,)]
    with scratch_database(server_url) as fresh:
        install(engine_for(fresh))
        assert gridsql_state(empty_url) == gridsql_state(fresh)


@pytest.mark.parametrize(
    ("sql", "name"),
    [
        ("VIEW v AS SELECT gridsql._old_name()", r"view public\.v"),
        ("TABLE t (c text GENERATED ALWAYS AS (gridsql._old_name()) STORED)", r"column c of table public\.t"),
    ],
    ids=["view", "generated column"],
)
def test_an_upgrade_that_would_drop_what_a_user_calls_is_refused_whole(empty_url, release, sql, name):
    release(BEFORE)
    install(engine_for(empty_url))
    run(empty_url, f"CREATE {sql}")
    before = gridsql_state(empty_url)
    release(AFTER)
    with pytest.raises(SchemaError, match=rf"in use: .*{name} needs gridsql\._old_name\(\)$"):
        install(engine_for(empty_url))
    assert gridsql_state(empty_url) == before


def test_an_upgrade_keeps_grants_owners_and_users_functions(empty_url, make_role, release):
    (owner, owner_url), (reader, _) = make_role(), make_role()
    run(empty_url, f"CREATE SCHEMA gridsql AUTHORIZATION {owner}")
    release(BEFORE)
    install(engine_for(owner_url))
    run(
        owner_url,
        f"""REVOKE ALL ON gridsql.beidou_place FROM PUBLIC; REVOKE ALL ON SCHEMA gridsql FROM PUBLIC;
            REVOKE ALL ON FUNCTION gridsql.kept, gridsql.result, gridsql.optional FROM PUBLIC;
            GRANT EXECUTE ON FUNCTION gridsql.result TO {reader};
            CREATE FUNCTION gridsql.f9_area(mine point) RETURNS text RETURN 'mine'""",
    )
    release(AFTER)
    upgrade(empty_url, by_script=False)  # As a superuser.
    may = f"""SELECT has_table_privilege('{reader}', 'gridsql.beidou_place', 'SELECT'),
                     has_schema_privilege('{reader}', 'gridsql', 'USAGE'),
                     ARRAY(SELECT proname::text FROM pg_proc WHERE pronamespace = 'gridsql'::regnamespace
                           AND NOT has_function_privilege('{reader}', oid, 'EXECUTE') ORDER BY 1),
                     has_function_privilege('public', 'gridsql.result()', 'EXECUTE'), gridsql.f9_area(point(0, 0))"""
    assert run(empty_url, may) == [(False, False, ["kept", "optional"], False, "mine")]
    release(BEFORE + "SELECT 1;")
    upgrade(owner_url, by_script=False)


def test_status_names_what_differs_and_install_repairs_it(installed_url, capsys):
    fresh = gridsql_state(installed_url)
    run(
        installed_url,
        """CREATE OR REPLACE FUNCTION gridsql.f9_to_pluscode(cell bigint) RETURNS text RETURN 'wrong';
           ALTER FUNCTION gridsql.wrap_longitude(float8) VOLATILE;
           DROP FUNCTION gridsql.beidou_expand; DROP TABLE gridsql.f9_band""",
    )
    assert status(engine_for(installed_url)).differences == (
        "function beidou_expand(text) is missing",
        "function f9_to_pluscode(int8) has changed",
        "function wrap_longitude(float8) has changed",
        "table f9_band is missing",
    )
    assert main(["status", "--url", installed_url]) == 3
    assert "beidou_expand(text) is missing" in capsys.readouterr().out
    upgrade(installed_url, by_script=True)
    assert gridsql_state(installed_url) == fresh


def test_status_is_the_same_under_any_setting_and_leaves_them(database_url):
    settings = {"quote_all_identifiers": "on", "search_path": "gridsql,public", "extra_float_digits": "-9"}
    options = " ".join(f"-c{name}={value}" for name, value in settings.items())
    with engine_for(database_url, connect_args={"options": options}).begin() as connection:
        assert status(connection).up_to_date
        assert {name: connection.exec_driver_sql(f"SHOW {name}").scalar() for name in settings} == settings


def test_install_follows_postgis_to_another_schema_and_out(postgis, installed_url):
    run(
        installed_url,
        """CREATE TABLE t (geom geometry, cell bigint GENERATED ALWAYS AS (gridsql.f9_encode_point(geom)) STORED);
           UPDATE pg_extension SET extrelocatable = true WHERE extname = 'postgis';
           CREATE SCHEMA gis; ALTER EXTENSION postgis SET SCHEMA gis""",
    )
    assert status(engine_for(installed_url)).differences == ("PostGIS has been added, moved or removed",)
    upgrade(installed_url, by_script=False)
    insert = "INSERT INTO t VALUES (gis.ST_Point(121.49, 31.24)) RETURNING cell"
    assert run(installed_url, insert) == [(f9.encode(121.49, 31.24),)]
    run(installed_url, "DROP TABLE t; DROP EXTENSION postgis CASCADE")
    upgrade(installed_url, by_script=False)
    assert run(installed_url, "SELECT proname FROM pg_proc WHERE prosrc ~ 'gis[.]ST_'") == []


def test_tiles_outlive_an_upgrade_and_a_move_of_postgis_and_uninstall_names_them(postgis, installed_url, release):
    run(
        installed_url,
        """CREATE TABLE zone (id integer PRIMARY KEY, geom geometry); SELECT gridsql.create_tiles('zone', 'geom');
           INSERT INTO zone VALUES (1, 'POLYGON((0 0, 2 0, 0 2, 0 0))');
           UPDATE pg_extension SET extrelocatable = true WHERE extname = 'postgis';
           CREATE SCHEMA gis; ALTER EXTENSION postgis SET SCHEMA gis""",
    )
    release(BEFORE)
    upgrade(installed_url, by_script=False)
    run(installed_url, "INSERT INTO zone VALUES (2, 'POLYGON((2 2, 2 0, 0 2, 2 2))')")
    assert run(installed_url, "SELECT id FROM zone_geom_at(1, 1) ORDER BY 1") == [(1,), (2,)]
    assert run(installed_url, "SELECT id FROM zone_geom_meeting('LINESTRING(1.5 1.5, 3 3)'::gis.geometry)") == [(2,)]
    with pytest.raises(SchemaError, match=r"needed by: .*zone_geom_at"):
        uninstall(engine_for(installed_url))
