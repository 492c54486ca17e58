"""Tells one value from many, for the functions that take either and for those that take only one."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from gridsql.errors import GridError

Checked = TypeVar("Checked")


def is_many(value: object) -> bool:
    """Whether this is a list, a tuple, a set, an array or a pandas column."""
    return isinstance(value, list | tuple | set | frozenset | range) or bool(getattr(value, "ndim", 0))


def refuse_many(value: object, name: str, error: type[GridError], instead: str = "") -> None:
    """Say what to write, where many values were given for one."""
    if is_many(value):
        raise error(
            f"this takes one {name}, not a whole {type(value).__name__}; {instead}call it for each value, as in"
            " `[function(value) for value in values]` or `series.map(function)`"
        )


def check_each(check: Callable[[Any], Checked], values: Any) -> tuple[list[Checked], tuple[int, ...]]:
    """The checked values in flat order, and their shape. An error gives the flat index of the bad one."""
    array = np.asarray(list(values) if isinstance(values, set | frozenset) else values, dtype=object)
    checked: list[Checked] = []
    try:
        checked.extend(map(check, array.flat))
    except GridError as error:
        raise type(error)(f"{error} (at index {len(checked)})") from None
    return checked, array.shape
