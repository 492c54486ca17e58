"""However SQLAlchemy rewrites a predicate for another alias of its table, the cell and its source go together."""

from types import SimpleNamespace

import pytest
from sqlalchemy import Double, ForeignKey, Integer, delete, exists, func, select, union_all, update
from sqlalchemy.exc import InvalidRequestError
from sqlalchemy.ext.declarative import AbstractConcreteBase, ConcreteBase
from sqlalchemy.orm import (
    DeclarativeBase,
    Mapped,
    MappedAsDataclass,
    Session,
    aliased,
    column_property,
    contains_eager,
    joinedload,
    lazyload,
    mapped_column,
    query_expression,
    relationship,
    selectinload,
    subqueryload,
    with_expression,
    with_loader_criteria,
    with_polymorphic,
)

from gridsql import Box
from gridsql.orm import beidou_expression, f9_column, f9_expression

BOX = Box(116, 39, 117, 40)
KINDS = {
    "f9_column": lambda: f9_column("lng", "lat"),
    "beidou_expression": lambda: beidou_expression("lng", "lat", level=6),
    "f9_expression": lambda: f9_expression("lng", "lat"),
}


@pytest.fixture(scope="module", params=KINDS)
def m(request, engine):
    """Each odd place is in the box, and has the even one before it as its parent. 3 and 4 are shops, 5 and 6 kiosks."""

    class Base(DeclarativeBase):
        pass

    class Located:
        lng: Mapped[float]
        lat: Mapped[float]
        cell = KINDS[request.param]()

    class Place(Located, Base):
        __tablename__ = "adapted"
        __mapper_args__ = {"polymorphic_on": "kind", "polymorphic_identity": "place"}  # noqa: RUF012
        id: Mapped[int] = mapped_column(primary_key=True)
        kind: Mapped[str]
        parent_id: Mapped[int | None] = mapped_column(ForeignKey("adapted.id"))
        parts = relationship("Place", order_by="Place.id")
        found = query_expression()

    class Shop(Place):
        __tablename__ = "adapted_shop"
        __mapper_args__ = {"polymorphic_identity": "shop"}  # noqa: RUF012
        id: Mapped[int] = mapped_column(ForeignKey("adapted.id"), primary_key=True)
        __mapper_args__["inherit_condition"] = id == Place.id

    class Kiosk(Place):
        __mapper_args__ = {"polymorphic_identity": "kiosk"}  # noqa: RUF012

    Place.boxed = column_property(Place.cell.within(BOX))
    with Session(engine) as session:
        Base.metadata.create_all(session.connection())
        session.add(Place(id=0, lng=0, lat=0))
        for n, model in enumerate([Place, Place, Shop, Shop, Kiosk, Kiosk], 1):
            session.add(model(id=n, parent_id=n - 1, lng=116.5 * (n % 2), lat=39.5))
            session.flush()
        yield SimpleNamespace(session=session, Place=Place, Shop=Shop, Kiosk=Kiosk)


def ids(m, statement):
    m.session.expunge_all()
    return sorted(getattr(row, "id", row) for row in m.session.scalars(statement))


def forms(model):
    """A model, and each kind of alias of it."""
    halves = union_all(select(model).where(model.id < 4), select(model).where(model.id >= 4))
    return {
        "model": model,
        "alias": aliased(model),
        "flat": aliased(model, flat=True),
        "subquery": aliased(model, select(model).subquery()),
        "cte": aliased(model, select(model).cte()),
        "union": aliased(model, halves.subquery()),
        "alias of an alias": aliased(model, select(aliased(model)).subquery()),
    }


def entities(m):
    for model, expected in ((m.Place, [1, 3, 5]), (m.Shop, [3]), (m.Kiosk, [5])):
        for name, entity in forms(model).items():
            yield f"{name} of {model.__name__}", entity, expected
    for options in ({}, {"aliased": True}, {"flat": True}):
        yield f"polymorphic {options}", with_polymorphic(m.Place, "*", **options), [1, 3, 5]


def test_an_alias_has_its_own_predicates(m):
    for name, entity, expected in entities(m):
        assert ids(m, select(entity).where(entity.cell.within(BOX))) == expected, name
        assert ids(m, select(entity.id).where(entity.cell.distance_to(116.5, 39.5) < 1)) == expected, name
        assert ids(m, select(entity.id).where(entity.boxed)) == expected, name


def in_the_box(model):
    return model.cell.within(BOX)


@pytest.mark.parametrize("given", ["expression", "lambda"])
def test_loader_criteria_reach_every_alias(m, given):
    criteria = in_the_box(m.Place) if given == "expression" else lambda model: in_the_box(model)
    option = with_loader_criteria(m.Place, criteria, include_aliases=True)
    for name, entity, expected in entities(m):
        assert ids(m, select(entity).options(option)) == expected, name
    other = aliased(m.Place)
    pairs = select(m.Place.id).join(other, other.id == m.Place.id + 2).options(option)
    assert ids(m, pairs) == [1, 3]


@pytest.mark.parametrize("loader", [lazyload, selectinload, joinedload, subqueryload])
def test_a_loader_filters_the_children_and_not_the_parent(m, loader):
    place, inside = m.Place, m.Place.cell.within(BOX)
    # With subqueryload, SQLAlchemy applies and_() of any column to the wrong side of a table's relationship to itself.
    for parent in (place, aliased(place)) if loader is not subqueryload else ():
        m.session.expunge_all()
        statement = select(parent).options(loader(parent.parts.and_(inside))).order_by(parent.id).limit(4)
        assert [[part.id for part in row.parts] for row in m.session.scalars(statement).unique()] == [[1], [], [3], []]
    m.session.expunge_all()
    statement = select(place).options(loader(place.parts), with_loader_criteria(place, inside, include_aliases=True))
    assert {row.id: row.parts for row in m.session.scalars(statement).unique()} == {1: [], 3: [], 5: []}


