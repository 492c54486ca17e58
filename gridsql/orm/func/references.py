"""BeiDou reference codes, short codes and map sheets."""

# mypy: disable-error-code="empty-body"

from sqlalchemy import Function, Text

from gridsql.orm._columns.types import BeiDouCode
from gridsql.orm.func._calls import CellFunction, Row, scalar
from gridsql.orm.func.arguments import Code, Level, Number, String
from gridsql.values import Bounds

__all__ = [
    "beidou_expand",
    "beidou_refer",
    "beidou_resolve",
    "beidou_sheet",
    "beidou_sheet_bounds",
    "beidou_sheet_cells",
    "beidou_shorten",
]


@scalar(Text())
def beidou_refer(target: Code, reference: Code) -> Function[str]:
    """The reference code that leads from a reference cell to a target, with one more span for each level down."""


@scalar(BeiDouCode())
def beidou_resolve(reference_code: String) -> CellFunction[str]:
    """The code of the cell that a reference code names. A tilde may stand for a hyphen."""


@scalar(Text())
def beidou_shorten(code: Code) -> Function[str]:
    """A cell's short code, from the nearest place in gridsql.beidou_place that reaches it."""


@scalar(BeiDouCode())
def beidou_expand(short_code: String) -> CellFunction[str]:
    """The code of the cell that a short code names, against the places in gridsql.beidou_place."""


@scalar(Text())
def beidou_sheet(lng: Number, lat: Number, scale: Level) -> Function[str]:
    """The number of the map sheet that holds a point, at 1:scale. A sheet owns its south and west edges."""


@scalar(Row(Bounds))
def beidou_sheet_bounds(sheet: String) -> Function[Bounds]:
    """A map sheet's edges in degrees."""


@scalar(BeiDouCode())
def beidou_sheet_cells(sheet: String) -> CellFunction[str]:
    """The fewest cells that tile a map sheet exactly, in order."""
