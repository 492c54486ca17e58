import csv
import os
import uuid
from pathlib import Path

import psycopg
import pytest
from hypothesis import settings
from sqlalchemy import NullPool, create_engine, make_url

from gridsql.schema import install

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=100)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def database_url():
    """A scratch database with gridsql installed, and PostGIS where the server has it, as a libpq URL."""
    server = os.environ["GRIDSQL_TEST_URL"]
    name = f"gridsql_test_{uuid.uuid4().hex[:12]}"
    with psycopg.connect(server, autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name}")
        try:
            url = make_url(server).set(database=name).render_as_string(hide_password=False)
            with psycopg.connect(url) as connection:
                if connection.execute("SELECT FROM pg_available_extensions WHERE name = 'postgis'").rowcount:
                    connection.execute("CREATE EXTENSION postgis")
            install(create_engine(make_url(url).set(drivername="postgresql+psycopg"), poolclass=NullPool))
            yield url
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture(scope="session")
def db(database_url):
    """A psycopg connection in autocommit. Its search path is empty, so an unqualified name in our SQL fails."""
    with psycopg.connect(database_url, autocommit=True) as connection:
        connection.execute("SET search_path = ''")
        yield connection


@pytest.fixture(scope="session")
def engine(database_url):
    engine = create_engine(make_url(database_url).set(drivername="postgresql+psycopg"))
    yield engine
    engine.dispose()


@pytest.fixture(scope="session")
def postgis(db):
    """Skips the test where the server has no PostGIS. Where it has, PostGIS is in the schema `public`."""
    if not db.execute("SELECT FROM pg_extension WHERE extname = 'postgis'").rowcount:
        pytest.skip("needs PostGIS")


@pytest.fixture(scope="session")
def conformance():
    """Reads a file of outside expected values as a list of dicts."""
    folder = os.environ.get("GRIDSQL_CONFORMANCE_DIR")
    if not folder:
        pytest.skip("GRIDSQL_CONFORMANCE_DIR is not set")
    return lambda name: list(csv.DictReader((Path(folder) / name).read_text("utf-8").splitlines()))
