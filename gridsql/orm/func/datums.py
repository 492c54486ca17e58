"""The coordinates of Chinese web maps."""

# mypy: disable-error-code="empty-body"

from typing import Annotated, TypeAlias

from sqlalchemy import Function

from gridsql import datums
from gridsql.orm.func._calls import Row, scalar
from gridsql.orm.func.arguments import Number, Sql, written_out
from gridsql.values import LngLat

__all__ = ["from_wgs84", "to_wgs84"]

Datum: TypeAlias = Annotated[datums.Datum | Sql, written_out]


@scalar(Row(LngLat))
def to_wgs84(lng: Number, lat: Number, datum: Datum) -> Function[LngLat]:
    """The true position of a point from Amap or Tencent ("gcj02") or from Baidu ("bd09")."""


@scalar(Row(LngLat))
def from_wgs84(lng: Number, lat: Number, datum: Datum) -> Function[LngLat]:
    """Where Amap and Tencent ("gcj02") or Baidu ("bd09") draw a point."""
