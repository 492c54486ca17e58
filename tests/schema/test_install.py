import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
from sqlalchemy import create_engine, make_url

from gridsql import f9, orm
from gridsql.schema import SchemaError, install, revisions, script, sources, status, uninstall
from tests.harness.catalog import gridsql_state, has_schema, wait_for, waiting_sessions
from tests.harness.databases import changed, engine_for, has_postgis, psql, run, scratch_database
from tests.harness.models import model
from tools.refresh import ROOT

ENCODE = "SELECT gridsql.f9_encode(121.49, 31.24)"
CELL = [(f9.encode(121.49, 31.24),)]


def test_install_commits_and_a_second_one_writes_nothing(empty_url):
    with engine_for(empty_url).connect() as connection:
        assert not status(connection).installed
        assert install(connection).up_to_date
        assert not connection.in_transaction()
        assert run(empty_url, ENCODE) == CELL
        connection.exec_driver_sql("SET TRANSACTION READ ONLY")
        assert install(connection).revision == sources.head()


def test_install_joins_the_callers_transaction_and_leaves_its_settings(empty_url):
    with engine_for(empty_url).connect() as connection:
        connection.exec_driver_sql("SET search_path = mine, public")
        install(connection)
        assert connection.exec_driver_sql("SHOW search_path").scalar() == "mine, public"
        connection.rollback()
    assert not has_schema(empty_url)


def test_the_script_leaves_what_install_leaves(installed_url, empty_url):
    if has_postgis(empty_url):
        run(empty_url, "CREATE EXTENSION postgis")
    for _ in range(2):
        result = psql(empty_url, script())
        assert (result.returncode, result.stderr) == (0, "")
        assert gridsql_state(empty_url) == gridsql_state(installed_url)


@pytest.mark.parametrize("options", [{}, {"isolation_level": "AUTOCOMMIT"}], ids=["transaction", "autocommit"])
def test_a_failed_install_leaves_nothing_and_says_why_in_a_line(empty_url, options):
    run(empty_url, "CREATE SCHEMA gridsql; CREATE FUNCTION gridsql.f9_area(cell bigint) RETURNS text RETURN 'mine'")
    with engine_for(empty_url, **options).connect() as connection:
        with pytest.raises(
            SchemaError, match=r"^cannot install gridsql: cannot change return type of existing function$"
        ):
            install(connection)
        assert not status(connection).installed
    assert run(empty_url, "SELECT count(*) FROM pg_depend WHERE refobjid = 'gridsql'::regnamespace") == [(1,)]


@pytest.mark.parametrize("options", ["", ", isolation_level='AUTOCOMMIT'"], ids=["transaction", "autocommit"])
def test_a_killed_install_leaves_nothing(empty_url, options):
    # An event trigger holds the install at its first grant, when the functions and tables have been made.
    run(
        empty_url,
        """CREATE FUNCTION hold() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_advisory_lock(1); END';
           CREATE EVENT TRIGGER hold ON ddl_command_end WHEN TAG IN ('GRANT') EXECUTE FUNCTION public.hold()""",
    )
    code = f"import sys, sqlalchemy, gridsql.schema as s; s.install(sqlalchemy.create_engine(sys.argv[1]{options}))"
    command = [sys.executable, "-c", code, changed(empty_url, drivername="postgresql+psycopg")]
    with psycopg.connect(empty_url) as holder, subprocess.Popen(command, cwd=ROOT) as process:
        holder.execute("SELECT pg_advisory_lock(1)")
        try:
            wait_for(lambda: waiting_sessions(empty_url))
        finally:
            process.kill()
    sessions = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND usename IS NOT NULL"
    wait_for(lambda: run(empty_url, sessions) == [(1,)])
    assert not has_schema(empty_url)
    assert install(engine_for(empty_url)).up_to_date


@pytest.mark.parametrize("isolation", ["read committed", "serializable"])
def test_installs_at_once_take_turns(empty_url, isolation):
    run(empty_url, f"ALTER DATABASE {make_url(empty_url).database} SET default_transaction_isolation = '{isolation}'")

    def look_then_install():
        with engine_for(empty_url).begin() as connection:
            assert connection.exec_driver_sql("SELECT to_regclass('gridsql.gridsql_version')").scalar() is None
            found = install(connection)
            model(cell=orm.f9_column("lng", "lat")).metadata.create_all(connection)
            return found

    with ThreadPoolExecutor() as pool, engine_for(empty_url).begin() as first:
        install(first)
        others = [
            pool.submit(look_then_install),
            pool.submit(install, engine_for(empty_url, isolation_level="SERIALIZABLE")),
            pool.submit(install, engine_for(empty_url, isolation_level="AUTOCOMMIT")),
        ]
        by_script = pool.submit(psql, empty_url, script())
        wait_for(lambda: waiting_sessions(empty_url) == 4)
    assert all(other.result().up_to_date for other in others)
    assert by_script.result().returncode == 0
    assert run(empty_url, "TABLE gridsql.gridsql_version") == [(sources.head(),)]


