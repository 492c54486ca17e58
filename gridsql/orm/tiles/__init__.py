"""Tiles in models and queries: the index of a table's polygons and lines, and the joins that it serves."""

from gridsql.orm.tiles import reflection as _reflection  # noqa: F401 (importing it adds its listeners)
from gridsql.orm.tiles.declaring import Tiles
from gridsql.orm.tiles.queries import covers, tile_join
from gridsql.orm.tiles.relationships import tile_relationship

__all__ = ["Tiles", "covers", "tile_join", "tile_relationship"]
