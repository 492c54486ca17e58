import pytest
from sqlalchemy.orm import Session

from tests.harness.databases import engine_for, run, scratch_database


@pytest.fixture(scope="package")
def totals_url(server_url, installed_template):
    with scratch_database(server_url, installed_template) as url:
        yield url


@pytest.fixture
def session(totals_url):
    """All that it does is rolled back."""
    with Session(engine_for(totals_url)) as session:
        yield session


@pytest.fixture
def connection(session):
    return session.connection()


@pytest.fixture
def committing(totals_url):
    """An engine for a test that commits. Its tables go to a schema that is dropped afterwards."""
    run(totals_url, "CREATE SCHEMA own")
    yield engine_for(totals_url, connect_args={"options": "-c search_path=own,public -c lock_timeout=2s"})
    run(totals_url, "DROP SCHEMA own CASCADE")
