"""BeiDou codes and keys."""

# mypy: disable-error-code="empty-body"

from typing import Any

from geoalchemy2 import Geometry, WKBElement
from sqlalchemy import BigInteger, Boolean, Double, Function, Integer
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.types import TypeEngine

from gridsql.beidou import KeyRange
from gridsql.orm._columns.types import BeiDouCode, BeiDouKey
from gridsql.orm._queries.arguments import as_column
from gridsql.orm.func._calls import Arguments, CellFunction, Row, encoder, scalar
from gridsql.orm.func.arguments import Code, CodeOrKey, Codes, Level, Number, Shape, Whole
from gridsql.values import Bounds, LngLat

__all__ = [
    "beidou_ancestors",
    "beidou_area",
    "beidou_bounds",
    "beidou_center",
    "beidou_center_point",
    "beidou_children",
    "beidou_compact",
    "beidou_contains",
    "beidou_encode",
    "beidou_encode_key",
    "beidou_encode_key_point",
    "beidou_encode_key_stored",
    "beidou_encode_point",
    "beidou_from_key",
    "beidou_is_valid",
    "beidou_is_valid_key",
    "beidou_key_range",
    "beidou_last_key",
    "beidou_level",
    "beidou_neighbors",
    "beidou_parent",
    "beidou_polygon",
    "beidou_to_key",
    "beidou_uncompact",
]


def _same_form(given: Arguments) -> TypeEngine[Any]:
    """A code for a code, and a key for a key."""
    column = as_column(given["code"])
    if column is not None and isinstance(column.type, BeiDouKey):
        return column.type
    is_key = isinstance(given["code"], int) if column is None else isinstance(column.type, Integer)
    return BigInteger() if is_key else BeiDouCode()


@encoder(BeiDouCode())
def beidou_encode(lng: Number, lat: Number, level: Level = 10) -> CellFunction[str]:
    """The code of the cell that holds a point. A float that is the nearest double to a grid line lies on that line."""


@encoder(BeiDouCode())
def beidou_encode_point(geom: Shape, level: Level = 10) -> CellFunction[str]:
    """The code of the BeiDou cell that holds a point; NULL if it is empty."""


@scalar(Row(Bounds))
def beidou_bounds(code: Code) -> Function[Bounds]:
    """A cell's edges in degrees. A polar cell across the antimeridian has west > east; a cap spans -180 to 180."""


@scalar(Row(LngLat))
def beidou_center(code: Code) -> Function[LngLat]:
    """The middle of a cell's bounds, or the pole for a cap."""


@scalar(Geometry(srid=4326))
def beidou_center_point(code: Code) -> Function[WKBElement]:
    """A cell's centre as a point with SRID 4326."""


@scalar(Geometry(srid=4326))
def beidou_polygon(code: Code) -> Function[WKBElement]:
    """A cell as a polygon with SRID 4326.

    One across ±180 has two parts, and one that holds a pole spans all longitudes.
    """


@scalar(Double())
def beidou_area(code: Code) -> Function[float]:
    """A cell's area on the ellipsoid, in square metres."""


@scalar(Integer())
def beidou_level(code: Code) -> Function[int]:
    """The level of a cell, from 1 to 10."""


@scalar(Boolean())
def beidou_is_valid(code: CodeOrKey) -> Function[bool]:
    """Whether this is the code of a cell, in either case and with or without space around it. It never raises."""


@scalar(_same_form)
def beidou_parent(code: CodeOrKey, level: Level) -> CellFunction[Any]:
    """The cell of a level that holds this one: a code for a code, and a key for a key. Group by it for a heat map."""


@scalar(lambda given: ARRAY(_same_form(given)))
def beidou_ancestors(code: CodeOrKey) -> Function[list[Any]]:
    """Every cell that holds this one, from level 1 down to itself: codes for a code, and keys for a key."""


@scalar(BeiDouCode())
def beidou_children(code: Code) -> CellFunction[str]:
    """The cells of the next level that tile this one, in order. Level 10 has none."""


@scalar(BeiDouCode())
def beidou_neighbors(code: Code) -> CellFunction[str]:
    """The cells of the same level that share an edge or a corner with this one, in order."""


@scalar(Boolean())
def beidou_contains(outer: Code, inner: Code) -> Function[bool]:
    """Whether the inner cell is the outer one or a descendant of it."""


@scalar(BeiDouCode())
def beidou_compact(codes: Codes) -> CellFunction[str]:
    """The fewest cells that cover the same ground, in order. The codes may repeat, overlap and differ in level."""


@scalar(BeiDouCode())
def beidou_uncompact(codes: Codes, level: Level) -> CellFunction[str]:
    """The cells of one level that cover the same ground, in order, each once. More than a million is an error."""


@encoder(BigInteger())
def beidou_encode_key(lng: Number, lat: Number, level: Level = 10) -> Function[int]:
    """The key of the cell that holds a point. A float that is the nearest double to a grid line lies on that line."""


@encoder(BigInteger())
def beidou_encode_key_stored(lng: Number, lat: Number, level: Level = 10) -> Function[int]:
    """beidou_encode_key for a generated column or a check.

    It is slower over a table, and faster for an INSERT of one row.
    """


@encoder(BigInteger())
def beidou_encode_key_point(geom: Shape, level: Level = 10) -> Function[int]:
    """The key of the BeiDou cell that holds a point; NULL if it is empty."""


@scalar(BigInteger())
def beidou_to_key(code: Code) -> Function[int]:
    """The key of a code: a bigint that keeps the level and sorts as the code does under the C collation."""


@scalar(BeiDouCode())
def beidou_from_key(key: Whole) -> CellFunction[str]:
    """The code of a key."""


@scalar(Boolean())
def beidou_is_valid_key(key: Whole) -> Function[bool]:
    """Whether this is the key of a cell. It never raises."""


@scalar(BigInteger())
def beidou_last_key(key: Whole) -> Function[int]:
    """The key of a cell's last descendant: its own at level 10."""


@scalar(Row(KeyRange))
def beidou_key_range(code: Code) -> Function[KeyRange]:
    """The inclusive range that holds the keys of a cell and all its descendants, and of no other cell."""
