"""The cells of a region, on both grids."""

# mypy: disable-error-code="empty-body"

from typing import Any

from sqlalchemy import BigInteger, Boolean, Function, TableValuedAlias
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.types import TypeEngine

from gridsql.orm._columns.types import BeiDouCode, F9Index
from gridsql.orm.func._calls import scalar, table
from gridsql.orm.func.arguments import Level, Number, Shape

__all__ = [
    "beidou_cover",
    "beidou_cover_box",
    "beidou_cover_circle",
    "beidou_stored_cover",
    "f9_cover",
    "f9_cover_box",
    "f9_cover_circle",
    "f9_stored_cover",
]

_RANGES: dict[str, TypeEngine[Any]] = {"lo": F9Index(), "hi": F9Index(), "interior": Boolean()}
_CELLS: dict[str, TypeEngine[Any]] = {"code": BeiDouCode(), "interior": Boolean()}


@table(**_RANGES)
def f9_cover_box(west: Number, south: Number, east: Number, north: Number) -> TableValuedAlias:
    """The cells that some point of a box encodes to, as sorted, disjoint, inclusive ranges.

    west > east crosses ±180.
    """


@table(**_RANGES)
def f9_cover_circle(lng: Number, lat: Number, meters: Number) -> TableValuedAlias:
    """The cells that some point of a geodesic circle encodes to, as sorted, disjoint, inclusive ranges."""


@table(**_RANGES)
def f9_cover(geometry: Shape) -> TableValuedAlias:
    """The cells that some point of a geometry encodes to, as sorted, disjoint, inclusive ranges."""


@scalar(ARRAY(BigInteger()))
def f9_stored_cover(geom: Shape) -> Function[list[int]]:
    """A summary of a geometry, of fixed size, that speeds up its join to an F9Grid column.

    Keep it in a generated column.
    """


@table(**_CELLS)
def beidou_cover_box(west: Number, south: Number, east: Number, north: Number, level: Level) -> TableValuedAlias:
    """The cells that the points of a box encode to, in order: of this level on its edge, and as coarse as can be
    inside it.
    """


@table(**_CELLS)
def beidou_cover_circle(lng: Number, lat: Number, meters: Number, level: Level) -> TableValuedAlias:
    """The cells that some point of a geodesic circle encodes to, in order. Those on its edge are of the given level."""


@table(**_CELLS)
def beidou_cover(geometry: Shape, level: Level) -> TableValuedAlias:
    """The cells that some point of a geometry encodes to, in order. Those on its edge are of the given level."""


@scalar(ARRAY(BigInteger()))
def beidou_stored_cover(geom: Shape) -> Function[list[int]]:
    """A summary of a geometry, of fixed size, that speeds up its join to a BeiDou column.

    Keep it in a generated column.
    """
