from contextlib import ExitStack

import pytest
from sqlalchemy import make_url

from tests.harness.databases import installed_database
from tests.harness.servers import new_server
from tests.side_tables.scene import Scene


@pytest.fixture
def scene(kind, database_url, request):
    """A test module gives the fixture `kind`."""
    with ExitStack() as cleanup:
        yield Scene(kind, database_url, request, cleanup)


@pytest.fixture(scope="session")
def own_server():
    """A server that may crash and can publish: its URL, and the name of a database that has gridsql."""
    with new_server("wal_level=logical", "wal_retrieve_retry_interval=100ms") as url, installed_database(url) as ready:
        yield url, make_url(ready).database
