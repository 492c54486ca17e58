"""The whole path, from install to uninstall, through each driver, directly and through PgBouncer."""

import asyncio
import shutil
import socket
import subprocess
from contextlib import suppress

import pytest
from sqlalchemy import create_engine, func, make_url, select
from sqlalchemy.exc import DBAPIError
from sqlalchemy.ext.asyncio import create_async_engine
from sqlalchemy.orm import Session

from gridsql import Box, Circle, beidou, f9, orm
from gridsql.schema import SchemaError, install, status, uninstall
from gridsql.schema.cluster import Account
from tests.harness.catalog import has_schema, wait_for
from tests.harness.databases import changed, run
from tests.harness.models import every_kind, model

# Before its version 1.21, PgBouncer in transaction mode cannot keep named prepared statements.
UNPREPARED = {
    "psycopg": {"prepare_threshold": None},
    "asyncpg": {
        "statement_cache_size": 0,
        "prepared_statement_cache_size": 0,
        "prepared_statement_name_func": lambda: "",
    },
}


@pytest.fixture
def pgbouncer(empty_url):
    program = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin") or pytest.skip("needs PgBouncer")
    url, account = make_url(empty_url), Account()
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]

    def listening():
        with suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
            return True

    with account.scratch() as folder:
        password = url.password or "unused"
        (folder / "users").write_text(f'"{url.username}" "{password}"')
        (folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host={url.query.get('host', url.host)} port={url.port or 5432}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            f"auth_type = scram-sha-256\nauth_file = {folder / 'users'}\npool_mode = transaction\n"
            # Each transaction then meets a session that remembers nothing.
            "server_reset_query_always = 1\n"
        )
        for file in folder.iterdir():
            account.give(file)
        with subprocess.Popen([program, "-q", folder / "pgbouncer.ini"], cwd=folder, **account.switch) as process:
            try:
                wait_for(listening)
                yield changed(empty_url, host="127.0.0.1", port=port, password=password, query={})
            finally:
                process.kill()


def whole_path(connection):
    install(connection.execution_options(isolation_level="AUTOCOMMIT"))
    assert status(connection.execution_options(isolation_level="READ COMMITTED")).up_to_date
    place = model(**every_kind())
    with connection.begin():
        place.metadata.create_all(connection)
    with Session(connection) as session:
        session.add_all(place(id=n, lng=179.9 + n / 20, lat=-16.5, x=30, free_key="N50J") for n in range(8))
        session.commit()
        # More runs than either driver needs to prepare a statement and PostgreSQL to plan it generically.
        for n in range(12):
            row = session.get(place, n % 8)
            assert (row.cell, row.key) == (f9.encode(row.lng, row.lat), beidou.encode(row.lng, row.lat, 7))
            for column in (place.cell, place.code, place.key, place.indexed):
                circle = Circle((row.lng + 180) % 360 - 180, -16.5, meters=100)
                assert session.scalars(select(place.id).where(column.within(circle))).all() == [row.id]
                assert session.scalar(select(func.count()).where(column.within(Box(179.93, -17, -179.93, -16)))) == 3
            session.commit()
        assert session.scalar(select(orm.func.beidou_encode(116, 40, 3))) == beidou.encode(116, 40, 3)
        session.add(place(id=9, lng=0, lat=130, filled=1, filled_code="N50J"))
        with pytest.raises(DBAPIError, match="latitude 130"):
            session.commit()
    with pytest.raises(SchemaError, match=r"^cannot uninstall gridsql, which is needed by: .*column cell of"):
        uninstall(connection)
    with connection.begin():
        place.metadata.drop_all(connection)
        uninstall(connection)


@pytest.mark.parametrize("pooled", [False, True], ids=["direct", "pgbouncer"])
@pytest.mark.parametrize("driver", ["psycopg", "psycopg_async", "asyncpg"])
def test_the_whole_path(empty_url, request, driver, pooled):
    url = changed(request.getfixturevalue("pgbouncer") if pooled else empty_url, drivername=f"postgresql+{driver}")
    arguments = UNPREPARED[driver.removesuffix("_async")] if pooled else {}

    async def run_async():
        engine = create_async_engine(url, connect_args=arguments)
        try:
            async with engine.connect() as connection:
                await connection.run_sync(whole_path)
        finally:
            await engine.dispose()

    if driver == "psycopg":
        engine = create_engine(url, connect_args=arguments)
        with engine.connect() as connection:
            whole_path(connection)
        engine.dispose()
    else:
        asyncio.run(run_async())
    assert not has_schema(empty_url)
    locks = "SELECT 1 FROM pg_locks JOIN pg_database d ON d.oid = database AND datname = current_database()"
    assert run(empty_url, f"{locks} WHERE locktype = 'advisory'") == []
