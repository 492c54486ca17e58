"""SQLAlchemy types, columns and predicates for F9Grid cells and BeiDou codes."""

from gridsql.orm import func
from gridsql.orm import reflection as _reflection  # noqa: F401 (importing it adds its listener)
from gridsql.orm.columns import beidou3d_column, beidou_column, cover_column, f9_column, f9_position_column
from gridsql.orm.expressions import beidou_expression, f9_expression
from gridsql.orm.joins import index_join
from gridsql.orm.knn import nearest, select_nearest
from gridsql.orm.places import BeiDouPlace
from gridsql.orm.tiles import Tiles, covers, tile_join, tile_relationship
from gridsql.orm.typed import MappedCell, as_cell
from gridsql.orm.types import BeiDou3DCode, BeiDouCode, BeiDouKey, F9Index, StoredCover

__all__ = [
    "BeiDou3DCode",
    "BeiDouCode",
    "BeiDouKey",
    "BeiDouPlace",
    "F9Index",
    "MappedCell",
    "StoredCover",
    "Tiles",
    "as_cell",
    "beidou3d_column",
    "beidou_column",
    "beidou_expression",
    "cover_column",
    "covers",
    "f9_column",
    "f9_expression",
    "f9_position_column",
    "func",
    "index_join",
    "nearest",
    "select_nearest",
    "tile_join",
    "tile_relationship",
]
