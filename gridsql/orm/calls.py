"""Makes the typed functions of `gridsql.orm.func`."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeVar, get_type_hints

import shapely
from geoalchemy2 import Geometry, WKBElement, WKTElement
from sqlalchemy import (
    BigInteger,
    Boolean,
    ColumnElement,
    Dialect,
    Double,
    Function,
    Integer,
    TableValuedAlias,
    Text,
    TypeDecorator,
    column,
    literal,
)
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.types import NullType, TypeEngine

from gridsql.coordinates import to_number
from gridsql.geometries import to_geometry
from gridsql.orm.cells import as_column
from gridsql.orm.kinds import Kind, kind_of
from gridsql.orm.sources import Encoder
from gridsql.orm.template import Builder
from gridsql.orm.types import BeiDou3DCode, BeiDouKey

T = TypeVar("T")

_NUMBERS = {
    "lng",
    "lat",
    "height",
    "west",
    "south",
    "east",
    "north",
    "meters",
    "x",
    "y",
    "lng1",
    "lat1",
    "lng2",
    "lat2",
}
_FIELD_TYPES: dict[type, TypeEngine[Any]] = {float: Double(), int: BigInteger(), bool: Boolean(), str: Text()}


class Row(TypeDecorator[Any]):
    """A SQL row, which Python gets as the codec's named tuple. In a query its fields are attributes."""

    impl = NullType
    cache_ok = True

    def __init__(self, fields: type[Any]) -> None:
        super().__init__()
        self.fields, self.types = fields, get_type_hints(fields)

    def process_result_value(self, value: Any, dialect: Dialect) -> Any:
        if value is None or None in (items := tuple(value)):
            return None
        return self.fields(*(kind(item) for kind, item in zip(self.types.values(), items, strict=True)))

    class Comparator(TypeDecorator.Comparator[Any]):
        def __getattr__(self, name: str) -> ColumnElement[Any]:
            kind = self.expr.type.types.get(name)  # type: ignore[attr-defined]
            if kind is None:
                raise AttributeError(name)
            put = Builder()
            return put.expression(f"({put(self.expr)}).{name}", _FIELD_TYPES[kind])

    comparator_factory = Comparator


def scalar(name: str, parameters: str, type_: TypeEngine[T]) -> Callable[..., Function[T]]:
    """The function `gridsql.name`, whose parameters are named in order."""
    names = parameters.split()

    def call(*positional: Any, **named: Any) -> Function[T]:
        given = dict(zip(names, positional, strict=False))
        if len(positional) > len(names) or not named.keys() <= set(names[len(positional) :]):
            raise TypeError(f"{name} takes ({', '.join(names)})")
        given |= named
        result: TypeEngine[Any] = type_
        if isinstance(type_, BeiDou3DCode):
            result = _code3d_type(given)
        elif name in ("beidou_parent", "beidou_ancestors") and _is_key(given.get("code")):
            result = ARRAY(BeiDouKey()) if isinstance(type_, ARRAY) else BeiDouKey()
            given = {"key": given.pop("code"), **given}
        arguments, in_order = [], True
        for parameter in ["key"] * ("key" in given and "key" not in names) + names:
            if parameter in given:
                argument = _argument(parameter, given[parameter])
                arguments.append(argument if in_order else _named(parameter, argument))
            elif parameter != "code" or "key" not in given:
                in_order = False
        if "_encode" not in name:
            return Function(name, *arguments, packagenames=("gridsql",), type_=result)
        encoder = Encoder(name, *arguments, packagenames=("gridsql",), type_=result)
        level = given.get("level", 10) if "level" in names else None
        encoder.arity = len([parameter for parameter in names if parameter not in ("level", "heights")])
        encoder.level = level if isinstance(level, int) else None
        return encoder

    call.__name__ = call.__qualname__ = name
    call.__doc__ = f"The SQL function gridsql.{name}({', '.join(names)})."
    return call


def rows(name: str, parameters: str, **columns: TypeEngine[Any]) -> Callable[..., TableValuedAlias]:
    """A function that returns a set of rows, as something to select from."""
    function = scalar(name, parameters, NullType())

    def call(*positional: Any, **named: Any) -> TableValuedAlias:
        fields = (column(field, type_) for field, type_ in columns.items())
        return function(*positional, **named).table_valued(*fields, joins_implicitly=True)

    call.__name__ = call.__qualname__ = name
    call.__doc__ = function.__doc__
    return call


def _is_key(value: object) -> bool:
    return (expression := as_column(value)) is not None and kind_of(expression) is Kind.KEY


def _code3d_type(given: dict[str, Any]) -> BeiDou3DCode:
    code = as_column(given.get("code"))
    heights = given.get("heights", "standard" if code is None else getattr(code.type, "heights", "standard"))
    return BeiDou3DCode(heights)


def _named(parameter: str, argument: ColumnElement[Any]) -> ColumnElement[Any]:
    put = Builder()
    return put.expression(f'"{parameter}" => {put(argument)}', argument.type)


def _argument(parameter: str, value: Any) -> ColumnElement[Any]:
    if parameter in ("geom", "geometry") and isinstance(value, WKBElement | WKTElement | shapely.Geometry | dict):
        value = to_geometry(value) if isinstance(value, dict) else value
        return literal(
            shapely.to_wkb(value, hex=True, include_srid=True) if isinstance(value, shapely.Geometry) else value,
            Geometry(),
        )
    if (expression := as_column(value)) is not None:
        if kind_of(expression) is Kind.KEY and parameter != "key":  # Python sees a key as its code
            return Function("beidou_from_key", expression, packagenames=("gridsql",))
        return expression
    if parameter in ("level", "heights") and isinstance(value, int | str):
        # Written out, so that the same call in GROUP BY or in an index is seen to be the same.
        return literal(value, Integer() if isinstance(value, int) else Text(), literal_execute=True)
    if parameter in _NUMBERS and isinstance(value, str):
        to_number(value, parameter)
        return literal(Decimal(value))
    if isinstance(value, list | tuple | set | frozenset):
        return literal(list(value), ARRAY(Text() if parameter == "codes" else Double()))
    return literal(float(value) if isinstance(value, Fraction) else value)
