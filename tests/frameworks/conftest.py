import pytest
from sqlalchemy import create_engine, make_url
from sqlalchemy.orm import Session

from tests.frameworks.town import Area, Base, Shop, Stop, Zone, rows
from tests.harness.databases import has_postgis, scratch_database


@pytest.fixture(scope="session")
def town_url(server_url, installed_template):
    """A database with the tables of town.py."""
    with scratch_database(server_url, installed_template) as url:
        engine = create_engine(make_url(url).set(drivername="postgresql+psycopg"))
        models = [Shop, Stop, Area, *([Zone] if has_postgis(url) else [])]
        Base.metadata.create_all(engine, [model.__table__ for model in models])
        with Session(engine) as session:
            session.add_all(row for model in models for row in rows(model))
            session.commit()
        engine.dispose()
        yield make_url(url)


@pytest.fixture(scope="session", params=["psycopg", "psycopg2"])
def town_engine(request, town_url):
    engine = create_engine(town_url.set(drivername=f"postgresql+{request.param}"))
    yield engine
    engine.dispose()


@pytest.fixture
def town(town_engine):
    """A session on each driver, which is rolled back."""
    with Session(town_engine) as session:
        yield session
