"""Makes the typed functions of `gridsql.orm.func`."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, TypeVar, get_type_hints

import shapely
from geoalchemy2 import Geometry, WKBElement, WKTElement
from sqlalchemy import (
    BigInteger,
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

T = TypeVar("T")
Arguments = dict[str, Any]

_COORDINATES = {"lng", "lat", "height", "west", "south", "east", "north", "meters", "lng1", "lat1", "lng2", "lat2"}


class Row(TypeDecorator[Any]):
    """A SQL row of numbers, which Python gets as the codec's named tuple. In a query its fields are attributes."""

    impl = NullType
    cache_ok = True

    def __init__(self, fields: type[Any]) -> None:
        super().__init__()
        self.fields = fields
        self.types = {name: int if kind is int else float for name, kind in get_type_hints(fields).items()}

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
            type_: TypeEngine[Any] = BigInteger() if kind is int else Double()
            return put.expression(f"({put(self.expr)}).{name}", type_)

    comparator_factory = Comparator


def scalar(
    name: str, parameters: str, result: TypeEngine[T] | Callable[[Arguments], TypeEngine[T]]
) -> Callable[..., Function[T]]:
    """The function `gridsql.name`. Parameters after a `|` may be left out. `result` may depend on the arguments."""
    required, names = parameters.partition("|")[0].split(), parameters.replace("|", " ").split()

    def call(*positional: Any, **named: Any) -> Function[T]:
        given = dict(zip(names, positional, strict=False)) | named
        if len(given) != len(positional) + len(named) or not set(required) <= given.keys() <= set(names):
            raise TypeError(f"{name} takes ({', '.join(names)}), of which it needs {', '.join(required)}")
        type_ = result if isinstance(result, TypeEngine) else result(given)
        if "heights" in names and "heights" not in given and (code := as_column(given.get("code"))) is not None:
            given["heights"] = getattr(code.type, "heights", "standard")
        arguments = [
            _argument(parameter, given[parameter], takes_keys=name in ("beidou_parent", "beidou_ancestors"))
            for parameter in names
            if parameter in given
        ]
        for position, parameter in enumerate(each for each in names if each in given):
            if parameter != names[position]:
                put = Builder()
                arguments[position] = put.expression(f"{parameter} => {put(arguments[position])}", NullType())
        if "_encode" not in name:
            return Function(name, *arguments, packagenames=("gridsql",), type_=type_)
        encoder = Encoder(name, *arguments, packagenames=("gridsql",), type_=type_)
        level = given.get("level", 10) if "level" in names else None
        encoder.arity, encoder.level = len(required), level if isinstance(level, int) else None
        return encoder

    call.__name__ = call.__qualname__ = name
    call.__doc__ = f"The SQL function gridsql.{name}({', '.join(names)})."
    return call


def table(name: str, parameters: str, **columns: TypeEngine[Any]) -> Callable[..., TableValuedAlias]:
    """A function that returns rows of several columns, as something to select from."""
    function = scalar(name, parameters, NullType())

    def call(*positional: Any, **named: Any) -> TableValuedAlias:
        fields = (column(field, type_) for field, type_ in columns.items())
        return function(*positional, **named).table_valued(*fields, joins_implicitly=True)

    call.__name__ = call.__qualname__ = name
    call.__doc__ = function.__doc__
    return call


def _argument(parameter: str, value: Any, *, takes_keys: bool) -> ColumnElement[Any]:
    if parameter in ("geom", "geometry") and (isinstance(value, WKBElement | WKTElement) or as_column(value) is None):
        return literal(_geometry(value), Geometry())
    if (expression := as_column(value)) is not None:
        if kind_of(expression) is Kind.KEY and parameter != "key" and not takes_keys:  # Python sees a key as its code
            return Function("beidou_from_key", expression, packagenames=("gridsql",))
        return expression
    if parameter in _COORDINATES and isinstance(value, str):
        to_number(value, parameter)
        return literal(Decimal(value))
    if isinstance(value, Real) and not isinstance(value, bool):
        value = int(value) if isinstance(value, Integral) else float(value)
    if parameter in ("level", "heights", "scale") and isinstance(value, int | str):
        # Written out, so that the same call in GROUP BY or in an index is seen to be the same.
        return literal(value, Integer() if isinstance(value, int) else Text(), literal_execute=True)
    if isinstance(value, Iterable) and not isinstance(value, str):
        return (
            literal(list(value), ARRAY(Text()))
            if parameter == "codes"
            else literal([*map(float, value)], ARRAY(Double()))
        )
    return literal(value)


def _geometry(value: Any) -> Any:
    if value is None or isinstance(value, WKBElement | WKTElement | str):
        return value
    shape = value if isinstance(value, shapely.Geometry) else to_geometry(value)
    return shapely.to_wkb(shape, hex=True, include_srid=True)
