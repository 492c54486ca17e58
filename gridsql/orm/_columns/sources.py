"""Finds other columns of a column's own row, such as a cell's sources, through aliases, subqueries and unions."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, TypeVar, cast

from sqlalchemy import CTE, ClauseList, Column, ColumnElement, CompoundSelect, FromClause, Label, Select, Table
from sqlalchemy.sql.elements import Grouping
from sqlalchemy.sql.functions import Function
from sqlalchemy.sql.selectable import AliasedReturnsRows, SelectStatementGrouping

from gridsql._internals import annotated_like
from gridsql._pg.kinds import Derived, Source
from gridsql.errors import GridError

INFO_KEY = "gridsql"  # in the `info` of a column, for its Source, and of its index and checks
SOURCE_KEY = "gridsql source"  # in the `info` of an expression's index

T = TypeVar("T", bound=Hashable)
Traced = tuple[Sequence[ColumnElement[Any]], T] | None
"""Some columns, and a fact about them."""


class Origin(NamedTuple):
    """A Source as expressions that can stand in the same query as the cell."""

    columns: Sequence[ColumnElement[Any]]
    level: int | None


class Encoder(Function[Any]):
    """A call of one of our encoders, whose first `arity` arguments are the point."""

    inherit_cache = True
    arity: int
    level: int | None

    @property
    def clauses(self) -> ClauseList:
        """Never remembered. A copy that loader criteria adapt to an alias would keep the first table in FROM."""
        return cast(ClauseList, self.clause_expr.element)


def kind_of(expression: ColumnElement[Any]) -> Derived | None:
    """The kind of an expression's type, or None if the type is not ours."""
    kind = getattr(expression.type, "kind", None)
    return kind if isinstance(kind, Derived) else None


def source_of(column: Column[Any]) -> Source | None:
    """A table column's Source, if it has one."""
    source = column.info.get(INFO_KEY)
    return source if isinstance(source, Source) else None


def source_columns(table: FromClause, names: Sequence[str]) -> list[Column[Any]]:
    """The table's columns of these names."""
    by_name = {column.name: column for column in table.columns if isinstance(column, Column)}
    if missing := [name for name in names if name not in by_name]:
        raise GridError(f"table {table.description} has no column {missing[0]!r}; it has {', '.join(by_name)}")
    return [by_name[name] for name in names]


def find_origin(cell: ColumnElement[Any]) -> Origin | None:
    """The source columns that belong to the same row as this cell, or None if the query cannot reach them."""
    found = trace(cell, _made_from)
    return found and Origin(*found)


def _made_from(cell: ColumnElement[Any]) -> Traced[int | None]:
    if isinstance(cell, Encoder):
        return list(cell.clauses)[: cell.arity], cell.level
    if isinstance(cell, Column) and isinstance(cell.table, Table) and (source := source_of(cell)):
        return source_columns(cell.table, source.columns), source.level
    return None


def trace(
    column: ColumnElement[Any], beside: Callable[[ColumnElement[Any]], Traced[T]], *, stored: bool = False
) -> Traced[T]:
    """Follow a column down to what it selects, ask `beside` for columns of that row, and bring those back up.

    It is None if a subquery leaves one out, or a union's branches disagree. With `stored` it is also None where rows
    may not be as a table holds them: in text, in RETURNING, or in a recursive query.
    """
    found = _trace(column, beside, stored)
    # The ORM adapts what carries its annotations, so the others must carry those of the column.
    return found and ([annotated_like(each, column) for each in found[0]], found[1])


def _bare(element: ColumnElement[Any]) -> ColumnElement[Any]:
    while isinstance(element, Label | Grouping):
        element = element.element  # type: ignore[assignment]
    return element


def _trace(column: ColumnElement[Any], beside: Callable[[ColumnElement[Any]], Traced[T]], stored: bool) -> Traced[T]:
    column = _bare(column)
    if not isinstance(table := getattr(column, "table", None), AliasedReturnsRows):
        return beside(column)
    # Columns are matched by position. corresponding_column would pair one alias's cell with another's coordinates.
    exported, answers = list(table.c), set()
    position = _position(column, exported)
    if position is None or (stored and isinstance(table, CTE) and table.recursive):
        return None
    for part in _parts(table.element):
        if stored and not isinstance(part, Table | Select | AliasedReturnsRows):
            return None
        inner = list(part.exported_columns)
        if len(inner) != len(exported) or (found := _trace(inner[position], beside, stored)) is None:
            return None
        places = tuple(place for each in found[0] if (place := _position(each, inner)) is not None)
        if len(places) != len(found[0]):
            return None
        answers.add((places, found[1]))
    (places, fact), *others = answers
    return None if others else ([exported[place] for place in places], fact)


def _parts(select: Any) -> list[Any]:
    """The branches of a union, or the select itself."""
    if isinstance(select, SelectStatementGrouping):
        return _parts(select.element)
    if isinstance(select, CompoundSelect):
        return [part for branch in select.selects for part in _parts(branch)]
    return [select]


def _position(wanted: ColumnElement[Any], columns: list[ColumnElement[Any]]) -> int | None:
    # An annotated copy of a column has the hash of the original, which is its identity.
    identity = hash(_bare(wanted))
    return next((index for index, column in enumerate(columns) if hash(_bare(column)) == identity), None)
