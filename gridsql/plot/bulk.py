"""Finds the middle of some shapes, and tells their bulk from strays such as rows at (0, 0)."""

import numpy as np
import shapely
from numpy.typing import NDArray

from gridsql.projections.geometry import Geometries, simple_parts
from gridsql.projections.sphere import Floats
from gridsql.values import LngLat

# Two cuts by distance from the median, each as (a share of the count, a multiple of the distance that holds it). The
# first takes off what is far away even if there is much of it, and the second a thin tail.
_CUTS = ((0.8, 50.0), (0.98, 1.5))
# Cells are left out only if the rest is then within this many degrees of the median, and this many times as large.
_COMPACT, _WORTH = 40, 2.5


def bulk(rectangles: Geometries, counts: Floats) -> NDArray[np.bool_]:
    """Which cells a close view should hold. It is all of them where the bulk is spread over much of the world."""
    everything = np.ones(len(counts), bool)
    if not counts.any() or counts.min() < 0:
        return everything
    west, south, east, north = shapely.bounds(rectangles).T
    centres = _directions((west + east) / 2, (south + north) / 2)
    median = np.array([_quantile(axis, counts, 0.5) for axis in centres.T])
    if (length := np.linalg.norm(median)) < 0.5:
        return everything
    # A cell's height counts too, so that the neighbours of one crowded cell are no strays.
    away = _degrees_from(median / length, centres) + north - south
    kept = everything
    for share, multiple in _CUTS:
        near = kept & (away <= multiple * _quantile(away[kept], counts[kept], share))
        kept = near if _WORTH * away[near].max() < away[kept].max() else kept
    return kept if away[kept].max() < _COMPACT else everything


def outline_points(shapes: Geometries) -> tuple[Floats, NDArray[np.intp]]:
    """Points at most a degree apart along the shapes, and the index of the shape of each."""
    parts, owners = simple_parts(shapes[~shapely.is_missing(shapes)])
    long = shapely.length(parts) > 2
    # As lines, since a polygon that is not valid may lose parts when it is segmentized.
    areas = long & (shapely.get_dimensions(parts) == 2)
    parts[areas] = shapely.get_exterior_ring(parts[areas])
    parts[long] = shapely.segmentize(parts[long], 1)
    points, part = shapely.get_coordinates(parts, return_index=True)
    return points, np.flatnonzero(~shapely.is_missing(shapes))[owners[part]]


def middle(points: Floats) -> tuple[LngLat, float]:
    """The middle of some points, and how many degrees of arc the furthest is from it."""
    directions = _directions(*points.T)
    x, y, z = centre = (directions.min(axis=0) + directions.max(axis=0)) / 2
    if (length := np.linalg.norm(centre)) < 1e-9:
        return LngLat(0.0, 0.0), 180.0
    across = np.hypot(x, y)
    lng_lat = np.degrees([np.arctan2(y, x) if across > 1e-15 else 0, np.arctan2(z, across)])
    return LngLat(*lng_lat.tolist()), float(_degrees_from(centre / length, directions).max())


def _directions(lng: Floats, lat: Floats) -> Floats:
    """Unit vectors."""
    lng, lat = np.radians(lng), np.radians(lat)
    return np.column_stack([np.cos(lat) * np.cos(lng), np.cos(lat) * np.sin(lng), np.sin(lat)])


def _degrees_from(centre: Floats, directions: Floats) -> Floats:
    return np.asarray(np.degrees(2 * np.arcsin(np.linalg.norm(directions - centre, axis=1).clip(0, 2) / 2)))


def _quantile(values: Floats, weights: Floats, share: float) -> float:
    return float(np.quantile(values, share, weights=weights, method="inverted_cdf"))
