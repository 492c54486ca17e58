"""Finds the columns that a cell was made from, through aliases, subqueries and unions."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

from sqlalchemy import ClauseList, Column, ColumnElement, CompoundSelect, FromClause, Label, Table
from sqlalchemy.sql.elements import Grouping
from sqlalchemy.sql.functions import Function
from sqlalchemy.sql.selectable import AliasedReturnsRows, SelectStatementGrouping

from gridsql._internals import annotated_like
from gridsql._pg.kinds import Derived, Source
from gridsql.errors import GridError

INFO_KEY = "gridsql"  # in the `info` of a column, for its Source, and of its index and checks
SOURCE_KEY = "gridsql source"  # in the `info` of an expression's index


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
    origin = _find(cell)
    # The ORM adapts what carries its annotations, so the source must carry those of the cell.
    return origin and Origin([annotated_like(column, cell) for column in origin.columns], origin.level)


def _bare(element: ColumnElement[Any]) -> ColumnElement[Any]:
    while isinstance(element, Label | Grouping):
        element = element.element  # type: ignore[assignment]
    return element


def _find(cell: ColumnElement[Any]) -> Origin | None:
    cell = _bare(cell)
    if isinstance(cell, Encoder):
        return Origin(list(cell.clauses)[: cell.arity], cell.level)
    table = getattr(cell, "table", None)
    if isinstance(table, Table) and isinstance(cell, Column):
        source = source_of(cell)
        return Origin(source_columns(table, source.columns), source.level) if source else None
    if not isinstance(table, AliasedReturnsRows):
        return None
    # Columns are matched by position. corresponding_column would pair one alias's cell with another's coordinates.
    exported = list(table.c)
    position = _position(cell, exported)
    found = {_exported_source(list(part.exported_columns), position, len(exported)) for part in _parts(table.element)}
    if len(found) != 1 or (only := found.pop()) is None:
        return None
    return Origin([exported[index] for index in only[0]], only[1])


def _parts(select: Any) -> list[Any]:
    """The branches of a union, or the select itself."""
    if isinstance(select, SelectStatementGrouping):
        return _parts(select.element)
    if isinstance(select, CompoundSelect):
        return [part for branch in select.selects for part in _parts(branch)]
    return [select]


def _exported_source(
    columns: list[ColumnElement[Any]], position: int | None, count: int
) -> tuple[tuple[int, ...], int | None] | None:
    origin = _find(columns[position]) if position is not None and len(columns) == count else None
    if origin is None:
        return None
    positions = tuple(index for column in origin.columns if (index := _position(column, columns)) is not None)
    return (positions, origin.level) if len(positions) == len(origin.columns) else None


def _position(wanted: ColumnElement[Any], columns: list[ColumnElement[Any]]) -> int | None:
    # An annotated copy of a column has the hash of the original, which is its identity.
    identity = hash(_bare(wanted))
    return next((index for index, column in enumerate(columns) if hash(_bare(column)) == identity), None)
