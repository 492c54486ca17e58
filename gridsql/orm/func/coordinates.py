"""Coordinates and distances."""

# mypy: disable-error-code="empty-body"

from sqlalchemy import Boolean, Double, Function

from gridsql.orm.func._calls import scalar
from gridsql.orm.func.arguments import Number, Shape

__all__ = ["distance", "dwithin", "point_height", "point_latitude", "point_longitude", "wrap_longitude"]


@scalar(Double())
def distance(lng1: Number, lat1: Number, lng2: Number, lat2: Number) -> Function[float]:
    """The length in metres of the shortest path between two points on the WGS 84 ellipsoid."""


@scalar(Boolean())
def dwithin(lng1: Number, lat1: Number, lng2: Number, lat2: Number, meters: Number) -> Function[bool]:
    """Whether two points are at most that many metres apart on the WGS 84 ellipsoid.

    It is faster than comparing distance().
    """


@scalar(Double())
def wrap_longitude(lng: Number) -> Function[float]:
    """A longitude of [-360, 360] brought into [-180, 180). It is the second column of an F9Grid index."""


@scalar(Double())
def point_longitude(geom: Shape) -> Function[float]:
    """A point's longitude, brought into [-180, 180). It is the second column of an F9Grid index."""


@scalar(Double())
def point_latitude(geom: Shape) -> Function[float]:
    """A point's latitude."""


@scalar(Double())
def point_height(geom: Shape) -> Function[float]:
    """A point's Z coordinate."""
