"""Region filters on plain columns. A cell column of a model has the same as its method `within`."""

# mypy: disable-error-code="empty-body"

from collections.abc import Mapping
from typing import Annotated, Any, TypeAlias

import shapely
from geoalchemy2 import WKBElement, WKTElement
from sqlalchemy import Boolean, ColumnElement, Function, Text, literal

from gridsql.geometries import to_geometry
from gridsql.orm._queries.arguments import as_column
from gridsql.orm.func._calls import scalar
from gridsql.orm.func.arguments import CodeOrKey, Number, Sql, Whole
from gridsql.regions import HasGeoInterface

__all__ = [
    "beidou_within",
    "beidou_within_box",
    "beidou_within_circle",
    "f9_within",
    "f9_within_box",
    "f9_within_circle",
]


def _region(value: Any, name: str) -> ColumnElement[Any]:
    """A value goes as text. Inside a call of ST_GeomFromEWKT, it would keep a generic plan from the index."""
    if (column := as_column(value)) is not None:
        return column
    as_it_is = value is None or isinstance(value, str)
    return literal(value if as_it_is else shapely.to_wkb(to_geometry(value), hex=True), Text())


Region: TypeAlias = Annotated[
    shapely.Geometry | WKBElement | WKTElement | Mapping[str, Any] | HasGeoInterface | str | Sql, _region
]


@scalar(Boolean())
def f9_within_box(
    cell: Whole, lng: Number, lat: Number, west: Number, south: Number, east: Number, north: Number
) -> Function[bool]:
    """Whether a row's point is in or on a box, from the index on its cell. west > east crosses ±180."""


@scalar(Boolean())
def f9_within_circle(
    cell: Whole, lng: Number, lat: Number, center_lng: Number, center_lat: Number, meters: Number
) -> Function[bool]:
    """Whether a row's point is at most that many metres from a centre, from the index on its cell."""


@scalar(Boolean())
def f9_within(cell: Whole, lng: Number, lat: Number, geometry: Region, meters: Number = 0) -> Function[bool]:
    """Whether a row's point is in or on a geometry, or at most that many metres from it, from the index on its cell."""


@scalar(Boolean())
def beidou_within_box(
    code: CodeOrKey, lng: Number, lat: Number, west: Number, south: Number, east: Number, north: Number
) -> Function[bool]:
    """Whether a row's point is in or on a box, from the index on its code or key. west > east crosses ±180."""


@scalar(Boolean())
def beidou_within_circle(
    code: CodeOrKey, lng: Number, lat: Number, center_lng: Number, center_lat: Number, meters: Number
) -> Function[bool]:
    """Whether a row's point is at most that many metres from a centre, from the index on its code or key."""


@scalar(Boolean())
def beidou_within(code: CodeOrKey, lng: Number, lat: Number, geometry: Region, meters: Number = 0) -> Function[bool]:
    """Whether a row's point is in or on a geometry, or at most that many metres from it, from the index on its code."""
