"""What a column makes of a coordinate. The database computes and checks a cell from that, not from what was sent."""

import re
from collections.abc import Sequence
from decimal import ROUND_HALF_EVEN, ROUND_HALF_UP, Context, Decimal
from typing import Any

import numpy as np

from gridsql.coordinates import MAX_DIGITS, to_number

_FLOATS = ("REAL", "FLOAT", "DOUBLE")
_DECIMALS = ("NUMERIC", "DECIMAL")
_INTEGERS = ("SMALLINT", "INTEGER", "BIGINT")
_TYPE = re.compile(r"(\w*)(?:\((\d+)(?:, *(-?\d+))?\))?")
_EXACT = Context(prec=3 * MAX_DIGITS)
_REAL_BITS = 24


def as_stored(storage: str, value: Any, column: str) -> Any:
    """What a column of a type such as `numeric(8, 5)` would hold. Send that: drivers differ on a float's digits."""
    name, size, scale = _parts(storage)
    if value is None or name not in (*_FLOATS, *_DECIMALS, *_INTEGERS):
        return value
    number = to_number(value, column)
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


def is_float(storage: str) -> bool:
    return _parts(storage)[0] in _FLOATS


def _parts(storage: str) -> tuple[str, int | None, int | None]:
    """The first word of a type's name, its precision and its scale."""
    match = _TYPE.match(storage)
    assert match is not None
    return match[1].upper(), int(match[2]) if match[2] else None, int(match[3]) if match[3] else None
