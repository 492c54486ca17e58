"""A SQLAlchemy type as PostgreSQL names it."""

from functools import lru_cache
from typing import Any

from sqlalchemy import ClauseElement, Column, TypeDecorator
from sqlalchemy.dialects.postgresql import DOMAIN
from sqlalchemy.dialects.postgresql.base import PGDialect
from sqlalchemy.types import TypeEngine

from gridsql._pg import rounding

DIALECT = PGDialect(paramstyle="named")  # type: ignore[no-untyped-call]


@lru_cache(maxsize=256)
def base_storage(type_: TypeEngine[Any]) -> str:
    """The type under any domains."""
    while isinstance(type_, DOMAIN | TypeDecorator):
        type_ = type_.data_type if isinstance(type_, DOMAIN) else type_.type_engine(DIALECT)
    return type_.compile(DIALECT)


def as_stored(column: Column[Any], value: Any) -> Any:
    """The value that a column would hold, once it has rounded."""
    if isinstance(value, ClauseElement):
        return value
    return rounding.as_stored(base_storage(column.type), value, column.name)