def test_joins_and_exists_test_the_related_row(m):
    place, child = m.Place, aliased(m.Place)
    for statement in (
        select(place).where(place.parts.any(place.cell.within(BOX))),
        select(place).where(place.parts.of_type(child).any(child.cell.within(BOX))),
        select(place).join(place.parts.of_type(child)).where(child.cell.within(BOX)),
        select(place).join(place.parts.of_type(child).and_(child.cell.within(BOX))),
        select(place).where(exists().where(child.parent_id == place.id, child.cell.within(BOX))),
        select(place).where(place.id.in_(select(child.parent_id).where(child.cell.within(BOX)))),
    ):
        assert ids(m, statement) == [0, 2, 4]
    assert ids(m, select(place).join(child, child.cell.near(place.cell, meters=1)).where(child.id == 1)) == [1, 3, 5]
    eager = select(place).join(place.parts.of_type(child)).options(contains_eager(place.parts.of_type(child)))
    rows = m.session.scalars(eager.where(child.cell.within(BOX)).order_by(place.id)).unique()
    assert [part.id for row in rows for part in row.parts] == [1, 3, 5]


def test_a_limit_with_a_joined_load_wraps_the_query(m):
    for name, entity, expected in entities(m):
        m.session.expunge_all()
        meters = entity.cell.distance_to(116.5, 39.5)
        statement = select(entity).where(entity.cell.within(BOX)).order_by(meters, entity.id).limit(3)
        rows = m.session.scalars(statement.options(joinedload(entity.parts), with_expression(entity.found, meters)))
        found = [(row.id, row.found, row.boxed, [part.boxed for part in row.parts]) for row in rows.unique()]
        assert found == [(n, 0, True, [False]) for n in expected], name


def test_the_legacy_query_adapts_to_its_union_and_its_count(m):
    query, place = m.session.query, m.Place
    both = query(place).filter(place.id < 3).union(query(place).filter(place.id > 4))
    assert sorted(row.id for row in both.filter(place.cell.within(BOX))) == [1, 5]
    assert query(place).filter(place.cell.within(BOX)).count() == 3


def test_updates_and_deletes_take_a_predicate_and_loader_criteria(m):
    place, inside = m.Place, m.Place.cell.within(BOX)
    with m.session.begin_nested() as savepoint:
        moved = update(place).values(lat=39.6).returning(place.id)
        assert ids(m, moved.where(inside)) == ids(m, moved.options(with_loader_criteria(place, inside))) == [1, 3, 5]
        assert ids(m, delete(m.Kiosk).where(~m.Kiosk.cell.within(BOX)).returning(m.Kiosk.id)) == [6]
        assert m.session.scalar(select(func.count()).where(inside)) == 3
        savepoint.rollback()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("root", [AbstractConcreteBase, ConcreteBase])
def test_a_union_of_concrete_tables_tests_the_coordinates_of_each(session, base, kind, root):
    def attributes(name):
        columns = {"id": mapped_column(Integer, primary_key=True), "cell": KINDS[kind]()}
        columns |= {"lng": mapped_column(Double), "lat": mapped_column(Double)}
        mapping = {"__tablename__": name, "__mapper_args__": {"polymorphic_identity": name, "concrete": True}}
        return columns | (mapping if name else {"strict_attrs": True})

    place = type("Place", (root, base), attributes("place" if root is ConcreteBase else None))
    shop, kiosk = (type(name, (place,), attributes(name)) for name in ("shop", "kiosk"))
    base.registry.configure()
    base.metadata.create_all(session.connection())
    session.add_all(each(id=n, lng=116.5 * (n % 2), lat=39.5) for n, each in enumerate([shop, shop, kiosk, kiosk]))
    session.flush()
    option = with_loader_criteria(place, place.cell.within(BOX), include_aliases=True)
    for entity in (place, aliased(place)):
        for statement in (select(entity).where(entity.cell.within(BOX)), select(entity).options(option)):
            assert sorted(row.id for row in session.scalars(statement)) == [1, 3]


@pytest.mark.parametrize("kind", KINDS)
def test_a_hierarchy_that_is_always_loaded_whole(session, base, kind):
    class Place(base):
        __tablename__ = "place"
        __mapper_args__ = {"polymorphic_on": "kind", "with_polymorphic": "*"}  # noqa: RUF012
        id: Mapped[int] = mapped_column(primary_key=True)
        kind: Mapped[str]

    class Shop(Place):
        __tablename__ = "shop"
        __mapper_args__ = {"polymorphic_identity": "shop", "with_polymorphic": "*"}  # noqa: RUF012
        id: Mapped[int] = mapped_column(ForeignKey("place.id"), primary_key=True)
        lng: Mapped[float]
        lat: Mapped[float]
        cell = KINDS[kind]()

    base.metadata.create_all(session.connection())
    session.add_all(Shop(id=n, lng=116.5 * n, lat=39.5) for n in (0, 1))
    for entity in (Shop, aliased(Shop), with_polymorphic(Place, [Shop], aliased=True).Shop):
        assert session.scalars(select(entity.id).where(entity.cell.within(BOX))).all() == [1]


def test_an_expression_cannot_be_a_field_of_a_dataclass():
    with pytest.raises(InvalidRequestError, match="in a dataclass give it no annotation"):

        class Place(type("Base", (MappedAsDataclass, DeclarativeBase), {})):
            __tablename__ = "place"
            id: Mapped[int] = mapped_column(primary_key=True)
            cell: Mapped[int] = f9_expression("lng", "lat")
