"""A volume: a region between two heights, for a time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridsql.airspace._checks import MAX_METERS, Time, check_heights, check_time, is_open
from gridsql.beidou3d.routes.legs import is_geometry
from gridsql.boundaries import is_plain, normalize, parts
from gridsql.coordinates import Number, show
from gridsql.errors import LimitError, RegionError
from gridsql.regions import Box, Circle, Region, RegionLike, to_region
from gridsql.scan.runs import Floats


class Footprint(NamedTuple):
    """A region as all that is in `area` or within `radius` metres of an edge. A circle has one edge, of no length."""

    area: BaseGeometry
    edges: Floats
    """Legs of a longitude and a latitude alone. The first `ringed` of them bound the area."""
    ringed: int
    radius: float


@dataclass(frozen=True, slots=True, init=False)
class Volume:
    """A region from a bottom to a top, with all its faces. It is active `during` (start, end), or else always.

    A bottom, top, start or end of None is no limit, and is kept as an infinity.
    """

    region: Region
    bottom: float
    top: float
    during: tuple[float, float] | None
    _footprint: Footprint = field(repr=False, compare=False)
    _block: Floats = field(repr=False, compare=False)
    """The least of longitude, latitude, height and time, the greatest of each, and the radius."""

    def __init__(
        self, region: RegionLike, bottom: Number | None, top: Number | None, during: Sequence[Time | None] | None = None
    ) -> None:
        checked, (low, high), (start, end) = to_region(region), check_heights(bottom, top), _check_during(during)
        footprint = _footprint(checked)
        least, greatest = footprint.edges.min(axis=(0, 2)), footprint.edges.max(axis=(0, 2))
        block = np.array([*least, low, start, *greatest, high, end, footprint.radius])
        values = checked, low, high, None if during is None else (start, end), footprint, block
        for name, value in zip(("region", "bottom", "top", "during", "_footprint", "_block"), values, strict=True):
            object.__setattr__(self, name, value)


def _check_during(during: Sequence[Time | None] | None) -> tuple[float, float]:
    given = [None, None] if during is None else [] if is_geometry(during) else list(islice(during, 3))
    if len(given) != 2:
        raise RegionError(f"during {show(during)} is not (start, end)")
    start, end = (
        never if is_open(value, never) else check_time(value, name)
        for name, value, never in zip(("start", "end"), given, (-math.inf, math.inf), strict=True)
    )
    if start > end:
        raise RegionError(f"the volume's start {given[0]} is after its end {given[1]}")
    return start, end


def _footprint(region: Region) -> Footprint:
    if isinstance(region, Circle):
        if region.meters > MAX_METERS:
            raise LimitError(f"radius {show(region.meters)} is over a volume's limit of {MAX_METERS} metres")
        return Footprint(shapely.Polygon(), np.array([[[region.lng], [region.lat]]] * 2), 0, region.meters)
    if isinstance(region, Box):
        region = shapely.box(region.west, region.south, region.east + 360 * (region.west > region.east), region.north)
    area: BaseGeometry
    if isinstance(region, shapely.Polygon | shapely.MultiPolygon) and is_plain(region):
        area, others = region, []
    else:
        members = list(parts(normalize(region)))
        area = shapely.union_all([member for member in members if isinstance(member, shapely.Polygon)])
        others = [member for member in members if not isinstance(member, shapely.Polygon)]
    rings = [_edges(ring) for polygon in parts(area) for ring in parts(polygon.boundary)]
    if not rings and not others:
        raise RegionError("the volume's region is empty")
    shapely.prepare(area)
    edges = np.concatenate([*rings, *map(_edges, others)], axis=2)
    return Footprint(area, edges, sum(ring.shape[2] for ring in rings), 0.0)


def _edges(path: BaseGeometry) -> Floats:
    points = shapely.get_coordinates(path).T
    return np.array([points[:, :-1], points[:, 1:]] if points.shape[1] > 1 else [points, points])
