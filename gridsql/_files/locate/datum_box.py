"""A box on a Chinese web map. The shift varies along its edges, so in WGS 84 it is no box."""

from typing import NamedTuple

import shapely
from shapely.geometry.base import BaseGeometry

from gridsql._files.read.crs import move
from gridsql.datums import EAST, NORTH, REACH, SOUTH, WEST, Datum, to_wgs84
from gridsql.regions import Box

STEP = 0.001
"""Degrees between an outline's vertices, which keeps it within 2 cm of the true edge."""

MAX_VERTICES = 100_000
# Degrees, well above the error of an outline that has that many.
_MARGIN = 1e-5


class DatumBox(NamedTuple):
    box: Box
    datum: Datum

    def is_shifted(self) -> bool:
        china = shapely.box(WEST - REACH, SOUTH - REACH, EAST + REACH, NORTH + REACH)
        return self.datum != "wgs84" and bool(shapely.intersects(box_shape(self.box), china))

    def outline(self) -> BaseGeometry:
        """The same region in WGS 84."""
        shape = box_shape(self.box)
        dense = shapely.segmentize(shape, max(STEP, shape.length / MAX_VERTICES))
        return move(dense, lambda lng, lat: to_wgs84(lng, lat, self.datum))  # type: ignore[no-any-return]

    def around(self) -> Box:
        """A box in WGS 84 that holds all of it."""
        west, south, east, north = self.box.west, self.box.south, self.box.east, self.box.north
        margin = REACH
        # The shift stops at the edge of China's rectangle, so near there the outline bounds nothing.
        if WEST + REACH < west <= east < EAST - REACH and SOUTH + REACH < south <= north < NORTH - REACH:
            (west, south, east, north), margin = self.outline().bounds, _MARGIN
        if 0 < west - east <= 2 * margin:
            west, east = -180, 180
        return Box(max(west - margin, -180), max(south - margin, -90), min(east + margin, 180), min(north + margin, 90))


def box_shape(box: Box) -> BaseGeometry:
    """A box as a geometry, in two parts if it crosses the antimeridian. One with no width is a line or a point."""
    spans = [(box.west, box.east)] if box.west <= box.east else [(box.west, 180), (-180, box.east)]
    parts = [shapely.MultiPoint([(x, y) for x in span for y in (box.south, box.north)]).convex_hull for span in spans]
    return parts[0] if len(parts) == 1 else shapely.GeometryCollection(parts)
