"""With generated=False the database checks Python's cell, so a row that it accepts has the right one."""

import asyncio
import random
from decimal import Decimal

import pytest
from sqlalchemy import REAL, Double, Float, Integer, Numeric, Text, TypeDecorator, create_engine, insert, select
from sqlalchemy.dialects.postgresql import DOMAIN
from sqlalchemy.ext.asyncio import AsyncSession, create_async_engine
from sqlalchemy.orm import Session, mapped_column

from gridsql.orm import beidou3d_column, beidou_column, f9_column, f9_expression
from tests.harness.databases import changed
from tests.harness.models import model


class Degrees(TypeDecorator):
    impl = Numeric(7, 4)
    cache_ok = True


TYPES = [
    (Numeric(8, 5), Numeric(8, 5)),
    (Numeric(), Numeric()),
    (Numeric(5), Integer()),
    (Numeric(9, 6, asdecimal=False), Double()),
    (Numeric(), Double()),
    (REAL(), Float(24)),
    (Integer(), Float(53)),
    (Degrees(), Text().with_variant(REAL(), "postgresql")),
    (DOMAIN("degrees", Numeric(8, 5)), Numeric(6, 3)),
]


def points():
    """Any floats; halves, where drivers round differently; grid lines; and decimals that no float holds."""
    rng = random.Random(1)
    for _ in range(6):
        yield rng.uniform(-180, 180), rng.uniform(-89, 89)
        yield tuple(float(f"{rng.randrange(-80, 80)}.{rng.randrange(10**5):05}5") for _ in "xy")
        yield rng.randrange(-170, 170) + 0.5, rng.randrange(-80, 80) + 0.5
        yield rng.randrange(-1700, 1700) / 10, rng.randrange(-800, 800) / 10
        yield tuple(rng.randrange(1, 80) - Decimal("1e-20") for _ in "xy")


def exercise(session):
    for number, (across, up) in enumerate(TYPES):
        place = model(
            name=f"rounded_{number}",
            lng=mapped_column(across),
            lat=mapped_column(up),
            cell=f9_column("lng", "lat", generated=False),
            code=beidou_column("lng", "lat", generated=False),
            solid=beidou3d_column("lng", "lat", "id", generated=False),
            indexed=f9_expression("lng", "lat"),
        )
        place.metadata.create_all(session.connection())
        given = [{"lng": lng, "lat": lat} for lng, lat in points()]
        session.add_all(rows := [place(id=n, **point) for n, point in enumerate(given)])
        session.execute(insert(place), [{"id": 100 + n, **point} for n, point in enumerate(given)])
        session.execute(insert(place).values([{"id": 200 + n, **point} for n, point in enumerate(given[:5])]))
        for row, point in zip(rows, reversed(given), strict=True):
            row.lng, row.lat = point["lng"], point["lat"]
        session.flush()
        assert [repr((row.lng, row.lat)) for row in rows] == [repr(tuple(each.values())) for each in reversed(given)]
        computed = session.scalars(select(place.indexed).where(place.id < 100).order_by(place.id)).all()
        assert [row.cell for row in rows] == [row.indexed for row in rows] == computed


@pytest.mark.parametrize("driver", ["psycopg", "psycopg2", "asyncpg"])
def test_the_cell_is_that_of_the_rounded_coordinates(database_url, driver):
    url = changed(database_url, drivername=f"postgresql+{driver}")

    async def main():
        async with AsyncSession(engine := create_async_engine(url)) as session:
            await session.run_sync(exercise)
        await engine.dispose()

    if driver == "asyncpg":
        return asyncio.run(main())
    with Session(engine := create_engine(url)) as session:
        exercise(session)
    engine.dispose()


def test_a_float_is_stored_as_postgresql_rounds_it(session):
    place = model(
        lng=mapped_column(Numeric(8, 5)),
        x=mapped_column(Numeric(8, 5)),
        lat=mapped_column(REAL),
        y=mapped_column(REAL),
        cell=f9_column("lng", "lat", generated=False),
    )
    place.metadata.create_all(session.connection())
    session.execute(insert(place), [{"id": n, "lng": x, "x": x, "lat": y, "y": y} for n, (x, y) in enumerate(points())])
    assert set(session.execute(select(place.lng == place.x, place.lat == place.y))) == {(True, True)}
