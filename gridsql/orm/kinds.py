"""Which of our types an expression has. The predicates ask here, as the types import them."""

from enum import Enum
from typing import Any

from sqlalchemy import ColumnElement


class Kind(Enum):
    """Each value is the prefix of that type's SQL functions."""

    F9 = "f9"
    CODE = "beidou"
    KEY = "beidou_key"
    CODE3D = "beidou3d"
    COVER = "cover"


def kind_of(expression: ColumnElement[Any]) -> Kind | None:
    """The kind of an expression's type, or None if the type is not ours."""
    kind = getattr(expression.type, "kind", None)
    return kind if isinstance(kind, Kind) else None


def heights_of(expression: ColumnElement[Any]) -> str:
    """The height convention of a three-dimensional code, which its type has checked."""
    return str(getattr(expression.type, "heights", "standard"))
