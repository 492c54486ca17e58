"""F9Grid: cells of about 41 m, each numbered by one integer, with position codes that undo GPS drift."""

from gridsql.f9.adjacency import DiskCell, disk, neighbor, neighbors
from gridsql.f9.bands import Band
from gridsql.f9.cells import area, band, bounds, center, is_valid
from gridsql.f9.cover_boxes import CellRange, cover_box
from gridsql.f9.cover_shapes import cover, cover_circle
from gridsql.f9.encoding import encode, encode_many
from gridsql.f9.pluscodes import from_pluscode, to_pluscode
from gridsql.f9.positions import position, position_bounds, recover
from gridsql.f9.shapes import polygon

__all__ = [
    "Band",
    "CellRange",
    "DiskCell",
    "area",
    "band",
    "bounds",
    "center",
    "cover",
    "cover_box",
    "cover_circle",
    "disk",
    "encode",
    "encode_many",
    "from_pluscode",
    "is_valid",
    "neighbor",
    "neighbors",
    "polygon",
    "position",
    "position_bounds",
    "recover",
    "to_pluscode",
]
