"""The BeiDou grid location code (GB/T 39409) on the Earth's surface. Heights are in `gridsql.beidou3d`."""

from gridsql.beidou.adjacency import DiskCell, disk
from gridsql.beidou.cells import area, bounds, center
from gridsql.beidou.codes import is_valid, level
from gridsql.beidou.cover_boxes import CoverCell, cover_box
from gridsql.beidou.cover_shapes import cover, cover_circle
from gridsql.beidou.encoding import encode, encode_many
from gridsql.beidou.geosot import from_geosot, to_geosot, to_geosot_integer
from gridsql.beidou.hierarchy import ancestors, children, compact, contains, neighbors, parent, uncompact
from gridsql.beidou.keys import KeyRange, encode_key, from_key, is_valid_key, key_range, last_key, to_key
from gridsql.beidou.references import refer, resolve
from gridsql.beidou.shapes import polygon
from gridsql.beidou.sheets import sheet, sheet_bounds, sheet_cells
from gridsql.beidou.short_codes import expand, shorten

__all__ = [
    "CoverCell",
    "DiskCell",
    "KeyRange",
    "ancestors",
    "area",
    "bounds",
    "center",
    "children",
    "compact",
    "contains",
    "cover",
    "cover_box",
    "cover_circle",
    "disk",
    "encode",
    "encode_key",
    "encode_many",
    "expand",
    "from_geosot",
    "from_key",
    "is_valid",
    "is_valid_key",
    "key_range",
    "last_key",
    "level",
    "neighbors",
    "parent",
    "polygon",
    "refer",
    "resolve",
    "sheet",
    "sheet_bounds",
    "sheet_cells",
    "shorten",
    "to_geosot",
    "to_geosot_integer",
    "to_key",
    "uncompact",
]
