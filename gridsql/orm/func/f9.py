"""F9Grid cells."""

# mypy: disable-error-code="empty-body"

from geoalchemy2 import Geometry, WKBElement
from sqlalchemy import Boolean, Double, Function, Integer, Text

from gridsql.f9 import Band
from gridsql.orm._columns.types import F9Index
from gridsql.orm.func._calls import CellFunction, Row, encoder, scalar
from gridsql.orm.func.arguments import Number, Shape, String, Whole
from gridsql.values import Bounds, LngLat

__all__ = [
    "f9_area",
    "f9_band",
    "f9_bounds",
    "f9_center",
    "f9_center_point",
    "f9_encode",
    "f9_encode_point",
    "f9_encode_stored",
    "f9_from_pluscode",
    "f9_is_valid",
    "f9_neighbor",
    "f9_neighbors",
    "f9_polygon",
    "f9_position",
    "f9_position_bounds",
    "f9_position_point",
    "f9_recover",
    "f9_to_pluscode",
]


@encoder(F9Index())
def f9_encode(lng: Number, lat: Number) -> CellFunction[int]:
    """The F9Grid cell that holds a point. A float that is the nearest double to a grid line lies on that line."""


@encoder(F9Index())
def f9_encode_stored(lng: Number, lat: Number) -> CellFunction[int]:
    """f9_encode for a generated column or a check. It is slower over a table, and faster for an INSERT of one row."""


@encoder(F9Index())
def f9_encode_point(geom: Shape) -> CellFunction[int]:
    """The F9Grid cell of a point; NULL if it is empty."""


@scalar(Integer())
def f9_position(lng: Number, lat: Number) -> Function[int]:
    """The position code, 1 to 9, of the ninth of its cell that a point is in."""


@scalar(Integer())
def f9_position_point(geom: Shape) -> Function[int]:
    """The F9Grid position code of a point; NULL if it is empty."""


@scalar(Row(Bounds))
def f9_position_bounds(cell: Whole, position_code: Whole) -> Function[Bounds]:
    """The edges of the ninth of a cell that has a position code. A polar cell is not divided."""


@scalar(F9Index())
def f9_recover(lng: Number, lat: Number, position_code: Whole) -> CellFunction[int]:
    """The cell of an earlier fix, from its position code and a new fix that has drifted.

    NULL within 56 m of a pole, unless the code is the pole's own.
    """


@scalar(Row(Bounds))
def f9_bounds(cell: Whole) -> Function[Bounds]:
    """A cell's edges. It owns the western and the southern one; west > east where it straddles ±180."""


@scalar(Row(LngLat))
def f9_center(cell: Whole) -> Function[LngLat]:
    """The middle of a cell. That of a polar cell is the pole, at longitude 0."""


@scalar(Geometry(srid=4326))
def f9_center_point(cell: Whole) -> Function[WKBElement]:
    """A cell's centre as a point with SRID 4326."""


@scalar(Geometry(srid=4326))
def f9_polygon(cell: Whole) -> Function[WKBElement]:
    """A cell as a polygon with SRID 4326.

    One across ±180 has two parts, and one that holds a pole spans all longitudes.
    """


@scalar(Double())
def f9_area(cell: Whole) -> Function[float]:
    """A cell's area on the WGS 84 ellipsoid, in square metres."""


@scalar(Row(Band))
def f9_band(cell: Whole) -> Function[Band]:
    """The band that a cell is in: its row of the table f9_band."""


@scalar(Boolean())
def f9_is_valid(cell: Whole) -> Function[bool]:
    """Whether a number is the index of an F9Grid cell."""


@scalar(F9Index())
def f9_neighbor(cell: Whole, direction: String) -> CellFunction[int]:
    """The next cell toward n, ne, e, se, s, sw, w or nw.

    "n" is the cell north of this one's centre, and "ne" is that cell's eastern neighbour.
    """


@scalar(F9Index())
def f9_neighbors(cell: Whole) -> CellFunction[int]:
    """Every cell that shares an edge or a corner with this one, in order."""


@scalar(F9Index())
def f9_from_pluscode(code: String) -> CellFunction[int]:
    """The cell that holds a full plus code of ten digits or more. Case and spaces do not matter."""


@scalar(Text())
def f9_to_pluscode(cell: Whole) -> Function[str]:
    """The ten-digit plus code of a cell's centre."""
