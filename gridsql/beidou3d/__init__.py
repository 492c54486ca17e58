"""The BeiDou grid location code (GB/T 39409) in three dimensions: a 2D cell and a layer of height."""

from gridsql.beidou3d.cells import Bounds3D, LngLatHeight, above, below, bounds, center, children, parent
from gridsql.beidou3d.codes import is_valid, level, to_2d
from gridsql.beidou3d.encoding import encode, encode_many

__all__ = [
    "Bounds3D",
    "LngLatHeight",
    "above",
    "below",
    "bounds",
    "center",
    "children",
    "encode",
    "encode_many",
    "is_valid",
    "level",
    "parent",
    "to_2d",
]
