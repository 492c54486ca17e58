"""Scratch databases, and ways to reach them."""

import subprocess
import uuid
from contextlib import contextmanager

import psycopg
import pytest
from sqlalchemy import NullPool, create_engine, make_url

from gridsql.schema import install
from gridsql.schema.embedded import embedded_binaries
from gridsql.schema.local import installed_binaries, major_version
from tests.harness.servers import chosen_binaries


def changed(url, **parts):
    return make_url(url).set(**parts).render_as_string(hide_password=False)


def engine_for(url, **options):
    """An engine that keeps no connection open."""
    return create_engine(changed(url, drivername="postgresql+psycopg"), poolclass=NullPool, **options)


def run(url, statement, parameters=None):
    """Runs SQL in a session of its own, and returns the rows of its last statement."""
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement, parameters)
        while cursor.nextset():
            pass
        return None if cursor.description is None else cursor.fetchall()


def has_postgis(url):
    return bool(run(url, "SELECT 1 FROM pg_available_extensions WHERE name = 'postgis'"))


@contextmanager
def scratch_database(server_url, template="template0", options=""):
    name = f"gridsql_test_{uuid.uuid4().hex[:12]}"
    run(server_url, f"CREATE DATABASE {name} TEMPLATE {template} {options}")
    try:
        yield changed(server_url, database=name)
    finally:
        run(server_url, f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def installed_database(server_url):
    with scratch_database(server_url) as url:
        if has_postgis(url):
            run(url, "CREATE EXTENSION postgis")
        install(engine_for(url))
        yield url


def client(program, url):
    """psql, pg_dump or pg_restore of the server's own version, as no other is sure to suit it."""
    wanted = int(run(url, "SHOW server_version_num")[0][0]) // 10_000
    for folder in filter(None, (chosen_binaries(), *installed_binaries(), embedded_binaries())):
        if program == "psql" or major_version(folder / program) == wanted:
            return folder / program
    pytest.skip(f"needs {program} {wanted}")


def psql(url, script):
    command = [client("psql", url), "-X", "-q", "-v", "ON_ERROR_STOP=1", url]
    return subprocess.run(command, input=script, capture_output=True, encoding="utf-8")
