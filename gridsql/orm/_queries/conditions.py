"""Reads a statement's joins and conditions."""

from collections.abc import Iterable, Iterator
from typing import Any

from sqlalchemy import BooleanClauseList, ColumnClause, ColumnElement, FromClause, FromGrouping, Join, TextClause
from sqlalchemy.sql import operators, visitors
from sqlalchemy.sql.elements import Grouping

from gridsql._internals import originals
from gridsql.orm._queries.relationships import Related


def conjuncts(*conditions: Any) -> list[ColumnElement[Any]]:
    """The terms that must all be true."""
    found = []
    for each in conditions:
        if isinstance(each, Related):
            found += conjuncts(each.arguments[0])
        elif isinstance(each, BooleanClauseList) and each.operator is operators.and_:
            found += conjuncts(*each.clauses)
        elif isinstance(each, Grouping) and isinstance(each.element, BooleanClauseList | Related):
            found += conjuncts(each.element)
        else:
            found.append(each)
    return found


def ungrouped(item: FromClause) -> FromClause:
    return ungrouped(item.element) if isinstance(item, FromGrouping) else item


def joins_in(*items: FromClause) -> Iterator[Join]:
    """Every join in some FROM items, but not those of their subqueries."""
    waiting = list(items)
    while waiting:
        if isinstance(item := ungrouped(waiting.pop()), Join):
            yield item
            waiting += [item.left, item.right]


def mention(conditions: Iterable[ColumnElement[Any]], tables: set[FromClause]) -> bool:
    """Whether one of the conditions names one of the tables, or is text that may."""
    return any(
        isinstance(part, TextClause)
        or (isinstance(part, ColumnClause) and (part.table is None or not tables.isdisjoint(originals(part))))
        for condition in conditions
        for part in visitors.iterate(condition)
    )
