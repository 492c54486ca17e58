"""Every private name of SQLAlchemy and Alembic that gridsql uses. Each is here for want of a public way.

tests/test_internals.py has a test for each, which fails when the library changes it, and keeps them out of other files.
"""

from collections.abc import Callable, Mapping
from itertools import combinations
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeVar

from sqlalchemy import CheckConstraint, ClauseElement, Column, ColumnElement, FromClause, Index, Result, Select
from sqlalchemy.schema import ExecutableDDLElement
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.visitors import InternalTraversal
from sqlalchemy.types import TypeEngine
from sqlalchemy.util import immutabledict

if TYPE_CHECKING:
    from alembic.autogenerate.api import AutogenContext
    from sqlalchemy.orm import MappedColumn

T = TypeVar("T")


class TextWithArguments(ColumnElement[T]):
    """An element that is cached by its text, and whose arguments SQLAlchemy adapts and takes the FROM list from."""

    _traverse_internals: ClassVar[Any] = [  # type: ignore[misc]
        ("sql", InternalTraversal.dp_string),
        ("arguments", InternalTraversal.dp_clauseelement_tuple),
        ("type", InternalTraversal.dp_type),
    ]
    _is_implicitly_boolean = True

    def __init__(self, sql: str, arguments: tuple[ColumnElement[Any], ...], type_: TypeEngine[T]) -> None:
        self.sql, self.arguments, self.type = sql, arguments, type_

    @property
    def _from_objects(self) -> list[FromClause]:
        return [table for argument in self.arguments for table in tables_of(argument)]


class ParameterlessDDL(ExecutableDDLElement):
    """A statement that the driver gets with no parameters, so that it reads no `%` in it."""

    _execution_options = immutabledict({"no_parameters": True})


def tables_of(element: ClauseElement) -> list[FromClause]:
    """The tables and aliases that an expression brings to a FROM list."""
    return element._from_objects


def mark_joined(element: ClauseElement, compile_options: Mapping[str, Any]) -> None:
    """Tell the compiler that a predicate joins its tables, or it would warn of a cartesian product."""
    for name in ("from_linter", "lateral_from_linter"):
        if (linter := compile_options.get(name)) is not None:
            tables = {table._de_clone() for table in tables_of(element)}  # type: ignore[no-untyped-call]
            linter.edges.update(combinations(tables, 2))


def annotated_like(column: ColumnElement[T], other: ColumnElement[Any]) -> ColumnElement[T]:
    """A column with another's marks: its entity, and its side of a relationship. The ORM adapts a column by them."""
    # These two say which column it is, and with the second the ORM would put the other column in this one's place.
    notes = {key: value for key, value in other._annotations.items() if key not in ("proxy_key", "adapt_column")}
    return column._annotate(notes) if notes else column


def copy_column(column: Column[T]) -> Column[T]:
    """A copy that belongs to no table."""
    return column._copy()


def leave_out_of_copies(item: Index | CheckConstraint) -> None:
    """Have `Table.to_metadata` skip an item, which the copy of its column makes again."""
    item._column_flag = True


def make_optional_field(column: "MappedColumn[Any]") -> None:
    """Make a column a keyword that defaults to None in a dataclass. Other models refuse `mapped_column`'s own way."""
    column._attribute_options = column._attribute_options._replace(dataclasses_default=None, dataclasses_kw_only=True)


def add_filters(
    context: "AutogenContext", include_name: Callable[..., bool], include_object: Callable[..., bool]
) -> None:
    """Add filters to an autogenerate run, after the application's own."""
    context._name_filters = [*context._name_filters, include_name]
    context._object_filters = [*context._object_filters, include_object]


class Clauses(NamedTuple):
    """The parts of a select that decide which of its rows come, and in what order."""

    order: tuple[ColumnElement[Any], ...]
    groups: tuple[ColumnElement[Any], ...]
    distinct: bool
    distinct_on: bool
    limit: ColumnElement[Any] | None
    offset: ColumnElement[Any] | None
    locks: bool


def clauses_of(select: Select[Any]) -> Clauses:
    """Read back what a select was given. From SQLAlchemy 2.1, DISTINCT ON may be an extension."""
    distinct_on = bool(select._distinct_on) or getattr(select, "_pre_columns_clause", None) is not None
    return Clauses(
        select._order_by_clauses,
        select._group_by_clauses,
        select._distinct,
        select._distinct and distinct_on,
        select._limit_clause,
        select._offset_clause,
        select._for_update_arg is not None,
    )


def enclosing_statement(compiler: SQLCompiler) -> tuple[object, set[FromClause]]:
    """The innermost statement that is being compiled, as the ORM has made it for Core, and its own FROM list."""
    return (compiler.stack[-1]["selectable"], compiler.stack[-1]["asfrom_froms"]) if compiler.stack else (None, set())


def repeats_objects(result: Result[Any]) -> bool:
    """Whether a result has a row for each member of a joined collection, and so must be read through `unique`."""
    return result._unique_filter_state is not None


def only_filters(select: Select[Any]) -> bool:
    """Whether FROM and WHERE alone decide which rows a select gives."""
    clauses = clauses_of(select)
    counts = (clauses.limit, clauses.offset, select._fetch_clause)
    texts = select._prefixes or select._suffixes or select._hints or select._statement_hints
    others = clauses.groups or clauses.distinct or clauses.locks or select._having_criteria
    return not (texts or others) and all(count is None for count in counts)


def run_like(outer: Select[Any], inner: Select[Any]) -> None:
    """Have a session treat a new select as the one that it wraps: its engine, and its options but for loaders."""
    outer._propagate_attrs = inner._propagate_attrs
    outer._execution_options = inner._execution_options
    outer._with_options = tuple(each for each in inner._with_options if not getattr(each, "_is_strategy_option", False))
