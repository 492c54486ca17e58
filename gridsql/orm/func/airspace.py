"""The 3D cells of volumes and routes, sets of 3D cells, and flights in time."""

# mypy: disable-error-code="empty-body"

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Annotated, Any, TypeAlias

import numpy as np
from geoalchemy2 import Geometry
from sqlalchemy import Boolean, ColumnElement, DateTime, Double, Function, TableValuedAlias, cast, literal
from sqlalchemy.dialects.postgresql import ARRAY, DOUBLE_PRECISION, TSTZRANGE, Range

from gridsql.airspace import Flight
from gridsql.beidou3d.routes.legs import is_geometry, to_points
from gridsql.orm._queries.arguments import as_column
from gridsql.orm.func._calls import CellFunction, scalar, table
from gridsql.orm.func.arguments import Code, Codes, Heights, Level, Number, Shape, shape
from gridsql.orm.func.beidou3d import code3d

__all__ = [
    "beidou3d_compact",
    "beidou3d_contains",
    "beidou3d_cover",
    "beidou3d_cover_box",
    "beidou3d_cover_circle",
    "beidou3d_cover_route",
    "beidou3d_neighbors",
    "beidou3d_trace",
    "beidou3d_uncompact",
    "flight_boxes",
    "flight_conflict",
    "flight_entries",
]


def _route(value: Any, name: str) -> ColumnElement[Any]:
    if as_column(value) is None and not is_geometry(value):
        return cast(literal(to_points(value).tolist(), ARRAY(Double(), dimensions=2)), ARRAY(DOUBLE_PRECISION()))
    return shape(value, name)


def _flight(value: Any, name: str) -> ColumnElement[Any]:
    return shape(value.ewkt if isinstance(value, Flight) else value, name)


Timed: TypeAlias = Annotated[Flight | Shape, _flight]
Route: TypeAlias = Annotated[Iterable[Sequence[float]] | np.ndarray[Any, Any] | Shape, _route]


@table(code=code3d, interior=Boolean())
def beidou3d_cover(
    region: Shape, bottom: Number, top: Number, level: Level, heights: Heights = "standard"
) -> TableValuedAlias:
    """The 3D cells of a geometry from a bottom to a top, in order. Those on its surface are of the given level."""


@table(code=code3d, interior=Boolean())
def beidou3d_cover_box(
    west: Number,
    south: Number,
    east: Number,
    north: Number,
    bottom: Number,
    top: Number,
    level: Level,
    heights: Heights = "standard",
) -> TableValuedAlias:
    """The 3D cells of a box from a bottom to a top, in order."""


@table(code=code3d, interior=Boolean())
def beidou3d_cover_circle(
    lng: Number, lat: Number, meters: Number, bottom: Number, top: Number, level: Level, heights: Heights = "standard"
) -> TableValuedAlias:
    """The 3D cells of a geodesic circle from a bottom to a top, in order."""


@table(code=code3d, interior=Boolean())
def beidou3d_cover_route(
    points: Route, level: Level, meters: Number = 0, vertical: Number = 0, heights: Heights = "standard"
) -> TableValuedAlias:
    """The 3D cells of a route, widened by `meters` sideways and by `vertical` up and down, in order."""


@table(code=code3d, start=Double(), end=Double())
def beidou3d_trace(points: Route, level: Level, heights: Heights = "standard") -> TableValuedAlias:
    """The 3D cells of a route in the order flown. `start` and `end` are shares of its length."""


@scalar(Boolean())
def beidou3d_contains(outer: Code, inner: Code, heights: Heights = None) -> Function[bool]:
    """Whether the inner 3D cell is the outer one or a descendant of it. With no heights, either convention will do."""


@scalar(code3d)
def beidou3d_neighbors(code: Code, heights: Heights = "standard") -> CellFunction[str]:
    """The 3D cells of the same level that share a face, an edge or a corner with this one, in order."""


@scalar(code3d)
def beidou3d_compact(codes: Codes, heights: Heights = "standard") -> CellFunction[str]:
    """The fewest 3D cells that fill the same space, in order."""


@scalar(code3d)
def beidou3d_uncompact(codes: Codes, level: Level, heights: Heights = "standard") -> CellFunction[str]:
    """The 3D cells of one level that fill the same space, in order, each once."""


@scalar(TSTZRANGE())
def flight_entries(
    route: Timed, region: Shape, bottom: Number, top: Number, meters: Number = 0, vertical: Number = 0
) -> Function[Range[datetime]]:
    """Each stay of a flight within `meters` of a region and `vertical` of its heights, in order."""


@scalar(DateTime(timezone=True))
def flight_conflict(a: Timed, b: Timed, meters: Number, vertical: Number, seconds: Number = 0) -> Function[datetime]:
    """The first time at which either flight is at a point within all three margins of one of the other, or NULL."""


@scalar(ARRAY(Geometry(spatial_index=False)))
def flight_boxes(route: Timed, meters: Number = 0, vertical: Number = 0, seconds: Number = 0) -> Function[Any]:
    """Boxes of space and time that hold all within the margins of a flight, for `&&` or `&&&` with `any_`."""
