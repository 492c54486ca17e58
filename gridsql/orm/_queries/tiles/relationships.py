"""A view-only relationship between the rows that a tile join pairs."""

from collections.abc import Callable
from functools import cache
from typing import Any, cast

from sqlalchemy import ColumnElement, Integer, SQLColumnExpression, Subquery, and_, literal_column, select
from sqlalchemy.orm import (
    Mapper,
    QueryableAttribute,
    Relationship,
    RelationshipProperty,
    aliased,
    foreign,
    relationship,
)

from gridsql.errors import GridError
from gridsql.orm._queries.template import Template
from gridsql.orm._queries.tiles.ready_made import meeting, tile_join


def tile_relationship(
    own: str, other: Callable[[], SQLColumnExpression[Any]] | SQLColumnExpression[Any], **options: Any
) -> Relationship[Any]:
    """The rows of another model that this row's point or shape meets, as `tile_join` pairs them. It is view-only.

    `own` names an attribute of this model, and `other` is or returns one of the other. `options` go to `relationship`.
    """
    if not isinstance(own, str):
        raise GridError(f'a model\'s own attribute is given by its name, as in tile_relationship("geom", ...): {own!r}')

    def target() -> QueryableAttribute[Any]:
        attribute = other() if callable(other) else other
        if not isinstance(attribute, QueryableAttribute):
            raise GridError(f"tile_relationship needs a model's attribute, as in lambda: Place.cell, not {attribute!r}")
        return attribute

    @cache
    def pairs() -> Subquery:
        mappers = made.parent, target().parent.mapper
        near, far = (aliased(mapper, flat=True) for mapper in mappers)
        if not hasattr(near, own):
            raise GridError(f"{made.parent.class_.__name__} has no attribute {own!r}, which {made.key} names")
        keys = [
            # Hidden from the ORM, which would take the secondary's key for the model's own and adapt one to the other.
            Template("{0}", (getattr(alias, mapper.get_property_by_column(key).key).expression,), key.type).label(
                f"{side}_{number}"
            )
            for side, alias, mapper in zip(("near", "far"), (near, far), mappers, strict=True)
            for number, key in enumerate(mapper.primary_key)
        ]
        return select(*keys).select_from(tile_join(getattr(near, own), getattr(far, target().key))).subquery()

    def same(side: str, mapper: Mapper[Any]) -> ColumnElement[bool]:
        return and_(*(key == foreign(pairs().c[f"{side}_{number}"]) for number, key in enumerate(mapper.primary_key)))

    class Comparator(RelationshipProperty.Comparator[Any]):
        owner: Any = None

        def adapt_to_entity(self, adapt_to_entity: Any) -> "Comparator":
            adapted = cast(Comparator, super().adapt_to_entity(adapt_to_entity))
            adapted.owner = adapt_to_entity.entity
            return adapted

        def any(self, criterion: Any = None, **values: Any) -> ColumnElement[bool]:
            """The plain EXISTS. By way of the pairs, it would look up each pair's other row by its key."""
            far = target().parent.mapper
            if made.parent.common_parent(far) or made.uselist is False:
                return super().any(criterion, **values)
            terms = meeting(getattr(self.owner or made.parent.class_, own), getattr(far.class_, target().key))
            found = select(literal_column("1", Integer())).select_from(far).filter_by(**values).correlate_except(far)
            return found.where(*terms, *([] if criterion is None else [criterion])).exists()

    options.setdefault("comparator_factory", Comparator)
    made: Relationship[Any] = relationship(
        lambda: target().parent.mapper,
        secondary=pairs,
        primaryjoin=lambda: same("near", made.parent),
        secondaryjoin=lambda: same("far", target().parent.mapper),
        viewonly=True,
        **options,
    )
    return made
