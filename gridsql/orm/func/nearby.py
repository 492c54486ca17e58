"""Cells around a cell, and rings of distance around a point."""

# mypy: disable-error-code="empty-body"

from sqlalchemy import Double, Integer, TableValuedAlias

from gridsql.orm._columns.types import BeiDouCode, F9Index
from gridsql.orm.func._calls import table
from gridsql.orm.func.arguments import Code, Number, Whole

__all__ = ["beidou_disk", "f9_disk", "rings"]


@table(cell=F9Index(), distance=Integer())
def f9_disk(cell: Whole, k: Whole) -> TableValuedAlias:
    """The cells within k steps of `f9_neighbors`, each with its fewest steps: nearest first, and then in order."""


@table(code=BeiDouCode(), distance=Integer())
def beidou_disk(code: Code, k: Whole) -> TableValuedAlias:
    """The cells within k steps of `beidou_neighbors`, each with its fewest steps: nearest first, and then in order."""


@table(near=Double(), far=Double())
def rings(meters: Number = None) -> TableValuedAlias:
    """Widening rings of distances over `near` and up to `far`, from 0 to `meters` or to the antipode."""
