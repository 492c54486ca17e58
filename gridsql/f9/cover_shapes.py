"""The cells of a circle or a geometry. Mirrored by sql/f9/cover_shapes.sql and sql/postgis/f9/cover_shapes.sql."""

import numpy as np

from gridsql.coordinates import Number
from gridsql.f9.bands import BANDS, BASES, QUARTER, ROW_HEIGHT, SCALE, STEP_STARTS, STEPS, TURN, WIDTHS, south_of
from gridsql.f9.cover_boxes import CellRange, cover_box
from gridsql.regions import Box, Circle, to_region
from gridsql.scan.circles import scan_circle
from gridsql.scan.edges import edges_of, is_rectangle, scan_edges
from gridsql.scan.lattice import Lattice, Scan, split
from gridsql.scan.runs import Runs, minus, union

MAX_CROSSINGS = 2_000_000
"""Rows that an outline may cross: over four times the way from pole to pole, so no circle is refused."""

_NORTHERN = BANDS[len(BANDS) // 2 :: -1]
ZONE_STARTS = tuple(max(0, south_of(band.step_end)) for band in _NORTHERN)
ZONE_WIDTHS = tuple(band.k for band in _NORTHERN)
MEASURES = (SCALE, 0, ROW_HEIGHT, QUARTER, ROW_HEIGHT, MAX_CROSSINGS)
_LATTICE = Lattice(*MEASURES, ZONE_STARTS, ZONE_WIDTHS)


def cover_circle(lng: Number, lat: Number, meters: Number) -> list[CellRange]:
    """The cells that some point of a geodesic circle encodes to, as sorted, disjoint ranges."""
    circle = Circle(lng, lat, meters)
    return _ranges(scan_circle(circle, _LATTICE)) if circle.meters else cover_box(lng, lat, lng, lat)


def cover(geometry: object) -> list[CellRange]:
    """The cells that some point of a geometry, a Box or a Circle encodes to, as sorted, disjoint ranges."""
    region = to_region(geometry)
    if isinstance(region, Circle):
        return cover_circle(region.lng, region.lat, region.meters)
    if isinstance(region, Box):
        return cover_box(region.west, region.south, region.east, region.north)
    return cover_box(*region.bounds) if is_rectangle(region) else _ranges(scan_edges(edges_of(region), _LATTICE))


def _ranges(scan: Scan) -> list[CellRange]:
    interior = _cells(scan.interior)
    runs = np.concatenate([interior, minus(_cells(scan.touched), interior)])
    order = np.argsort(runs[:, 0])
    return list(
        map(CellRange, runs[order, 0].tolist(), (runs[order, 1] - 1).tolist(), (order < len(interior)).tolist())
    )


def _cells(positions: Runs) -> Runs:
    row, start, stop = split(positions)
    step = STEPS // 2 - row
    band = np.searchsorted(STEP_STARTS, step, side="right") - 1
    first = (np.array(BASES)[band] + step * TURN) // np.array(WIDTHS)[band]
    return union(first + start, first + stop)
