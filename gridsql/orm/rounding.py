"""What a column makes of a coordinate. The database computes and checks a cell from that, not from what was sent."""

import re
from collections.abc import Sequence
from decimal import ROUND_HALF_EVEN, ROUND_HALF_UP, Context, Decimal
from functools import lru_cache
from typing import Any

import numpy as np
from sqlalchemy import ClauseElement, Column, TypeDecorator
from sqlalchemy.dialects.postgresql import DOMAIN
from sqlalchemy.dialects.postgresql.base import PGDialect
from sqlalchemy.types import TypeEngine

from gridsql.coordinates import MAX_DIGITS, to_number

_FLOATS = ("REAL", "FLOAT", "DOUBLE")
_DECIMALS = ("NUMERIC", "DECIMAL")
_INTEGERS = ("SMALLINT", "INTEGER", "BIGINT")
_DIALECT = PGDialect()  # type: ignore[no-untyped-call]
_EXACT = Context(prec=3 * MAX_DIGITS)
_REAL_BITS = 24


def as_stored(column: Column[Any], value: Any) -> Any:
    """The value that a column of numbers would hold. Send this one, as drivers differ on the digits of a float."""
    name, size, scale = _storage(column.type)
    if value is None or isinstance(value, ClauseElement) or name not in (*_FLOATS, *_DECIMALS, *_INTEGERS):
        return value
    number = to_number(value, column.name)
    if name == "REAL" or (name == "FLOAT" and size is not None and size <= _REAL_BITS):
        return float(np.float32(float(number)))
    if name in _FLOATS:
        return float(number)
    if isinstance(number, float):
        digits = Decimal(repr(number))
    else:
        digits = Decimal(value) if isinstance(value, Decimal | str) else _EXACT.divide(*number.as_integer_ratio())
    if name in _INTEGERS:
        return int(digits.to_integral_value(ROUND_HALF_EVEN if isinstance(number, float) else ROUND_HALF_UP))
    return digits if size is None else digits.quantize(Decimal(1).scaleb(-(scale or 0)), ROUND_HALF_UP, _EXACT)


def as_arguments(stored: Sequence[Any]) -> Sequence[Any]:
    """Stored values as a SQL function gets them: beside one float, all are floats."""
    if any(isinstance(value, float) for value in stored):
        return [float(value) if isinstance(value, Decimal) else value for value in stored]
    return stored


def is_float(type_: TypeEngine[Any]) -> bool:
    """Whether a column of this type, or of this domain, holds floats."""
    return _storage(type_)[0] in _FLOATS


@lru_cache(maxsize=256)
def _storage(type_: TypeEngine[Any]) -> tuple[str, int | None, int | None]:
    """The first word of a type's name in PostgreSQL, under any domains, with its precision and its scale."""
    while isinstance(type_, DOMAIN | TypeDecorator):
        type_ = type_.data_type if isinstance(type_, DOMAIN) else type_.type_engine(_DIALECT)
    match = re.match(r"(\w*)(?:\((\d+)(?:, *(-?\d+))?\))?", type_.compile(_DIALECT))
    assert match is not None
    return match[1].upper(), int(match[2]) if match[2] else None, int(match[3]) if match[3] else None
