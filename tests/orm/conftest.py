import random

import pytest
import shapely
from sqlalchemy import insert, text
from sqlalchemy.orm import DeclarativeBase, Session

from tests.orm.world import GEOMETRIES, WGS84, Spot, Visit, Zone, copy_points, make_points


@pytest.fixture(scope="session")
def points():
    return make_points()


@pytest.fixture(scope="session")
def visits(points):
    """Some of the spots, each moved by up to 60 m, and the awkward places."""
    rng = random.Random(3)
    chosen = points.T[rng.sample(range(15_000), 250) + rng.sample(range(points.shape[1]), 50)].tolist()
    moved = [WGS84.fwd(x, y, rng.uniform(0, 360), rng.uniform(0, 60))[:2] for x, y in chosen]
    return [*moved, (0.0, 0.0), (180.0, 10.05), (-180.0, 10.0), (286.005, 40.5), (77.0, -90.0), (100.0, 88.0)]


@pytest.fixture(scope="session")
def world(engine, points, visits):
    """The tables spot and visit, each with one more row that has no location."""
    with engine.begin() as connection:
        for table, rows in ((Spot.__table__, points.T.tolist()), (Visit.__table__, visits)):
            table.create(connection)
            copy_points(connection, table.name, [(-1, None, 40.0), *((n, *row) for n, row in enumerate(rows))])
            connection.execute(text(f"ANALYZE {table.name}"))
    return engine


@pytest.fixture(scope="session")
def zones(world, postgis):
    with world.begin() as connection:
        Zone.__table__.create(connection)
        rows = [
            {"name": name, "geom": shapely.to_wkb(shapely.set_srid(geometry, 4326), hex=True, include_srid=True)}
            for name, geometry in GEOMETRIES.items()
        ]
        connection.execute(insert(Zone), [*rows, {"name": "nowhere", "geom": None}])
        connection.execute(text("ANALYZE zone"))


@pytest.fixture
def session(engine):
    """Whatever a test does here, new tables too, is rolled back."""
    with Session(engine) as session:
        yield session


@pytest.fixture
def base():
    return type("Base", (DeclarativeBase,), {})
