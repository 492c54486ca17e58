import csv
import os
import re
import shutil
from pathlib import Path

import psycopg
import pytest
from hypothesis import settings
from sqlalchemy import create_engine, make_url

from tests.harness.databases import installed_database, scratch_database
from tests.harness.servers import chosen_binaries, server

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=100)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI, a test fails if it is skipped for want of something that CI installs."""
    report = yield
    if os.environ.get("CI", "").lower() in ("true", "1") and report.skipped and isinstance(report.longrepr, tuple):
        bare = os.environ.get("GRIDSQL_TEST_SERVER") == "embedded" or chosen_binaries()
        if re.search("pgbouncer|chromium|pg_dump" + ("" if bare else "|postgis|icu"), report.longrepr[2], re.I):
            report.outcome, report.longrepr = "failed", f"CI may not skip this test. {report.longrepr[2]}"
    return report


@pytest.fixture(scope="session")
def server_url():
    """A superuser's libpq URL. Make scratch databases through it, and change nothing in its own database."""
    with server() as url:
        yield url


@pytest.fixture(scope="session")
def database_url(server_url):
    """A scratch database with gridsql installed, and PostGIS where the server has it, as a libpq URL."""
    with installed_database(server_url) as url:
        yield url


@pytest.fixture
def empty_url(server_url):
    """A database for this test alone, with neither gridsql nor PostGIS, as a libpq URL."""
    with scratch_database(server_url) as url:
        yield url


@pytest.fixture(scope="session")
def installed_template(server_url):
    with installed_database(server_url) as url:
        yield make_url(url).database


@pytest.fixture
def installed_url(server_url, installed_template):
    """Like `database_url`, but for this test alone."""
    with scratch_database(server_url, installed_template) as url:
        yield url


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


@pytest.fixture(scope="session")
def chromium():
    """The path of Chromium."""
    return shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("needs Chromium")
