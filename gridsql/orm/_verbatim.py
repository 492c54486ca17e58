"""A statement that reaches the server as written: `%` and `:` mark no parameters in it."""

from typing import Any

from sqlalchemy.ext.compiler import compiles

from gridsql._internals import ParameterlessDDL


class Verbatim(ParameterlessDDL):
    def __init__(self, sql: str) -> None:
        self.sql = sql


@compiles(Verbatim)
def _compile(element: Verbatim, compiler: object, **options: Any) -> str:
    return element.sql
