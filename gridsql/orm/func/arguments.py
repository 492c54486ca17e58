"""The kinds of argument. Each tells a type checker what may be passed, and carries the function that makes it SQL."""

from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
import shapely
from geoalchemy2 import Geometry, WKBElement, WKTElement
from sqlalchemy import ColumnElement, Dialect, Double, Function, Integer, SQLColumnExpression, Text, literal
from sqlalchemy.dialects.postgresql import ARRAY

from gridsql.coordinates import to_number
from gridsql.geometries import read_geometry
from gridsql.orm._queries.arguments import Float8, as_column, refuse_lambda_variable, tracked
from gridsql.orm._queries.cells import key_as_code
from gridsql.regions import HasGeoInterface


def plain(value: Any, name: str) -> ColumnElement[Any]:
    """A column as it is, and a value as a parameter."""
    if (column := as_column(value)) is not None:
        return column
    refuse_lambda_variable(value)
    if isinstance(value, Real) and not isinstance(value, bool):
        return literal(int(value)) if isinstance(value, Integral) else literal(float(value), Float8())
    return literal(value)


def _number(value: Any, name: str) -> ColumnElement[Any]:
    if isinstance(value, str):
        to_number(value, name)
        return literal(Decimal(value))
    return plain(tracked(value), name)


def _code(value: Any, name: str) -> ColumnElement[Any]:
    """Python sees a key as its code, so what comes back for one is codes too."""
    given = plain(key_as_code(value), name)
    is_key = isinstance(given.type, Integer)
    return Function("beidou_from_key", given, packagenames=("gridsql",), type_=Text()) if is_key else given


def written_out(value: Any, name: str) -> ColumnElement[Any]:
    """A constant in the statement's text, so that the same call in GROUP BY or in an index is seen to be the same."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        return literal(int(value), Integer(), literal_execute=True)
    return literal(value, Text(), literal_execute=True) if isinstance(value, str) else plain(value, name)


def _is_collection(value: Any) -> bool:
    refuse_lambda_variable(value)
    return as_column(value) is None and isinstance(value, Iterable) and not isinstance(value, str)


def _codes(value: Any, name: str) -> ColumnElement[Any]:
    return literal(list(value), ARRAY(Text())) if _is_collection(value) else plain(value, name)


def _numbers(value: Any, name: str) -> ColumnElement[Any]:
    return literal([*map(float, value)], ARRAY(Double())) if _is_collection(value) else plain(value, name)


class _Geometry(Geometry):
    """GeoAlchemy2's type, which cannot write a value into the statement."""

    cache_ok = True

    def literal_processor(self, dialect: Dialect) -> Callable[[Any], str]:
        as_text, quote = self.bind_processor(dialect), Text().literal_processor(dialect)  # type: ignore[no-untyped-call]
        return lambda value: str(quote(as_text(value)))


def shape(value: Any, name: str) -> ColumnElement[Any]:
    """A geometry in any of its forms, with its heights."""
    refuse_lambda_variable(value)
    if value is None or isinstance(value, WKBElement | WKTElement | str):
        return literal(value, _Geometry())
    if (column := as_column(value)) is not None:
        return column
    if not isinstance(value, shapely.Geometry):
        value = read_geometry(value)
        if np.isnan(shapely.get_coordinates(value, include_z=True)).any():  # PostGIS wants all heights or none.
            value = shapely.force_2d(value)
    return literal(shapely.to_wkb(value, hex=True, include_srid=True), _Geometry())


Sql: TypeAlias = SQLColumnExpression[Any] | None
_Int: TypeAlias = int | np.integer[Any]

Number: TypeAlias = Annotated[float | _Int | np.floating[Any] | Decimal | Fraction | str | Sql, _number]
Whole: TypeAlias = Annotated[_Int | Sql, plain]
Level: TypeAlias = Annotated[_Int | Sql, written_out]
String: TypeAlias = Annotated[str | Sql, plain]
Code: TypeAlias = Annotated[str | _Int | Sql, _code]
CodeOrKey: TypeAlias = Annotated[str | _Int | Sql, plain]
Heights: TypeAlias = Annotated[Literal["standard", "bitfield"] | Sql, written_out]
Codes: TypeAlias = Annotated[Iterable[str] | Sql, _codes]
Numbers: TypeAlias = Annotated[Iterable[float] | Sql, _numbers]
Shape: TypeAlias = Annotated[
    shapely.Geometry | WKBElement | WKTElement | Mapping[str, Any] | HasGeoInterface | str | Sql, shape
]
