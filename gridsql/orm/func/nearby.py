"""Cells around a cell, and the shapes and rings of distance around a point."""

# mypy: disable-error-code="empty-body"

from geoalchemy2 import Geometry, WKBElement
from sqlalchemy import Boolean, Double, Function, Integer, TableValuedAlias

from gridsql.orm._columns.types import BeiDouCode, F9Index
from gridsql.orm.func._calls import scalar, table
from gridsql.orm.func.arguments import Code, Number, Shape, Whole

__all__ = ["beidou_disk", "closest_point", "covers", "distance_to", "f9_disk", "rings"]


@table(cell=F9Index(), distance=Integer())
def f9_disk(cell: Whole, k: Whole) -> TableValuedAlias:
    """The cells within k steps of `f9_neighbors`, each with its fewest steps: nearest first, and then in order."""


@table(code=BeiDouCode(), distance=Integer())
def beidou_disk(code: Code, k: Whole) -> TableValuedAlias:
    """The cells within k steps of `beidou_neighbors`, each with its fewest steps: nearest first, and then in order."""


@table(near=Double(), far=Double())
def rings(meters: Number = None) -> TableValuedAlias:
    """Widening rings of distances over `near` and up to `far`, from 0 to `meters` or to the antipode."""


@scalar(Boolean())
def covers(shape: Shape, lng: Number, lat: Number, meters: Number = 0) -> Function[bool]:
    """Whether a shape holds a point, or is at most that many metres from it. `gridsql.orm.covers` uses tiles too."""


@scalar(Double())
def distance_to(shape: Shape, lng: Number, lat: Number) -> Function[float]:
    """The geodesic distance in metres from a point to a shape. It is 0 inside, and NULL if the shape is empty."""


@scalar(Geometry("POINT", spatial_index=False))
def closest_point(shape: Shape, lng: Number, lat: Number) -> Function[WKBElement]:
    """The point of a shape that is nearest to another. A point inside a polygon is its own."""
