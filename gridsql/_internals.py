"""Every private name of SQLAlchemy and Alembic that gridsql uses. Each is here for want of a public way.

tests/test_internals.py has a test for each, which fails when the library changes it, and keeps them out of other files.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from itertools import combinations
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeVar

from sqlalchemy import CheckConstraint, ClauseElement, Column, ColumnElement, FromClause, Index, Result, Select
from sqlalchemy.dialects.postgresql.base import PGCompiler
from sqlalchemy.orm import context as orm_context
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


def originals(*elements: ClauseElement) -> set[FromClause]:
    """The same, as they were before a statement was copied. They then compare equal wherever they are named."""
    return {table._de_clone() for each in elements for table in tables_of(each)}  # type: ignore[no-untyped-call]


def mark_joined(element: ClauseElement, compile_options: Mapping[str, Any]) -> None:
    """Tell the compiler that a predicate joins its tables, or it would warn of a cartesian product."""
    for name in ("from_linter", "lateral_from_linter"):
        if (linter := compile_options.get(name)) is not None:
            linter.edges.update(combinations(originals(element), 2))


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


def conditions_of(statement: object) -> tuple[ColumnElement[Any], ...]:
    """The terms that a select, an update or a delete was given for WHERE."""
    return tuple(getattr(statement, "_where_criteria", ()))


class Body(NamedTuple):
    """What decides a select's rows: its FROM list, once the ORM and correlation have made it, and WHERE and HAVING."""

    froms: Sequence[FromClause]
    where: Sequence[ColumnElement[Any]]
    having: Sequence[ColumnElement[Any]]
    depth: int
    """0 for the outermost statement."""


def rewrite_selects(rewrite: Callable[[SQLCompiler, Select[Any], Body], Body]) -> None:
    """Let a function change FROM and WHERE as PostgreSQL's compiler writes them.

    `compiles(Select)` is too early for the ORM's joins and criteria, and would displace an application's own.
    """
    compose: Any = PGCompiler._compose_select_body

    @wraps(compose)
    def composed(compiler: Any, text: str, select: Any, state: Any, columns: Any, froms: Any, *others: Any) -> Any:
        given = Body(froms, select._where_criteria, select._having_criteria, len(compiler.stack) - 1)
        if (body := rewrite(compiler, select, given)) is not given:
            select = select._generate()
            select._where_criteria = tuple(body.where)
        return compose(compiler, text, select, state, columns, body.froms, *others)

    PGCompiler._compose_select_body = composed  # type: ignore[method-assign]


# SQLAlchemy 2.1 gave it the underscore.
_ORM_SELECT: Any = vars(orm_context).get("_ORMSelectCompileState") or vars(orm_context)["ORMSelectCompileState"]


def entity_of(column: ColumnElement[Any]) -> Any | None:
    """The mapper or the alias whose attribute a column is."""
    return column._annotations.get("parententity")


def make_orm_aware(join: FromClause, *columns: ColumnElement[Any]) -> None:
    """Have a select from a join compiled by the ORM, if that of one of these columns would be."""
    for column in columns:
        join._propagate_attrs = join._propagate_attrs or column._propagate_attrs


def keep_criteria_from_where(entities: Callable[[FromClause], Iterable[Any]]) -> None:
    """Have the ORM leave out of WHERE the criteria of the entities that a function finds in a FROM item."""
    adjust = _ORM_SELECT._adjust_for_extra_criteria

    @wraps(adjust)
    def adjusted(state: Any) -> None:
        state._join_entities += tuple(entity for each in state.from_clauses for entity in entities(each))
        adjust(state)

    _ORM_SELECT._adjust_for_extra_criteria = adjusted


def criteria_of(entity: Any, compiler: SQLCompiler) -> list[ColumnElement[bool]]:
    """What the statement that is being compiled asks of an entity's rows: its subclass, and its loader criteria."""
    subclass = entity.mapper._single_table_criterion
    found = [] if subclass is None else [subclass]
    states = [state for entry in compiler.stack if isinstance(state := entry.get("compile_state"), _ORM_SELECT)]
    if states and not states[-1].compile_options._for_refresh_state:
        found += states[-1]._get_extra_criteria(entity)
    return [entity._adapter.traverse(each) for each in found] if entity.is_aliased_class else found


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
