"""A statement sorted by distance. This defines the nearest rows, and the searches only find them sooner."""

import re
from typing import Any, TypeVar

from sqlalchemy import ClauseElement, ColumnClause, ColumnElement, Double, Over, Select, TextClause
from sqlalchemy.dialects import postgresql
from sqlalchemy.orm import Query
from sqlalchemy.sql import visitors

from gridsql._internals import clauses_of, tables_of
from gridsql.errors import GridError
from gridsql.orm._queries.template import Builder

Statement = TypeVar("Statement", bound=Select[Any])

_OVER = re.compile(r"\bover\b", re.IGNORECASE)


def as_select(statement: object) -> Select[Any]:
    if isinstance(statement, Query):
        statement = statement.statement
    if not isinstance(statement, Select):
        raise GridError(
            f"the nearest rows need a select or a Query, not a {type(statement).__name__}; select from its subquery"
        )
    return statement


def by_distance(statement: Statement, column: ColumnElement[Any], distance: ColumnElement[float]) -> Statement:
    """The statement ordered by distance, then as it was, and then by what tells its rows apart."""
    clauses = clauses_of(statement)
    if clauses.distinct_on:
        raise GridError(
            "DISTINCT ON picks its rows by the statement's order, which the distance would replace; "
            "put it in a subquery, and ask for the nearest rows of that"
        )
    if clauses.distinct:
        return _distinct_by_distance(statement, distance)
    tables = [*statement.columns_clause_froms, *tables_of(column)]
    keys = clauses.groups or dict.fromkeys(key for table in tables for key in table.primary_key)
    return statement.order_by(None).order_by(distance, *clauses.order, *keys)


def _distinct_by_distance(statement: Statement, distance: ColumnElement[float]) -> Statement:
    """DISTINCT sorts only by what it selects, and DISTINCT ON by anything. Equal rows are as near as their nearest."""
    if any(isinstance(described["expr"], TextClause) for described in statement.column_descriptions):
        raise GridError("the nearest distinct rows need columns to compare, and text() has none; use literal_column()")
    columns = sorted(statement.selected_columns, key=lambda column: not column.primary_key)
    put = Builder()
    equal = ", ".join(put(column) for column in columns if not _has_window(column))
    least: ColumnElement[float] = put.expression(
        f"min({put(distance)}) OVER ({equal and 'PARTITION BY ' + equal})", Double()
    )
    statement = statement.order_by(None).order_by(least, *clauses_of(statement).order, *columns, distance)
    if hasattr(postgresql, "distinct_on"):  # SQLAlchemy 2.1
        return statement.ext(postgresql.distinct_on(least, *columns))
    return statement.distinct(least, *columns)


def needs_all_rows(statement: Select[Any]) -> bool:
    """Whether a statement has a window function, whose value would change if the far rows were left out."""
    columns = [described["expr"] for described in statement.column_descriptions]
    parts = [*statement.selected_columns, *clauses_of(statement).order]
    return any(map(_has_window, [*parts, *(column for column in columns if isinstance(column, TextClause))]))


def _has_window(expression: ClauseElement) -> bool:
    return any(
        isinstance(part, Over)
        or (isinstance(part, TextClause) and _OVER.search(part.text))
        or (isinstance(part, ColumnClause) and part.is_literal and _OVER.search(part.name))
        for part in visitors.iterate(expression)
    )
