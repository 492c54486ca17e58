"""Chooses a map's projection, and the part of it to show."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from shapely import Polygon

from gridsql import projections
from gridsql.coordinates import check_box, show
from gridsql.errors import RegionError
from gridsql.plot._content import Content
from gridsql.plot._equal_area import EqualArea
from gridsql.plot.bulk import middle, outline_points
from gridsql.plot.cells import rectangles
from gridsql.plot.view import View
from gridsql.projections import sphere
from gridsql.projections.catalog import Projection, resolve
from gridsql.projections.sphere import Floats
from gridsql.values import Bounds, LngLat

# What lies within this many degrees of its middle is a region.
REGION = 60
# A named projection is turned to what lies within this many, if its seam or a pole is in the way.
NEAR = 25
# A basemap is shown whole if it is at most this many times the size of what is drawn on it.
BASEMAP_RATIO = 10
# A window is this many times the size of what it holds. A few cells get more, which leaves room for their labels.
MARGIN, FEW_MARGIN, FEW = 1.1, 1.35, 30


@dataclass(frozen=True)
class Layout:
    """The arguments of `draw_map` that say how the Earth is laid on the page."""

    projection: str | None = None
    zoom: bool | None = None
    extent: Sequence[float | str] | None = None
    frame: bool = False
    rotate: Sequence[float] | None = None
    angle: float | None = None
    radius: float | None = None
    parallel: float | None = None

    def check(self) -> None:
        self._resolve()
        self._box()

    def view(self, content: Content, *, may_turn: bool) -> View:
        """`may_turn` lets a named projection be centred on what its seam or a pole would spoil."""
        unnamed = self.projection is None and self.rotate is None
        zoom = (unnamed or not content.fill.values.size) if self.zoom is None else self.zoom
        points, margin = self._box(), None
        if points is None and zoom:
            points, margin = _to_hold(content, basemap_alone=unnamed)
        if points is None:
            return self._world()
        centre, reach = middle(points)
        if unnamed and reach <= REGION:
            return self._equal_area(points, centre, reach).around(points, margin)
        layout = self
        if unnamed and margin is None:
            layout = replace(self, projection="equal_earth", rotate=(-(points[:, 0].min() + points[:, 0].max()) / 2, 0))
        elif may_turn and self.rotate is None and reach < NEAR and _at_edge(self._resolve(), centre, reach):
            layout = replace(self, rotate=(-centre.lng, -centre.lat), angle=self.angle or 0)
        return layout._world().zoom_to(points, margin)

    @property
    def _name(self) -> str:
        return "hao_east" if self.projection is None else self.projection

    def _resolve(self) -> Projection:
        name = "mercator" if self.projection is None else self.projection  # A region takes the options that it does.
        return resolve(name, self.rotate, self.angle, self.radius, self.parallel)

    def _world(self) -> View:
        border = projections.frame if self.frame else projections.outline
        return View(
            resolve(self._name, self.rotate, self.angle, self.radius, self.parallel),
            border(self._name, angle=self.angle, radius=self.radius, parallel=self.parallel),
        )

    def _box(self) -> Floats | None:
        """Points along the extent, if there is one."""
        if self.extent is None:
            return None
        if np.shape(self.extent) != (4,):
            raise RegionError(f"extent {show(self.extent)} is not (west, south, east, north)")
        box = Bounds(*map(float, check_box(*self.extent)))
        if box.west in (box.east, box.east + 360) or box.south == box.north:
            raise RegionError(f"extent {', '.join(map(show, box))} has no area")
        return outline_points(rectangles([box]))[0]

    def _equal_area(self, points: Floats, centre: LngLat, reach: float) -> View:
        """Centred on the points' box on the map, at round degrees that a caption can give in full."""
        plain = self._resolve()

        def centred(lng: float, lat: float) -> View:
            return View(EqualArea("equal_area", (-lng, -lat, 0), plain.angle, plain.x_scale, plain.y_scale), Polygon())

        first = centred(*centre)
        placed = first.place(*points.T)
        lng, lat = centre if abs(centre.lat) == 90 else first.unplace((placed.min(axis=0) + placed.max(axis=0)) / 2)
        places = 0 if reach > 10 else 2
        return centred(round(float(lng), places), round(float(lat), places))


def _to_hold(content: Content, *, basemap_alone: bool) -> tuple[Floats | None, float]:
    """Points along all that a close view should hold, if anything asks for one, and the margin for them."""
    subject = np.concatenate([content.outlines, content.fill.subject])
    points, land = outline_points(subject)[0], outline_points(content.basemap)[0]
    if land.size and (points.size or basemap_alone):
        both = np.concatenate([points, land])
        if 0 < middle(both)[1] <= min(REGION, BASEMAP_RATIO * middle(points)[1] if points.size else REGION):
            return both, MARGIN
    few = len(subject) <= FEW and bool(content.cells or content.fill.cells)
    return points if points.size else None, FEW_MARGIN if few else MARGIN


def _at_edge(projection: Projection, centre: LngLat, reach: float) -> bool:
    """Whether the seam may cut the cells, or they lie where the map stretches a pole into a line."""
    lng, lat = np.abs(sphere.rotate(np.array(centre.lng), np.array(centre.lat), projection.rotation))
    to_seam = math.asin(math.cos(math.radians(lat)) * math.sin(math.radians(min(180 - lng, 90))))
    return bool(math.degrees(to_seam) < 1.5 * reach or lat + reach > 85)
