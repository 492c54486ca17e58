"""BeiDou codes in three dimensions. Where `heights` is left out, a 3D column brings its own."""

# mypy: disable-error-code="empty-body"

from sqlalchemy import Boolean, Function, Integer

from gridsql.beidou3d import Bounds3D, LngLatHeight
from gridsql.orm._columns.types import BeiDou3DCode, BeiDouCode
from gridsql.orm._queries.arguments import as_column
from gridsql.orm.func._calls import Arguments, CellFunction, Row, encoder, scalar
from gridsql.orm.func.arguments import Code, Heights, Level, Number, Shape

__all__ = [
    "beidou3d_above",
    "beidou3d_below",
    "beidou3d_bounds",
    "beidou3d_center",
    "beidou3d_children",
    "beidou3d_encode",
    "beidou3d_encode_point",
    "beidou3d_is_valid",
    "beidou3d_level",
    "beidou3d_parent",
    "beidou3d_to_2d",
]


def code3d(given: Arguments) -> BeiDou3DCode:
    """The type of a 3D code. Its height convention is the one given, or else that of the column."""
    column = as_column(given.get("code"))
    heights = given.get("heights", "standard" if column is None else getattr(column.type, "heights", "standard"))
    return BeiDou3DCode(heights if as_column(heights) is None else "standard")


@encoder(code3d)
def beidou3d_encode(
    lng: Number, lat: Number, height: Number, level: Level = 10, heights: Heights = "standard"
) -> CellFunction[str]:
    """The code of the 3D cell that holds a point. The height is in metres above the ellipsoid."""


@encoder(code3d)
def beidou3d_encode_point(geom: Shape, level: Level = 10, heights: Heights = "standard") -> CellFunction[str]:
    """The code of the BeiDou 3D cell that holds a PointZ, whose Z is in metres above the ellipsoid; NULL if it is
    empty.
    """


@scalar(Row(Bounds3D))
def beidou3d_bounds(code: Code, heights: Heights = "standard") -> Function[Bounds3D]:
    """A 3D cell's edges: degrees, and then metres above the ellipsoid. It holds its bottom but not its top."""


@scalar(Row(LngLatHeight))
def beidou3d_center(code: Code, heights: Heights = "standard") -> Function[LngLatHeight]:
    """The centre of a 3D cell's 2D cell, halfway between its bottom and its top."""


@scalar(Integer())
def beidou3d_level(code: Code) -> Function[int]:
    """The level of a 3D cell, from 1 to 10, under either convention."""


@scalar(Boolean())
def beidou3d_is_valid(code: Code, heights: Heights = "standard") -> Function[bool]:
    """Whether this is the code of a 3D cell under a convention, standard or bitfield. No code makes it raise."""


@scalar(code3d)
def beidou3d_parent(code: Code, level: Level) -> CellFunction[str]:
    """The 3D cell of a level that holds this one, under either convention. At its own level that is itself."""


@scalar(code3d)
def beidou3d_children(code: Code, heights: Heights = "standard") -> CellFunction[str]:
    """The 3D cells of the next level that fill this one, in order. Level 10 has none."""


@scalar(code3d)
def beidou3d_above(code: Code, heights: Heights = "standard") -> CellFunction[str]:
    """The 3D cell of the same level on top of this one, or NULL at the top of the grid."""


@scalar(code3d)
def beidou3d_below(code: Code, heights: Heights = "standard") -> CellFunction[str]:
    """The 3D cell of the same level underneath this one, or NULL at the bottom of the grid."""


@scalar(BeiDouCode())
def beidou3d_to_2d(code: Code) -> CellFunction[str]:
    """The 2D code of the ground under or over a 3D cell, under either convention."""
