"""What a map takes as its statement, and how it asks that statement for other columns."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from sqlalchemy import ColumnElement, Select, SQLColumnExpression, inspect

from gridsql._internals import only_filters
from gridsql.coordinates import show
from gridsql.errors import GridError

Sql: TypeAlias = SQLColumnExpression[Any]
Statement: TypeAlias = "Select[*tuple[Any, ...]]"


def checked(statement: object) -> Statement:
    if not isinstance(statement, Select):
        raise GridError(f"a map needs a select(), or a function that makes one, not {show(statement)}")
    if not only_filters(statement):
        # A visitor's filter and a list's page would change which rows these let through.
        raise GridError("a map's statement cannot have LIMIT, OFFSET, DISTINCT, GROUP BY or a lock; use its subquery")
    return statement


def selecting(
    statement: Statement, columns: Sequence[ColumnElement[Any]], wrap: Callable[[Any], ColumnElement[Any]]
) -> Statement:
    """The same rows with these columns first.

    A `do_orm_execute` handler may pick its loader criteria by the models that are selected. So a key of each model
    follows, in `wrap`.
    """
    keys = []
    for entity in dict.fromkeys(filter(None, (each.get("entity") for each in statement.column_descriptions))):
        mapper = inspect(entity).mapper
        keys.append(wrap(getattr(entity, mapper.get_property_by_column(mapper.primary_key[0]).key)))
    return statement.with_only_columns(*(each.label(None) for each in (*columns, *keys)), maintain_column_froms=True)
