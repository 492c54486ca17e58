"""A URL's query as conditions on the `by` columns: `kind=cafe&kind=bar` takes either, and `kind:null` takes NULL."""

import re
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import Any
from uuid import UUID

from sqlalchemy import ColumnElement, Text, TypeDecorator, cast, func, literal, or_, select, types
from sqlalchemy.orm import Session

from gridsql.coordinates import show
from gridsql.errors import GridError
from gridsql.serve._statements import Sql, Statement, selecting

NULL = ":null"
MAX_VALUES = 300
"""The most values that a URL may give, or that the page offers in a list."""


def conditions(by: Mapping[str, Sql], query: Iterable[tuple[str, str]]) -> list[ColumnElement[bool]]:
    given = list(query)
    if len(given) > MAX_VALUES:
        raise GridError(f"the filter has {len(given):,} values, and the limit is {MAX_VALUES}")
    for key, _ in given:
        if key not in by and key.removesuffix(NULL) not in by:
            raise GridError(f"there is no filter {show(key)!r}; this map has {', '.join(map(repr, by)) or 'none'}")
    found = []
    for name, column in by.items():
        texts = [text for key, text in given if key == name]
        either = [_among(name, column, texts)] if texts else []
        if name + NULL not in by and any(key == name + NULL for key, _ in given):
            either.append(column.is_(None))
        if either:
            found.append(or_(*either))
    return found


def values(session: Session, statement: Statement, column: Sql) -> list[str | None] | None:
    """The column's values in the statement's rows, as a URL spells them. None if there are too many to list."""
    listed = selecting(statement, [cast(column, Text)], func.count)
    found = session.scalars(listed.group_by(column).order_by(None).order_by(column).limit(MAX_VALUES + 1)).all()
    return list(found) if len(found) <= MAX_VALUES else None


def _among(name: str, column: Sql, texts: list[str]) -> ColumnElement[bool]:
    stored = select(column).selected_columns[0].type
    while isinstance(stored, TypeDecorator):
        stored = stored.impl_instance
    bound = []
    for text in texts:
        try:
            bound.append(_bind(stored, text))
        except ValueError as error:
            raise GridError(f"the filter {name!r} cannot be {show(text)!r}: {error}") from None
    typed = [each for each in bound if each is not None]
    return column.in_(typed) if typed else cast(column, Text).in_(texts)


def _bind(stored: types.TypeEngine[Any], text: str) -> ColumnElement[Any] | None:
    """A value of the column's own type, which an index can take. None for a type that is compared as text."""
    _require("\0" not in text, "PostgreSQL's text has no NUL")
    if isinstance(stored, types.Enum):
        _require(text in stored.enums, f"it is one of {', '.join(map(repr, stored.enums))}")
        return literal(text, stored)
    if isinstance(stored, types.String):
        return literal(text)
    if isinstance(stored, types.Boolean):
        _require(text in ("true", "false"), "it is true or false")
        return literal(text == "true")
    if isinstance(stored, types.Integer):
        _require(re.fullmatch(r"-?[0-9]{1,19}", text) and -(2**63) <= int(text) < 2**63, "it is a whole number")
        return literal(int(text), types.BigInteger())
    if isinstance(stored, types.Numeric) and not isinstance(stored, types.Float):
        _require(re.fullmatch(r"-?([0-9]{1,1000}(\.[0-9]{1,1000})?|Infinity)|NaN", text), "it is a number")
        return literal(Decimal(text))
    if isinstance(stored, types.Date):
        return (
            cast(literal(text), types.Date) if text in ("infinity", "-infinity") else literal(date.fromisoformat(text))
        )
    if isinstance(stored, types.Uuid):
        return literal(UUID(text), types.Uuid(native_uuid=stored.native_uuid))
    return None


def _require(holds: object, rule: str) -> None:
    if not holds:
        raise ValueError(rule)
