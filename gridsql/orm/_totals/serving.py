"""Decides whether `Totals` can answer for a statement. That waits until it is compiled, when the ORM has added its own
filters: loader criteria, and a subclass's.
"""

from collections.abc import Callable, Sequence
from typing import Any

from sqlalchemy import (
    Alias,
    Boolean,
    ClauseElement,
    Column,
    ColumnClause,
    ColumnElement,
    FromClause,
    Function,
    FunctionElement,
    Label,
    ScalarSelect,
    Select,
    SelectBase,
    Table,
    TextClause,
)
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.types import NullType

from gridsql._internals import enclosing_statement, only_filters
from gridsql._pg.names import fill, literal, side_name
from gridsql._pg.query import Cell
from gridsql._pg.side_tables import Totaling
from gridsql._pg.totals import Question, Side
from gridsql.orm._queries.template import Builder, Template
from gridsql.orm._side_tables.declaring import side_of
from gridsql.orm._side_tables.reflection import home_of

_PASSED_ON = {"literal_binds", "literal_execute", "render_postcompile"}
# A filter with one of these would keep or drop a whole cell's rows together.
_VOLATILE = {"random", "random_normal", "nextval", "gen_random_uuid", "uuidv4", "uuidv7", "clock_timestamp"}


def _table_of(column: ColumnElement[Any]) -> Table | None:
    """The table of a plain column, of the table itself or of an alias."""
    source = getattr(column, "table", None)
    source = source.element if isinstance(source, Alias) else source
    return source if isinstance(source, Table) and isinstance(column, Column) else None


def totals_of(cell: ColumnElement[Any]) -> Totaling | None:
    """What a cell column's `Totals` keep, unless a rename has left them under another name."""
    if (table := _table_of(cell)) is None:
        return None
    column = table.c[str(cell.key)]
    at_home = home_of(column, Totaling) == (table.schema, f"{table.name}_{column.name}")
    return side_of(column, Totaling) if at_home else None


def stored_place(cell: Cell, summed: ColumnElement[Any]) -> int | None:
    """Which of the sums that the cell's `Totals` keep this is, from 1."""
    declared = totals_of(cell.expression)
    while isinstance(summed, Label):
        summed = summed.element
    if declared is None or _table_of(summed) is None or hash(summed.table) != hash(cell.expression.table):
        return None
    return declared.sums.index(summed.name) + 1 if summed.name in declared.sums else None


class _Answer(FunctionElement[Any]):
    """Stands in FROM for a subquery that is text. Its arguments are the rows, the plain way and any quick way."""

    inherit_cache = True
    name = "totals"


class _Witness(Template[bool]):
    """A condition that is true, and that reports the statement around it. Its argument is the cell."""

    inherit_cache = True


def answer(put: Builder, question: Question, cell: Cell, rows: Select[Any]) -> FunctionElement[Any]:
    """The answer for a statement that has the question's columns. Its text has marks for what only a compiler knows."""
    declared, plain = totals_of(cell.expression), question.sql("@rows@")
    if declared is None or not question.can_use_side:
        return _Answer(rows.scalar_subquery(), put.expression(plain, NullType()))
    by = [f"@by{n}@" for n in range(len(declared.by))]
    quick = question.sql("@rows@", Side("@table@", "@column@", "@cells@", "@names@", by, "@filter@"))
    rows = rows.where(_Witness("", (cell.expression,), Boolean()))
    return _Answer(rows.scalar_subquery(), put.expression(plain, NullType()), put.expression(quick, NullType()))


@compiles(_Witness)
def _witness(element: _Witness, compiler: SQLCompiler, **kw: Any) -> str:
    kw.get("gridsql_seen", []).append((element.arguments[0], *enclosing_statement(compiler)))
    return "true"


@compiles(_Answer)
def _compile(element: _Answer, compiler: SQLCompiler, **kw: Any) -> str:
    rows, plain, *quick = element.clauses
    seen: list[tuple[ColumnElement[Any], object, set[FromClause]]] = []
    options = {name: value for name, value in kw.items() if name in _PASSED_ON}
    marks = {"rows": compiler.process(rows, gridsql_seen=seen, **options)}
    if quick and seen and _selects_columns(rows.element) and (side := _side(compiler, *seen[-1], options)):
        return f"({fill(compiler.process(quick[0], **options), **marks, **side)})"
    return f"({fill(compiler.process(plain, **options), **marks)})"


def _side(
    compiler: SQLCompiler, cell: ColumnElement[Any], rows: object, sources: set[FromClause], options: dict[str, Any]
) -> dict[str, str] | None:
    """The marks of the quick way, or None unless the statement is one table with filters on `by` columns."""
    table, declared = _table_of(cell), totals_of(cell)
    if table is None or declared is None or len(sources) != 1 or not isinstance(rows, Select) or not only_filters(rows):
        return None
    where, preparer = rows.whereclause, compiler.preparer
    assert where is not None  # it has the witness
    if not _names_only(where, declared.by):
        return None
    name, schema = str(getattr(cell, "name", "")), preparer.schema_for_object(table)
    cells = preparer.quote(side_name(f"{table.name}_{name}", "_cells"))
    escaped: Callable[[str], str] = compiler.post_process_text
    return {
        "table": literal(preparer.format_table(table)),
        "column": escaped(literal(name)),
        "cells": f"{preparer.quote_schema(schema)}.{cells}" if schema else cells,
        "names": escaped(literal([*declared.sums, *declared.by])),
        "filter": compiler.process(where, include_table=False, **options),
        **{f"by{n}": preparer.quote(each) for n, each in enumerate(declared.by)},
    }


def _selects_columns(rows: Select[Any]) -> bool:
    """Whether the user selected no expression, which could return a set and so repeat a row."""
    own = (each["expr"] for each in rows.column_descriptions if not str(each["name"]).startswith("gridsql_"))
    return not any(isinstance(each, ColumnElement | TextClause) and not isinstance(each, Column) for each in own)


def _names_only(condition: ClauseElement, by: Sequence[str]) -> bool:
    if isinstance(condition, _Witness):
        return True
    if isinstance(condition, ColumnClause):
        return isinstance(condition, Column) and condition.name in by
    if isinstance(condition, TextClause | SelectBase | ScalarSelect | FromClause) and not isinstance(
        condition, FunctionElement
    ):
        return False
    if isinstance(condition, Function) and condition.name.lower() in _VOLATILE:
        return False
    return all(_names_only(part, by) for part in condition.get_children())
