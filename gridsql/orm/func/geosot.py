"""BeiDou cells as GeoSOT codes."""

# mypy: disable-error-code="empty-body"

from typing import Annotated, Any

from sqlalchemy import ColumnElement, Dialect, Function, Numeric, Text, TypeDecorator, literal

from gridsql.orm._columns.types import BeiDouCode
from gridsql.orm.func._calls import CellFunction, scalar
from gridsql.orm.func.arguments import Code, Level, Sql, plain

__all__ = ["beidou_from_geosot", "beidou_to_geosot", "beidou_to_geosot_integer"]


class _Unsigned(TypeDecorator[int]):
    """An integer that may be past a bigint's range."""

    impl = Numeric(20, 0)
    cache_ok = True

    def process_result_value(self, value: Any, dialect: Dialect) -> int | None:
        return None if value is None else int(value)


def _geosot(value: Any, name: str) -> ColumnElement[Any]:
    return literal(value, _Unsigned()) if type(value) is int else plain(value, name)


@scalar(Text())
def beidou_to_geosot(code: Code) -> Function[str]:
    """The GeoSOT code of a cell of level 4 or finer, below 88°."""


@scalar(_Unsigned())
def beidou_to_geosot_integer(code: Code) -> Function[int]:
    """The same as an integer of 64 unsigned bits."""


@scalar(BeiDouCode())
def beidou_from_geosot(geosot: Annotated[str | int | Sql, _geosot], level: Level = None) -> CellFunction[str]:
    """The BeiDou code of a GeoSOT cell. An integer needs its BeiDou level."""
