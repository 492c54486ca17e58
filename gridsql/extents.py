"""A few boxes that together hold a region. A query asks the index for these, and then tests each row exactly."""

from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import NDArray

from gridsql.boundaries import normalize, parts
from gridsql.regions import Box, Circle, Region, circle_boxes
from gridsql.values import Bounds

MAX_BOXES = 8

MARGIN = 1e-9
"""Degrees by which an index probe is widened. A numeric or a wrapped coordinate can round across a region's edge."""

# Each further box costs a probe, so a split must save at least this share of the area.
_SAVING = 0.4


def extents(region: Region) -> list[Bounds]:
    """At most MAX_BOXES boxes that hold the region. `west > east` crosses the antimeridian."""
    if isinstance(region, Box | Circle):
        box = region if isinstance(region, Box) else circle_boxes(region)
        return [Bounds(box.west, box.south, box.east, box.north)]
    region = normalize(region)
    if region.is_empty:
        return []
    groups = _groups(np.array(list(parts(region)), dtype=object))
    return [box for group in groups for box in _slabs(group, MAX_BOXES // len(groups))]


def _area(box: Bounds) -> float:
    return (box.east - box.west + MARGIN) * (box.north - box.south + MARGIN)


def _hull(boxes: NDArray[np.float64]) -> Bounds:
    return Bounds(*map(float, boxes[:, :2].min(axis=0)), *map(float, boxes[:, 2:].max(axis=0)))


def _groups(pieces: NDArray[np.object_]) -> list[NDArray[np.object_]]:
    """Part a geometry's pieces where they lie far apart, as a country's islands do."""
    boxes = shapely.bounds(pieces)
    done: list[NDArray[np.object_]] = []
    waiting = [np.arange(len(pieces))]
    while waiting:
        group = waiting.pop(0)
        halves = _best_cut(boxes[group]) if len(group) > 1 and len(done) + len(waiting) + 1 < MAX_BOXES else []
        waiting += [group[half] for half in halves]
        done += [] if halves else [pieces[group]]
    return done


def _best_cut(boxes: NDArray[np.float64]) -> list[NDArray[np.intp]]:
    def growing_areas(ordered: NDArray[np.float64]) -> NDArray[np.float64]:
        sides = np.maximum.accumulate(ordered[:, 2:]) - np.minimum.accumulate(ordered[:, :2]) + MARGIN
        return np.asarray(sides.prod(axis=1))

    best, least = [], (1 - _SAVING) * _area(_hull(boxes))
    for axis in (0, 1):
        order = np.argsort(boxes[:, axis])
        areas = growing_areas(boxes[order])[:-1] + growing_areas(boxes[order[::-1]])[-2::-1]
        if areas.min() < least:
            best, least = np.split(order, [int(areas.argmin()) + 1]), float(areas.min())
    return best


def _slabs(pieces: NDArray[np.object_], count: int) -> list[Bounds]:
    """One box, or for a slanting shape a stack of them. Between two parallels a shape is as wide as its outline."""
    whole = _hull(shapely.bounds(pieces))
    kinds = shapely.get_dimensions(pieces)
    if count < 2 or kinds.min() == 0:
        return [whole]
    outlines = np.where(kinds == 2, shapely.get_exterior_ring(pieces), pieces)
    points, owner = shapely.get_coordinates(outlines, return_index=True)
    joined = owner[1:] == owner[:-1]
    start, end = points[:-1][joined], points[1:][joined]
    low, high = np.minimum(start[:, 1], end[:, 1]), np.maximum(start[:, 1], end[:, 1])
    slabs, levels = [], np.linspace(whole.south, whole.north, count + 1).tolist()
    for south, north in pairwise(levels):
        crossing = (high >= south - MARGIN) & (low <= north + MARGIN)
        if crossing.any():
            a, run = start[crossing], (end - start)[crossing]
            level = np.abs(run[:, 1]) < MARGIN
            rise = np.where(level, 1, run[:, 1])
            ends = ((0, south - MARGIN), (1, north + MARGIN))
            shares = (np.where(level, own, np.clip((y - a[:, 1]) / rise, 0, 1)) for own, y in ends)
            xs = np.concatenate([a[:, 0] + share * run[:, 0] for share in shares])
            west, east = max(float(xs.min()) - MARGIN, whole.west), min(float(xs.max()) + MARGIN, whole.east)
            slabs.append(Bounds(west, south, east, north))
    return slabs if sum(map(_area, slabs)) < (1 - _SAVING) * _area(whole) else [whole]
