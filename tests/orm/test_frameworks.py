"""Cell columns in SQLModel, in dataclasses, under asyncio, and on a database that is not PostgreSQL."""

import asyncio
from dataclasses import asdict
from typing import Annotated, ClassVar

import pytest
from sqlalchemy import Column, Double, ForeignKey, Integer, MetaData, Table, create_engine, inspect, select
from sqlalchemy.ext.asyncio import AsyncSession, create_async_engine
from sqlalchemy.orm import DeclarativeBase, Mapped, MappedAsDataclass, mapped_column, registry
from sqlmodel import Field, SQLModel

from gridsql import Box, GridError, beidou, f9
from gridsql.orm import F9Index, beidou_column, f9_column, f9_expression, f9_position_column
from tests.harness.databases import changed
from tests.harness.models import model

HERE, THERE = {"lng": 121.49, "lat": 31.24}, {"lng": -73.98, "lat": 40.75}
BOX = Box(121, 31, 122, 32)


@pytest.fixture
def sqlmodel_base():
    class Base(SQLModel, registry=registry()):
        pass

    return Base


def test_sqlmodel_takes_the_column(session, sqlmodel_base):
    class Place(sqlmodel_base, table=True):
        id: int | None = Field(default=None, primary_key=True)
        lng: float
        lat: float
        cell: int | None = Field(default=None, sa_column=f9_column("lng", "lat").column)
        code: str | None = Field(default=None, sa_column=beidou_column("lng", "lat", level=5, generated=False).column)
        indexed: ClassVar = f9_expression("lng", "lat")

    Place.metadata.create_all(session.connection())
    session.add(place := Place(**THERE))
    session.flush()
    place.sqlmodel_update(HERE)
    session.flush()
    assert place.model_dump() == {"id": 1, **HERE, "cell": f9.encode(**HERE), "code": beidou.encode(**HERE, level=5)}
    for cell in (Place.cell, Place.code, Place.indexed):
        assert session.scalars(select(Place).where(cell.within(BOX))).all() == [place]
    indexes = {index["name"] for index in inspect(session.connection()).get_indexes("place")}
    assert indexes == {"ix_place_cell", "ix_place_code", "ix_place_indexed"}


@pytest.mark.parametrize("field", [lambda column: Field(default=None, sa_column=column), lambda column: column])
def test_sqlmodel_without_dot_column_is_refused(sqlmodel_base, field):
    with pytest.raises(GridError, match=r"Place\.cell a plain column.*\.column"):

        class Place(sqlmodel_base, table=True):
            id: int = Field(primary_key=True)
            cell: int | None = field(f9_column("lng", "lat"))


def test_a_dataclass_needs_no_cell_wherever_it_is_declared(session):
    class Base(MappedAsDataclass, DeclarativeBase):
        pass

    class Located(MappedAsDataclass):
        cell: Mapped[int] = f9_column("lng", "lat")
        indexed = f9_expression("lng", "lat")

    class Place(Located, Base):
        __tablename__ = "place"
        filled: Mapped[int] = f9_column("lng", "lat", generated=False)
        position: Mapped[int] = f9_position_column("lng", "lat")
        hidden: Mapped[int] = f9_column("lng", "lat", init=False)
        id: Mapped[int] = mapped_column(primary_key=True)
        lng: Mapped[float]
        lat: Mapped[float]

    Base.metadata.create_all(session.connection())
    session.add_all(places := [Place(1, 121.49, 31.24), Place(2, **HERE, cell=None, filled=None)])
    session.flush()
    cells = dict.fromkeys(("cell", "filled", "hidden"), f9.encode(**HERE))
    for n, place in enumerate(places, 1):
        assert asdict(place) == {"id": n, **HERE, **cells, "position": f9.position(**HERE)}
        assert place.indexed == place.cell


def test_an_annotation_serves_a_plain_model_with_no_warning(base, recwarn):
    class Place(base):
        __tablename__ = "place"
        id: Mapped[int] = mapped_column(primary_key=True)
        cell: Mapped[Annotated[int, f9_column("lng", "lat", generated=False)]]

    assert Place.__table__.c.cell.default is not None
    assert list(recwarn) == []


@pytest.mark.parametrize("driver", ["asyncpg", "psycopg"])
def test_a_moved_rows_cell_is_read_after_a_flush_with_no_await(database_url, base, driver):
    class Thing(base):
        __tablename__ = "thing"
        id: Mapped[int] = mapped_column(primary_key=True)
        name: Mapped[str | None]

    class Place(Thing):
        __tablename__ = "place"
        id: Mapped[int] = mapped_column(ForeignKey("thing.id"), primary_key=True)
        lng: Mapped[float]
        lat: Mapped[float]
        cell: Mapped[int] = f9_column("lng", "lat")
        filled: Mapped[int] = f9_column("lng", "lat", generated=False)
        position: Mapped[int] = f9_position_column("lng", "lat")

    async def main():
        engine, seen = create_async_engine(changed(database_url, drivername=f"postgresql+{driver}")), []
        async with AsyncSession(engine) as session:
            await session.run_sync(lambda sync: base.metadata.create_all(sync.connection()))
            session.add(place := Place())
            for change in (HERE, THERE, {"name": "renamed"}):
                for key, value in change.items():
                    setattr(place, key, value)
                await session.flush()
                seen.append((place.cell, place.filled, place.position))
        await engine.dispose()
        return seen

    assert asyncio.run(main()) == [(f9.encode(**at), f9.encode(**at), f9.position(**at)) for at in (HERE, THERE, THERE)]


def test_other_models_and_an_explicit_choice_keep_their_eager_defaults():
    plain, chosen = model(), model(cell=f9_column("lng", "lat"), __mapper_args__={"eager_defaults": False})
    assert [inspect(type(each())).eager_defaults for each in (plain, chosen)] == ["auto", False]


@pytest.mark.parametrize("kind", [f9_column, f9_expression, f9_position_column, lambda *_: mapped_column(F9Index)])
def test_sqlite_is_told_of_postgresql_before_any_table_is_made(kind):
    engine, place = create_engine("sqlite://"), model(cell=kind("lng", "lat"))
    Table("a_first", place.metadata, Column("id", Integer))
    for create in (place.metadata.create_all, place.__table__.create):
        with pytest.raises(GridError, match=r"table place uses gridsql, which needs PostgreSQL.* is sqlite"):
            create(engine)
    assert inspect(engine).get_table_names() == []


def test_sqlite_still_serves_other_tables():
    engine = create_engine("sqlite://")
    Table("other", MetaData(), Column("lng", Double)).metadata.create_all(engine)
    assert inspect(engine).get_table_names() == ["other"]
