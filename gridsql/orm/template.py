"""SQL of our own around users' columns and bound values, as one cacheable SQLAlchemy element."""

from collections.abc import Callable
from typing import Any, TypeVar

from sqlalchemy import (
    BigInteger,
    BindParameter,
    Boolean,
    ColumnElement,
    Dialect,
    Double,
    LargeBinary,
    Text,
    TypeDecorator,
    cast,
)
from sqlalchemy.dialects.postgresql import ARRAY, DOUBLE_PRECISION
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.types import TypeEngine

from gridsql._internals import TextWithArguments, mark_joined

T = TypeVar("T")


class Float8(TypeDecorator[float]):
    """A float that stays one where its digits are written into the statement, and would be read as a `numeric`."""

    impl = Double
    cache_ok = True

    def bind_expression(self, bindparam: BindParameter[float]) -> ColumnElement[float]:
        return cast(bindparam, DOUBLE_PRECISION())


class Bytes(TypeDecorator[bytes]):
    """A `bytea` that can be written into the statement too."""

    impl = LargeBinary
    cache_ok = True

    def literal_processor(self, dialect: Dialect) -> Callable[[Any], str]:
        return lambda value: f"decode('{value.hex()}', 'hex')"


_BOOLEAN = Boolean()
_BIND_TYPES: dict[type, TypeEngine[Any]] = {int: BigInteger(), float: Float8(), str: Text(), bytes: Bytes()}


class Template(TextWithArguments[T]):
    """Text with `{0}`, `{1}`, ... for its arguments. It is built several times faster than a tree of operators."""

    inherit_cache = True

    def self_group(self, against: Any = None) -> "Template[T]":
        return self


@compiles(Template)
def _compile(element: Template[Any], compiler: SQLCompiler, **kw: Any) -> str:
    mark_joined(element, kw)
    for option in ("add_to_result_map", "result_map_targets", "within_columns_clause", "within_label_clause"):
        kw.pop(option, None)
    arguments = (
        compiler.process(argument.self_group(), **kw) if f"{{{number}}}" in element.sql else None
        for number, argument in enumerate(element.arguments)
    )
    return element.sql.format(*arguments)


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
