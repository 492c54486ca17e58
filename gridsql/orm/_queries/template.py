"""SQL of our own around users' columns and bound values, as one cacheable SQLAlchemy element."""

import re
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
)
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.types import NullType, TypeEngine

from gridsql._internals import TextWithArguments, mark_joined
from gridsql._pg.query import Put, all_of
from gridsql.orm._queries.arguments import Float8, as_column, tracked

T = TypeVar("T")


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


class Deferred(Template[T]):
    """An element whose SQL is chosen when it is compiled. Its text holds what else decides that, for the cache."""

    inherit_cache = True

    def write(self, compiler: SQLCompiler) -> ColumnElement[T]:
        raise NotImplementedError


@compiles(Deferred)
def _compile_deferred(element: Deferred[Any], compiler: SQLCompiler, **kw: Any) -> str:
    return compiler.process(element.write(compiler), **kw)


class Outer(Template[Any]):
    """A value in an index condition that a join works out from the other table's row."""

    inherit_cache = True


class Builder(Put):
    """Collects a Template's arguments. Calling it with a column or a value gives the placeholder to write."""

    def __init__(self) -> None:
        self._arguments: list[ColumnElement[Any]] = []

    def __call__(self, value: Any) -> str:
        if isinstance(value, list):
            nested = isinstance(value[0], list)
            array = ARRAY(Double(), dimensions=2) if nested else ARRAY(_BIND_TYPES[type(value[0])])
            value = BindParameter(None, value, type_=array, unique=True)
        elif not isinstance(value, ColumnElement):
            value = BindParameter(None, value, type_=_BIND_TYPES[type(value)], unique=True)
        self._arguments.append(value)
        return f"{{{len(self._arguments) - 1}}}"

    def column(self, value: object) -> ColumnElement[Any] | None:
        return as_column(tracked(value))

    def outer(self, sql: str) -> str:
        """Some of the text, as an `Outer` with just the arguments that it names."""
        own = Builder()
        sql = re.sub(r"\{(\d+)\}", lambda number: own(self._arguments[int(number[1])]), sql)
        return self(Outer(sql, tuple(own._arguments), NullType()))

    def expression(self, sql: str, type_: TypeEngine[T]) -> Template[T]:
        return Template(sql, tuple(self._arguments), type_)

    def boolean(self, sql: str) -> Template[bool]:
        return self.expression(sql, _BOOLEAN)

    def predicate(self, conditions: list[str], *cells: str) -> Template[bool]:
        return self.boolean(all_of(conditions, *cells))
