"""World maps."""

# mypy: disable-error-code="empty-body"

from geoalchemy2 import Geometry, WKBElement
from sqlalchemy import Function

from gridsql.orm.func._calls import Row, scalar
from gridsql.orm.func.arguments import Number, Numbers, Shape, String
from gridsql.projections import XY
from gridsql.values import LngLat

__all__ = ["frame", "graticule", "outline", "project", "project_geometry", "unproject"]


@scalar(Row(XY))
def project(
    lng: Number,
    lat: Number,
    projection: String,
    rotate: Numbers = None,
    angle: Number = None,
    radius: Number = None,
    parallel: Number = None,
) -> Function[XY]:
    """A point's position on a world map, x to the right and y up.

    rotate turns the sphere and angle turns the map, in degrees; radius is the sphere's; parallel is where
    equirectangular is true to scale. A NULL option is the name's own.
    """


@scalar(Row(LngLat))
def unproject(
    x: Number,
    y: Number,
    projection: String,
    rotate: Numbers = None,
    angle: Number = None,
    radius: Number = None,
    parallel: Number = None,
) -> Function[LngLat]:
    """The longitude and latitude at a position on a world map, or NULL where it is off the map.

    The options are project's.
    """


@scalar(Geometry())
def project_geometry(
    geometry: Shape,
    projection: String,
    rotate: Numbers = None,
    angle: Number = None,
    radius: Number = None,
    parallel: Number = None,
) -> Function[WKBElement]:
    """A geometry as a world map shows it: densified, cut at the seam, closed along the outline, and valid.

    Its SRID is 0. Edges are straight in degrees. The options are project's.
    """


@scalar(Geometry())
def graticule(
    projection: String,
    step: Number = 30,
    rotate: Numbers = None,
    angle: Number = None,
    radius: Number = None,
    parallel: Number = None,
) -> Function[WKBElement]:
    """The meridians and parallels at the multiples of step degrees, as a MultiLineString on a world map."""


@scalar(Geometry())
def outline(
    projection: String, rotate: Numbers = None, angle: Number = None, radius: Number = None, parallel: Number = None
) -> Function[WKBElement]:
    """The Polygon that the whole globe fills on a world map. Mercator's ends at ±85.05°, where it is square."""


@scalar(Geometry())
def frame(
    projection: String, rotate: Numbers = None, angle: Number = None, radius: Number = None, parallel: Number = None
) -> Function[WKBElement]:
    """The Polygon that a printed world map shows: its outline, less the four corners that Hao's sheets cut off."""
