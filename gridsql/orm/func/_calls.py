"""Turns the signatures in `gridsql.orm.func` into calls of the SQL functions of the same names.

Each parameter is annotated with a kind from `func/arguments.py`, and the function's body is its docstring alone.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, get_type_hints

from sqlalchemy import BigInteger, ColumnElement, Dialect, Double, Function, TypeDecorator, column
from sqlalchemy.types import NullType, TypeEngine

from gridsql.orm._columns.sources import Encoder
from gridsql.orm._queries.arguments import as_column
from gridsql.orm._queries.hints import CellFunction
from gridsql.orm._queries.template import Builder

__all__ = ["Arguments", "CellFunction", "Row", "encoder", "scalar", "table"]

T = TypeVar("T")
P = ParamSpec("P")
Arguments = dict[str, Any]
Result = TypeEngine[Any] | Callable[[Arguments], TypeEngine[Any]]


class Row(TypeDecorator[Any]):
    """A SQL row of numbers, which Python gets as the codec's named tuple. In a query its fields are attributes."""

    impl = NullType
    cache_ok = True

    def __init__(self, fields: type[Any]) -> None:
        super().__init__()
        self.fields = fields
        self.types = {name: int if kind is int else float for name, kind in get_type_hints(fields).items()}

    def process_result_value(self, value: Any, dialect: Dialect) -> Any:
        if isinstance(value, str):  # psycopg2 leaves a row as its text
            value = [item or None for item in value[1:-1].split(",")]
        if value is None or None in (items := tuple(value)):
            return None
        return self.fields(*(kind(item) for kind, item in zip(self.types.values(), items, strict=True)))

    class Comparator(TypeDecorator.Comparator[Any]):
        def __getattr__(self, name: str) -> ColumnElement[Any]:
            kind = self.expr.type.types.get(name)  # type: ignore[attr-defined]
            if kind is None:
                raise AttributeError(name)
            put = Builder()
            type_: TypeEngine[Any] = BigInteger() if kind is int else Double()
            return put.expression(f"({put(self.expr)}).{name}", type_)

    comparator_factory = Comparator


def scalar(result: Result) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """A function that gives a value of this type, or a set of them. The type may depend on the arguments."""
    return lambda declared: _define(declared, lambda name, given, sql: _call(Function, name, given, sql, result))


def encoder(result: Result) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """A function from a point to its cell. The predicates find the point among its arguments."""

    def build(name: str, given: Arguments, sql: list[ColumnElement[Any]]) -> Encoder:
        call: Encoder = _call(Encoder, name, given, sql, result)
        level = None if name.startswith("f9_") else given.get("level", 10)
        call.arity, call.level = len(given.keys() - {"level", "heights"}), level if isinstance(level, int) else None
        return call

    return lambda declared: _define(declared, build)


def table(**columns: Result) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """A function that gives rows of these columns, as something to select from."""

    def build(name: str, given: Arguments, sql: list[ColumnElement[Any]]) -> Any:
        fields = (column(field, _type(result, given)) for field, result in columns.items())
        return _call(Function, name, given, sql, NullType()).table_valued(*fields, joins_implicitly=True)

    return lambda declared: _define(declared, build)


def _type(result: Result, given: Arguments) -> TypeEngine[Any]:
    return result if isinstance(result, TypeEngine) else result(given)


def _call(kind: type[Function[Any]], name: str, given: Arguments, sql: list[ColumnElement[Any]], result: Result) -> Any:
    return kind(name, *sql, packagenames=("gridsql",), type_=_type(result, given))


def _define(
    declared: Callable[P, T], build: Callable[[str, Arguments, list[ColumnElement[Any]]], Any]
) -> Callable[P, T]:
    name, parameters = declared.__name__, inspect.signature(declared).parameters
    names = list(parameters)
    required = [each for each in names if parameters[each].default is inspect.Parameter.empty]
    to_sql = {each: parameters[each].annotation.__metadata__[0] for each in names}

    @functools.wraps(declared)
    def call(*positional: Any, **named: Any) -> Any:
        given = dict(zip(names, positional, strict=False)) | named
        if len(given) != len(positional) + len(named) or not set(required) <= given.keys() <= set(names):
            raise TypeError(f"{name} takes ({', '.join(names)}), of which it needs {', '.join(required)}")
        if "heights" in names and "heights" not in given and (code := as_column(given.get("code"))) is not None:
            given["heights"] = getattr(code.type, "heights", "standard")
        sql = []
        for position, parameter in enumerate(each for each in names if each in given):
            argument = to_sql[parameter](given[parameter], parameter)
            if parameter != names[position]:
                put = Builder()
                argument = put.expression(f"{parameter} => {put(argument)}", NullType())
            sql.append(argument)
        return build(name, given, sql)

    return call
