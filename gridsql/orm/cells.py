"""A cell expression, and the SQL for the point that it was made from."""

from functools import cached_property
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Float, Function, Text, type_coerce

from gridsql.coordinates import Number, is_lambda_variable, show, to_number
from gridsql.errors import GridError, RegionError
from gridsql.orm.kinds import Kind, kind_of
from gridsql.orm.sources import Origin, find_origin
from gridsql.orm.template import Builder, Float8


class Point(NamedTuple):
    """SQL for a row's point. `wrapped` is the longitude as an F9Grid index holds it; `lng` may be left unwrapped."""

    lng: str
    lat: str
    wrapped: str
    height: str


def as_column(value: object) -> ColumnElement[Any] | None:
    """The SQL expression that a model's attribute or a column stands for, and None for a plain value."""
    if hasattr(type(value), "__clause_element__"):
        value = value.__clause_element__()  # type: ignore[attr-defined]
    return value if isinstance(value, ColumnElement) else None


def key_as_code(value: Any) -> Any:
    """The code of a key column, which is what Python sees there. Anything else stays as it is."""
    column = as_column(value)
    if column is None or kind_of(column) is not Kind.KEY:
        return value
    return Function("beidou_from_key", column, packagenames=("gridsql",), type_=Text())


def tracked(number: Any) -> Any:
    """A number as it is, or a parameter for a lambda's variable, which then has each call's own value."""
    # Left alone, the parameter would keep the type of its first value, and round a float that came after an integer.
    return type_coerce(number, Float8()) if is_lambda_variable(number) else number


class Cell:
    """An expression of one of our four cell types."""

    def __init__(self, expression: ColumnElement[Any]) -> None:
        kind = kind_of(expression)
        if kind is None or kind is Kind.COVER:
            raise GridError(f"{expression} is not an F9Grid or BeiDou column")
        self.expression, self.kind = expression, kind

    @cached_property
    def origin(self) -> Origin | None:
        return find_origin(self.expression)

    @property
    def level(self) -> int | None:
        """The level of every BeiDou cell here, or None if they may differ."""
        return self.origin and self.origin.level

    def sql(self, put: Builder) -> str:
        """The cell. Text is compared bytewise, as it is indexed, whatever the database's collation."""
        cell = put(self.expression)
        return f'({cell} COLLATE "C")' if self.kind in (Kind.CODE, Kind.CODE3D) else cell

    def point(self, put: Builder, method: str) -> Point:
        """The source point, for a method that needs it."""
        if self.origin is None:
            raise GridError(
                f"{method} needs the point that {self.expression} was made from. A subquery must select the same"
                " alias's source columns too; a column with no source has intersects, which tests the cell alone"
            )
        first, *others = self.origin.columns
        if not others:
            geom = put(first)
            lng = f"gridsql.point_longitude({geom})"
            return Point(lng, f"gridsql.point_latitude({geom})", lng, f"gridsql.point_height({geom})")
        lng, lat = put(first), put(others[0])
        wrapped = f"gridsql.wrap_longitude({lng})"
        # A numeric is wrapped before it is rounded to a float.
        return Point(
            lng if isinstance(first.type, Float) else wrapped, lat, wrapped, put(others[1]) if others[1:] else ""
        )

    def checked_heights(self, heights: tuple[Number, Number] | None) -> tuple[float, float] | None:
        """A block's bottom and top."""
        if heights is None:
            return None
        if self.kind is not Kind.CODE3D:
            raise GridError(f"heights need a three-dimensional code, and {self.expression} has two dimensions")
        if not isinstance(heights, tuple | list) or len(heights) != 2:
            raise RegionError(f"heights {show(heights)} is not a pair (bottom, top)")
        bottom, top = float(to_number(heights[0], "bottom")), float(to_number(heights[1], "top"))
        if bottom > top:
            raise RegionError(f"bottom {show(heights[0])} is above top {show(heights[1])}")
        return bottom, top
