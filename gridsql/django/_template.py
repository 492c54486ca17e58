"""The core's SQL text around Django's columns and values."""

from collections.abc import Sequence
from functools import lru_cache
from string import Formatter
from typing import Any, Self, TypeAlias

from django.db.models import Expression
from django.db.models.expressions import Col
from django.db.models.sql.compiler import SQLCompiler

from gridsql._pg.query import Put
from gridsql.coordinates import ADVISERS
from gridsql.errors import CoordinateError

Compiled: TypeAlias = tuple[str, tuple[Any, ...]]

# Django writes a value into the statement, where a float's digits would be read as a `numeric`.
_TYPES = {int: "bigint", float: "float8", str: "text", bytes: "bytea"}


def is_expression(value: object) -> bool:
    return hasattr(value, "resolve_expression")


class Builder(Put):
    """Compiles each argument once, however often the text names it."""

    def __init__(self, compiler: SQLCompiler) -> None:
        self.compiler = compiler
        self._arguments: list[tuple[str, Sequence[Any]]] = []
        self._marks: dict[int, tuple[str, object]] = {}

    def __call__(self, value: Any) -> str:
        if id(value) not in self._marks:
            self._marks[id(value)] = self.sql(*self._compile(value)), value  # kept, so that its id stays its own
        return self._marks[id(value)][0]

    def _compile(self, value: Any) -> tuple[str, Sequence[Any]]:
        if is_expression(value):
            sql, params = self.compiler.compile(value)
            return sql if isinstance(value, Col | Template) else f"({sql})", params
        first = value
        while isinstance(first, list):
            first = first[0]
        return f"CAST(%s AS {_TYPES[type(first)]}{'[]' * (first is not value)})", (value,)

    def sql(self, sql: str, params: Sequence[Any] = ()) -> str:
        """The mark of SQL that is already Django's, with `%s` for its parameters."""
        self._arguments.append((sql, params))
        return f"{{{len(self._arguments) - 1}}}"

    def name(self, quoted: str) -> str:
        """The mark of a user's name, which may hold a brace or a percent sign."""
        return self.sql(quoted.replace("%", "%%"))

    def column(self, value: object) -> Any | None:
        return value if is_expression(value) else None

    def compiled(self, text: str) -> Compiled:
        parts: list[str] = []
        params: list[Any] = []
        for literal, number in _pieces(text):
            parts.append(literal)
            if number is not None:
                parts.append(self._arguments[number][0])
                params += self._arguments[number][1]
        return "".join(parts), tuple(params)


@lru_cache(maxsize=256)
def _pieces(text: str) -> list[tuple[str, int | None]]:
    return [
        (literal.replace("%", "%%"), int(mark) if mark else None) for literal, mark, _, _ in Formatter().parse(text)
    ]


class Template(Expression):
    """An expression whose arguments are other expressions or plain values, and whose SQL `_write` gives.

    That SQL must need no parentheses around it.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__()
        self.arguments = list(arguments)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, self.arguments))})"

    def get_source_expressions(self) -> list[Any]:
        return [each for each in self.arguments if is_expression(each)]

    def set_source_expressions(self, expressions: Sequence[Any]) -> None:
        fresh = iter(expressions)
        self.arguments = [next(fresh) if is_expression(each) else each for each in self.arguments]

    def resolve_expression(
        self,
        query: Any = None,
        allow_joins: bool = True,
        reuse: Any = None,
        summarize: bool = False,
        for_save: bool = False,
    ) -> Self:
        # Django resolves an expression again at each use. This saves copying its columns each time.
        resolved = object.__new__(type(self))
        vars(resolved).update(vars(self), is_summary=summarize)
        resolved.arguments = [
            each.resolve_expression(query, allow_joins, reuse, summarize, for_save)
            if type(each) is not Col and is_expression(each)
            else each
            for each in self.arguments
        ]
        return resolved

    def _write(self, put: Builder) -> str:
        raise NotImplementedError

    def as_sql(self, compiler: SQLCompiler, connection: Any) -> Any:
        put = Builder(compiler)
        return put.compiled(self._write(put))


def _advise(value: object, name: str) -> None:
    if type(value).__module__.startswith("django.") and is_expression(value):
        raise CoordinateError(
            f"{name} needs a number here, and {value!r} is an expression. gridsql.django.Circle takes F and OuterRef"
        )


ADVISERS.append(_advise)
