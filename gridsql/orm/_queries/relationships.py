"""Lets a predicate between two rows be the `primaryjoin` of a relationship."""

from typing import Any

from sqlalchemy import ColumnElement, tuple_

from gridsql.orm._queries.template import Template


class Related(Template[bool]):
    """A predicate, and its link."""

    inherit_cache = True


def relatable(predicate: ColumnElement[bool], one: Any, other: Any) -> ColumnElement[bool]:
    """The predicate, with a comparison of its two sides that is never written out.

    The ORM looks for a comparison to learn which columns a relationship pairs. Were the sides bare columns, it would
    guess the remote side of a self-join and mark it in this comparison alone. As tuples, they make it ask for `remote`.
    """
    link = tuple_(one).bool_op("RELATES TO")(tuple_(other))
    return Related("({0})", (predicate, link), predicate.type)
