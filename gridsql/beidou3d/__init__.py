"""The BeiDou grid location code (GB/T 39409) in three dimensions: a 2D cell and a layer of height."""

from gridsql.beidou3d.cells import Bounds3D, LngLatHeight, above, below, bounds, center, children, parent
from gridsql.beidou3d.codes import is_valid, level, to_2d
from gridsql.beidou3d.cover_volumes import cover, cover_box, cover_circle
from gridsql.beidou3d.encoding import encode, encode_many
from gridsql.beidou3d.hierarchy import compact, contains, neighbors, uncompact
from gridsql.beidou3d.routes import TraceCell, cover_route, trace

__all__ = [
    "Bounds3D",
    "LngLatHeight",
    "TraceCell",
    "above",
    "below",
    "bounds",
    "center",
    "children",
    "compact",
    "contains",
    "cover",
    "cover_box",
    "cover_circle",
    "cover_route",
    "encode",
    "encode_many",
    "is_valid",
    "level",
    "neighbors",
    "parent",
    "to_2d",
    "trace",
    "uncompact",
]
