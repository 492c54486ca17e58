"""SQL of our own around users' columns and bound values, as one cacheable SQLAlchemy element."""

from collections.abc import Callable
from itertools import combinations
from typing import Any, ClassVar, TypeVar

from sqlalchemy import (
    BigInteger,
    BindParameter,
    Boolean,
    ColumnElement,
    Dialect,
    Double,
    FromClause,
    LargeBinary,
    Text,
    TypeDecorator,
    cast,
)
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.visitors import InternalTraversal
from sqlalchemy.types import TypeEngine

T = TypeVar("T")


class Float8(TypeDecorator[float]):
    """A float that stays one where its digits are written into the statement, and would be read as a `numeric`."""

    impl = Double
    cache_ok = True

    def bind_expression(self, bindparam: BindParameter[float]) -> ColumnElement[float]:
        return cast(bindparam, Double())


class Bytes(TypeDecorator[bytes]):
    """A `bytea` that can be written into the statement too."""

    impl = LargeBinary
    cache_ok = True

    def literal_processor(self, dialect: Dialect) -> Callable[[Any], str]:
        return lambda value: f"decode('{value.hex()}', 'hex')"


_BOOLEAN = Boolean()
_BIND_TYPES: dict[type, TypeEngine[Any]] = {int: BigInteger(), float: Double(), str: Text(), bytes: Bytes()}


class Template(ColumnElement[T]):
    """Text with `{0}`, `{1}`, ... for its arguments. It is built several times faster than a tree of operators."""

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
        return [table for argument in self.arguments for table in argument._from_objects]

    def self_group(self, against: Any = None) -> "Template[T]":
        return self


@compiles(Template)
def _compile(element: Template[Any], compiler: SQLCompiler, **kw: Any) -> str:
    # Without this, SQLAlchemy warns of a cartesian product when one of our predicates joins two tables in WHERE.
    for linter in (kw.get("from_linter"), kw.get("lateral_from_linter")):
        if linter is not None:
            tables = {table._de_clone() for table in element._from_objects}  # type: ignore[no-untyped-call]
            linter.edges.update(combinations(tables, 2))
    for option in ("add_to_result_map", "result_map_targets", "within_columns_clause", "within_label_clause"):
        kw.pop(option, None)
    return element.sql.format(*(compiler.process(argument.self_group(), **kw) for argument in element.arguments))


class Builder:
    """Collects a Template's arguments. Calling it with a column or a value gives the placeholder to write."""

    def __init__(self) -> None:
        self._arguments: list[ColumnElement[Any]] = []

    def __call__(self, value: ColumnElement[Any] | int | float | str | bytes | list[int] | list[str]) -> str:
        if isinstance(value, list):
            value = BindParameter(None, value, type_=ARRAY(_BIND_TYPES[type(value[0])]), unique=True)
        elif not isinstance(value, ColumnElement):
            value = BindParameter(None, value, type_=_BIND_TYPES[type(value)], unique=True)
        self._arguments.append(value)
        return f"{{{len(self._arguments) - 1}}}"

    def expression(self, sql: str, type_: TypeEngine[T]) -> Template[T]:
        return Template(sql, tuple(self._arguments), type_)

    def predicate(self, conditions: list[str], *cells: str) -> Template[bool]:
        """All the conditions, and NULL where a cell is. In WHERE and ON the planner drops the part that says so."""
        unknown = "".join(f" OR {cell} IS NULL AND NULL" for cell in cells)
        return self.expression(f"({' AND '.join(conditions)}{unknown})", _BOOLEAN)


def any_of(conditions: list[str]) -> str:
    """The conditions joined by OR."""
    return f"({' OR '.join(conditions)})" if conditions else "false"
