"""Cells, shapes, tiles and totals for Django models. See docs/django.md."""

from gridsql.django import _checks, _validators  # noqa: F401 (importing them connects them)
from gridsql.django._cells import BeiDou3DField, BeiDouField, F9Field
from gridsql.django._expressions import Covers, Distance
from gridsql.django._indexes import Tiles, Totals
from gridsql.django._lookups import Circle
from gridsql.django._nearest import nearest
from gridsql.django._shapes import ShapeField
from gridsql.django._totals import aclusters, atotals, clusters, totals
from gridsql.django._views import VectorTileView

__all__ = [
    "BeiDou3DField",
    "BeiDouField",
    "Circle",
    "Covers",
    "Distance",
    "F9Field",
    "ShapeField",
    "Tiles",
    "Totals",
    "VectorTileView",
    "aclusters",
    "atotals",
    "clusters",
    "nearest",
    "totals",
]
