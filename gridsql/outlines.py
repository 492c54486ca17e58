"""A cell's bounds as a polygon. Mirrored by sql/postgis/outlines.sql."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from shapely import MultiPolygon, Polygon, box

from gridsql.values import Bounds


def outline(bounds: Bounds) -> Polygon | MultiPolygon:
    """The rectangle, anticlockwise as GeoJSON asks, and in two parts when it crosses the antimeridian."""
    west, south, east, north = bounds
    if west > east:
        return MultiPolygon([box(west, south, 180, north), box(-180, south, east, north)])
    return box(west, south, east, north)


def outlines(bounds: ArrayLike) -> NDArray[Any]:
    """The `outline` of each row of bounds, and None for a row of NaN."""
    edges = np.asarray(bounds, dtype=np.float64).reshape(-1, 4)
    shapes = np.asarray(box(*edges.T))
    for at in np.flatnonzero(edges[:, 0] > edges[:, 2]):
        shapes[at] = outline(Bounds(*edges[at]))
    return shapes