def test_an_uninstall_in_a_snapshot_from_before_the_install_says_so(empty_url):
    with engine_for(empty_url, isolation_level="REPEATABLE READ").begin() as connection:
        assert not status(connection).installed
        install(engine_for(empty_url))
        with pytest.raises(SchemaError, match="after this transaction began"):
            uninstall(connection)


def test_the_script_loads_no_framework():
    program = "import sys, gridsql.schema; gridsql.schema.script(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert "gridsql.schema.revisions" in loaded
    assert {"sqlalchemy", "alembic"}.isdisjoint(loaded)


def test_a_newer_database_is_never_taken_down(installed_url):
    run(installed_url, "UPDATE gridsql.gridsql_version SET version_num = '9000'; DROP FUNCTION gridsql.f9_neighbors")
    before = gridsql_state(installed_url)
    assert install(engine_for(installed_url)).newer
    assert psql(installed_url, script()).returncode == 0
    with pytest.raises(SchemaError, match="has revision 9000"):
        uninstall(engine_for(installed_url))
    assert "newer revision" in psql(installed_url, revisions.downgrade_statement(if_unused=False)).stderr
    assert gridsql_state(installed_url) == before


def test_a_role_with_only_create_installs_and_other_roles_use_it(empty_url, make_role):
    (owner, owner_url), (_, user_url) = make_role(), make_role()
    with pytest.raises(SchemaError, match="cannot install gridsql: permission denied for database"):
        install(engine_for(owner_url))
    run(empty_url, f"GRANT CREATE ON DATABASE {make_url(empty_url).database} TO {owner}")
    run(owner_url, "ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC")
    if postgis := has_postgis(empty_url):
        run(empty_url, "CREATE EXTENSION postgis")
    install(engine_for(owner_url))

    assert run(user_url, ENCODE) == CELL
    assert not postgis or run(user_url, "SELECT gridsql.f9_encode_point(ST_Point(121.49, 31.24))") == CELL
    assert run(user_url, "SELECT count(*) FROM gridsql.f9_band") == [(263,)]
    assert run(user_url, "SELECT count(*) FROM gridsql.beidou_place") == [(0,)]
    assert install(engine_for(user_url)).up_to_date
    assert psql(user_url, script()).returncode == 0
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        run(user_url, "DELETE FROM gridsql.f9_band")
    with pytest.raises(SchemaError, match="cannot uninstall gridsql: "):
        uninstall(engine_for(user_url))
    uninstall(engine_for(owner_url))
    assert not has_schema(empty_url)


def test_a_role_installs_into_a_schema_that_was_made_for_it(empty_url, make_role):
    owner, owner_url = make_role()
    run(empty_url, f"CREATE SCHEMA gridsql AUTHORIZATION {owner}")
    install(engine_for(owner_url))
    assert run(empty_url, ENCODE) == CELL


@pytest.mark.parametrize("by_script", [False, True], ids=["install", "script"])
def test_postgis_added_later_in_another_schema(postgis, empty_url, by_script):
    engine = engine_for(empty_url)
    assert not install(engine).postgis_functions
    run(empty_url, 'CREATE SCHEMA "My GIS"; CREATE EXTENSION postgis SCHEMA "My GIS"')
    assert not status(engine).up_to_date
    assert psql(empty_url, script()).returncode == 0 if by_script else install(engine)
    assert (status(engine).postgis, status(engine).up_to_date) == ('"My GIS"', True)
    assert run(empty_url, 'SELECT gridsql.f9_encode_point("My GIS".ST_Point(121.49, 31.24))') == CELL


def test_the_installing_sessions_objects_and_settings_change_nothing(server_url, empty_url):
    with engine_for(empty_url).begin() as connection:
        for statement in (
            "CREATE TEMP TABLE text (); CREATE TEMP TABLE float8 (); CREATE TEMP TABLE pg_proc ()",
            "CREATE TEMP TABLE f9_band (); CREATE TEMP TABLE gridsql_version ()",
            "CREATE FUNCTION public.abs(pg_catalog.float8) RETURNS pg_catalog.float8 RETURN 0",
            "SET search_path = pg_temp, public, pg_catalog; SET standard_conforming_strings = off",
            "SET extra_float_digits = -5",
        ):
            connection.exec_driver_sql(statement)
        install(connection)
    with scratch_database(server_url) as plain:
        install(engine_for(plain))
        assert gridsql_state(empty_url) == gridsql_state(plain)


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII", "EUC_CN", "WIN1252"])
def test_a_database_in_another_encoding(server_url, encoding):
    with scratch_database(server_url, options=f"ENCODING '{encoding}' LOCALE 'C'") as url:
        if has_postgis(url):
            run(url, "CREATE EXTENSION postgis")
        install(engine_for(url, client_encoding="utf8"))
        assert run(url, ENCODE) == CELL


def test_what_is_not_a_postgresql_connection_is_refused(empty_url):
    with psycopg.connect(empty_url) as connection, pytest.raises(TypeError, match=r"not psycopg\.Connection"):
        install(connection)
    with pytest.raises(SchemaError, match="needs PostgreSQL, not sqlite"):
        install(create_engine("sqlite://"))
