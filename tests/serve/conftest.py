import pytest
from sqlalchemy import create_engine, insert

from tests.harness.databases import changed, scratch_database
from tests.serve.shops import SHOPS, Base, Shop


@pytest.fixture(scope="module")
def shops_url(server_url, installed_template):
    with scratch_database(server_url, installed_template) as url:
        yield url


@pytest.fixture(scope="module")
def shops(shops_url):
    """An engine on a database that has the table of `Shop`."""
    engine = create_engine(changed(shops_url, drivername="postgresql+psycopg"))
    Base.metadata.create_all(engine)
    with engine.begin() as connection:
        connection.execute(insert(Shop), SHOPS)
    yield engine
    engine.dispose()
