"""What a map shows: the whole projection, or a window on it."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from gridsql.projections import sphere
from gridsql.projections.catalog import Projection
from gridsql.projections.geometry import Geometries, project_all, simple_parts
from gridsql.projections.sphere import Floats
from gridsql.values import Bounds

GLOBE = Bounds(-180, -90, 180, 90)
# What spans more of the map's width or height than this is shown on the whole map.
ZOOM_SHARE = 0.35
# The window is this many times the size of what it is zoomed to, and at most this many times as wide as it is high.
MARGIN = 1.35
MAX_ASPECT = 1.8


@dataclass(frozen=True)
class View:
    projection: Projection
    window: BaseGeometry
    """The part of the map that is drawn."""
    extent: Bounds = GLOBE
    """Degrees that hold the window. The longitudes may run past ±180."""
    zoomed: bool = False

    @property
    def is_upright_world(self) -> bool:
        return not (self.zoomed or self.projection.oblique)

    def place(self, lng: ArrayLike, lat: ArrayLike) -> Floats:
        """Positions on the map, with x and y on the last axis. Mercator's poles are merely far away."""
        turned = sphere.rotate(np.asarray(lng, float), np.asarray(lat, float), self.projection.rotation)
        return np.stack(self.projection.forward(*turned), axis=-1)

    def project(self, geometries: Geometries) -> Geometries:
        return project_all(geometries, self.projection)

    def project_near(self, geometries: Geometries) -> Geometries:
        """Project only what is near a zoomed window, and with the finer edges that it needs."""
        if not self.zoomed:
            return self.project(geometries)
        west, south, east, north = self.extent
        near = shapely.union_all([shapely.box(west + turn, south, east + turn, north) for turn in (-360, 0, 360)])
        parts = simple_parts(geometries)[0]
        parts = shapely.make_valid(parts[shapely.intersects(shapely.envelope(parts), near)])
        parts = simple_parts(shapely.intersection(parts, near))[0]
        step = max(east - west, north - south) / 100
        return self.project(np.asarray(shapely.segmentize(parts, step)))

    def zoom_to(self, shapes: Geometries) -> "View":
        """A window around projected shapes, or this view if they are spread too widely for one."""
        low, high = np.reshape(shapely.total_bounds(shapes), (2, 2))
        if not (high - low <= ZOOM_SHARE * np.ptp(np.reshape(self.window.bounds, (2, 2)), axis=0)).all():
            return self
        width, height = (high - low) * MARGIN / 2
        half, centre = np.array([max(width, height), max(height, width / MAX_ASPECT)]), (low + high) / 2
        window = shapely.box(*(centre - half), *(centre + half)).intersection(self.window)
        if window.is_empty:
            return self
        return replace(self, window=window, extent=self._extent(window), zoomed=True)

    def _extent(self, window: BaseGeometry) -> Bounds:
        border = shapely.get_coordinates(shapely.segmentize(window, window.length / 200))
        lng, lat = sphere.unrotate(*self.projection.inverse(*border.T), self.projection.rotation)
        lng, lat = np.unwrap(lng[~np.isnan(lng)], period=360), lat[~np.isnan(lat)]
        # The extent is wider than the window, so that the edges which clipping makes are out of sight.
        south, north = np.clip([lat.min() - np.ptp(lat) / 10, lat.max() + np.ptp(lat) / 10], -90, 90)
        west, east = lng.min() - np.ptp(lng) / 10, lng.max() + np.ptp(lng) / 10
        if east - west < 300:
            turns = 360 * round((west + east) / 720)
            return Bounds(west - turns, south, east - turns, north)
        return Bounds(-180, south, 180, 90) if lat.mean() > 0 else Bounds(-180, -90, 180, north)
