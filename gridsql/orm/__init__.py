"""SQLAlchemy types, columns and predicates for F9Grid cells and BeiDou codes."""

from functools import partial as _partial

from gridsql import _aliases
from gridsql.orm import (
    _installed,  # noqa: F401 (importing these four adds their listeners)
    func,
)
from gridsql.orm._columns import mappers as _mappers  # noqa: F401
from gridsql.orm._columns import reflection as _reflection  # noqa: F401
from gridsql.orm._columns.declaring import beidou3d_column, beidou_column, cover_column, f9_column, f9_position_column
from gridsql.orm._columns.expressions import beidou_expression, f9_expression
from gridsql.orm._columns.places import BeiDouPlace
from gridsql.orm._columns.types import BeiDou3DCode, BeiDouCode, BeiDouKey, F9Index, StoredCover
from gridsql.orm._queries.hints import MappedCell, as_cell
from gridsql.orm._queries.index_join import index_join
from gridsql.orm._queries.nearest.circles import nearest
from gridsql.orm._queries.nearest.search import select_nearest
from gridsql.orm._queries.shapes import closest_point, covers, distance_to
from gridsql.orm._queries.tiles import rewriting as _rewriting  # noqa: F401
from gridsql.orm._queries.tiles.ready_made import tile_join
from gridsql.orm._queries.tiles.relationships import tile_relationship
from gridsql.orm._side_tables import reflection as _side_reflection  # noqa: F401
from gridsql.orm._side_tables.declaring import Tiles, Totals
from gridsql.orm._totals import select_clusters, select_totals

__all__ = [
    "BeiDou3DCode",
    "BeiDouCode",
    "BeiDouKey",
    "BeiDouPlace",
    "F9Index",
    "MappedCell",
    "StoredCover",
    "Tiles",
    "Totals",
    "as_cell",
    "beidou3d_column",
    "beidou_column",
    "beidou_expression",
    "closest_point",
    "cover_column",
    "covers",
    "distance_to",
    "f9_column",
    "f9_expression",
    "f9_position_column",
    "func",
    "index_join",
    "nearest",
    "select_clusters",
    "select_nearest",
    "select_totals",
    "tile_join",
    "tile_relationship",
]

# Through globals(), as a checker would take any misspelt name for an attribute.
globals()["__getattr__"] = _partial(_aliases.attribute, __name__)
