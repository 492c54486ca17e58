"""From a point and its height to a 3D code. Mirrored by sql/beidou3d/encoding.sql."""

from functools import partial
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridsql.beidou import encoding as flat
from gridsql.beidou.codes import DIGITS
from gridsql.beidou.grid import check_level
from gridsql.beidou3d.codes import FLAT_INDEXES, HEIGHT_INDEXES, LENGTHS, interleave
from gridsql.beidou3d.layers import RADICES, THICKNESS, check_heights, layer_of, layers_of
from gridsql.coordinates import Number, as_array, check_points
from gridsql.errors import CoordinateError
from gridsql.missing import REFUSE, with_missing

_CHARACTERS = np.frombuffer(DIGITS.encode(), dtype=np.uint8)


def encode(lng: Number, lat: Number, height: Number, level: int = 10, heights: str = "standard") -> str:
    """The code of the cell that holds a point. The height is in metres above the ellipsoid."""
    return interleave(flat.encode(lng, lat, level), layer_of(height), check_heights(heights))


@overload
def encode_many(
    lng: ArrayLike, lat: ArrayLike, height: ArrayLike, level: int = 10, heights: str = "standard", *, missing: str = ...
) -> NDArray[np.str_]: ...
@overload
def encode_many(
    lng: ArrayLike, lat: ArrayLike, height: ArrayLike, level: int = 10, heights: str = "standard", *, missing: object
) -> NDArray[Any]: ...
def encode_many(
    lng: ArrayLike,
    lat: ArrayLike,
    height: ArrayLike,
    level: int = 10,
    heights: str = "standard",
    *,
    missing: object = REFUSE,
) -> NDArray[Any]:
    """`encode` over NumPy arrays, pandas columns or lists, which are broadcast together.

    A point that lacks a coordinate or its height gets `missing`, if that is given.
    """
    return with_missing(partial(_encode_many, level=level, heights=heights), missing, lng, lat, height)


def _encode_many(lng: ArrayLike, lat: ArrayLike, height: ArrayLike, level: int, heights: str) -> NDArray[np.str_]:
    (x, y), z = check_points(lng, lat), as_array(height)
    level, heights = check_level(level), check_heights(heights)
    try:
        x, y, z = np.broadcast_arrays(x, y, z)
    except ValueError:
        raise CoordinateError(f"heights of shape {z.shape} do not match points of shape {x.shape}") from None
    ground = flat.characters_many(x.ravel(), y.ravel(), 10)
    return interleave_many(ground, layers_of(z.ravel()), level, heights).reshape(x.shape)


def interleave_many(ground: NDArray[np.uint8], layers: NDArray[np.int64], level: int, heights: str) -> NDArray[np.str_]:
    """`interleave` over 2D codes, each a row of 20 characters."""
    first, *rest = (
        abs(layers) // size % radix for size, radix in zip(THICKNESS[heights], RADICES[heights], strict=True)
    )
    characters = np.empty((layers.size, LENGTHS[-1]), dtype=np.uint8)
    characters[:, FLAT_INDEXES] = ground
    characters[:, HEIGHT_INDEXES] = _CHARACTERS[np.column_stack([layers < 0, first // 10, first % 10, *rest])]
    return flat.to_strings(characters[:, : LENGTHS[level - 1]])
