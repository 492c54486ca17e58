import pytest
from sqlalchemy import select
from sqlalchemy.exc import ArgumentError
from sqlalchemy.orm import aliased, foreign, joinedload, lazyload, relationship, selectinload, subqueryload

from gridsql.orm import f9_column
from tests.frameworks.town import INSIDE, NEAR, RIVALS, SHOPS, WITHIN, Area, Shop, Stop, Zone
from tests.harness.models import model


def reverse(pairs):
    return {(b, a) for a, b in pairs}


PAIRS = {
    Stop.shops: NEAR,
    Stop.shops_by_expression: NEAR,
    Shop.stops: reverse(NEAR),
    Shop.rivals: RIVALS,
    Shop.found: {(n, n) for n in SHOPS},
    Area.shops: INSIDE,
    Shop.areas: reverse(INSIDE),
    Zone.shops: WITHIN,
    Zone.shops_by_key: WITHIN,
    Zone.shops_by_cover: WITHIN,
    Zone.shops_by_cell: WITHIN,
    Shop.zones: reverse(WITHIN),
}


@pytest.fixture(params=PAIRS, ids=lambda attribute: f"{attribute.class_.__name__}.{attribute.key}")
def attribute(request):
    if Zone in (request.param.class_, request.param.property.mapper.class_):
        request.getfixturevalue("postgis")
    assert PAIRS[request.param]
    return request.param


def test_each_way_of_loading_gives_the_pairs(town, attribute):
    # Subquery loading keys on the parent's columns, which a cover, being a list, cannot be.
    for load in (lazyload, selectinload, joinedload, *([] if attribute is Zone.shops_by_cover else [subqueryload])):
        owner = attribute.class_
        parents = town.scalars(select(owner).options(load(attribute)).order_by(owner.id).limit(100)).unique()
        found = [(parent.id, child.id) for parent in parents for child in getattr(parent, attribute.key)]
        assert sorted(found) == sorted(PAIRS[attribute]), load.__name__
        town.expunge_all()


def test_a_relationship_serves_joins_and_any(town, attribute):
    owner, target = attribute.class_, aliased(attribute.property.mapper)
    assert set(town.execute(select(owner.id, target.id).join(attribute.of_type(target)))) == PAIRS[attribute]
    assert set(town.scalars(select(owner.id).where(attribute.any()))) == {parent for parent, _ in PAIRS[attribute]}


@pytest.mark.filterwarnings("ignore:Non-simple column elements")
def test_a_self_join_must_say_which_side_is_remote():
    others = relationship("Place", primaryjoin=lambda: foreign(Place.cell).near(Place.cell, meters=5), viewonly=True)
    Place = model(cell=f9_column("lng", "lat"), others=others)
    try:
        with pytest.raises(ArgumentError, match=r"remote\(\)"):
            Place.registry.configure()
    finally:
        Place.registry.dispose()
