"""What a map shows: the whole projection, or a window on it."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from shapely.geometry.base import BaseGeometry

from gridsql.plot.bulk import outline_points
from gridsql.projections import sphere
from gridsql.projections.catalog import Projection
from gridsql.projections.geometry import Geometries, project_all, simple_parts
from gridsql.projections.sphere import Floats, Pair
from gridsql.values import Bounds

GLOBE = Bounds(-180, -90, 180, 90)
# What spans more of the map's width or height than this is shown on the whole map.
ZOOM_SHARE = 0.35
# A window is at most this many times as wide as it is high.
MAX_ASPECT = 1.8
# Projecting takes some kilobytes for each shape, so they go through it this many at a time.
BATCH = 5000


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

    @property
    def lacks_poles(self) -> bool:
        return self.projection.max_latitude < 90

    def place(self, lng: ArrayLike, lat: ArrayLike) -> Floats:
        """Positions on the map, with x and y on the last axis. Mercator's poles are merely far away."""
        turned = sphere.rotate(np.asarray(lng, float), np.asarray(lat, float), self.projection.rotation)
        return np.stack(self.projection.forward(*turned), axis=-1)

    def unplace(self, positions: Floats) -> Pair:
        return sphere.unrotate(*self.projection.inverse(*positions.T), self.projection.rotation)

    def project(self, geometries: Geometries) -> Geometries:
        batches = np.split(geometries, range(BATCH, len(geometries), BATCH))
        return np.concatenate([project_all(batch, self.projection) for batch in batches])

    def cuts(self, geometries: Geometries) -> NDArray[np.bool_]:
        """Which of some shapes in degrees go beyond the window, by more than the width of its border."""
        points, owners = outline_points(geometries)
        window = self.window.buffer(self.window.length / 5000, join_style="mitre")
        shapely.prepare(window)
        beyond = ~shapely.intersects_xy(window, self.place(*points.T))
        return np.bincount(owners[beyond], minlength=len(geometries)) > 0

    def project_near(self, geometries: Geometries) -> Geometries:
        """Project only what is near a zoomed window, and with the finer edges that it needs."""
        if self.extent == GLOBE:
            return self.project(geometries)
        west, south, east, north = self.extent
        near = shapely.union_all([shapely.box(west + turn, south, east + turn, north) for turn in (-360, 0, 360)])
        parts = simple_parts(geometries)[0]
        parts = shapely.make_valid(parts[shapely.intersects(shapely.envelope(parts), near)])
        parts = simple_parts(shapely.intersection(parts, near))[0]
        step = max(east - west, north - south) / 100
        return self.project(np.asarray(shapely.segmentize(parts, step)))

    def around(self, points: Floats, margin: float | None) -> "View":
        """A window around points in degrees, on a map that has no edge near them."""
        window = _box(self.place(*points.T), margin)
        return replace(self, window=window, extent=self._extent(window), zoomed=True)

    def zoom_to(self, points: Floats, margin: float | None) -> "View":
        """The same on a world map. With a margin, points that are spread widely get the whole of it."""
        placed = self.place(*points.T)
        close = (np.ptp(placed, axis=0) <= ZOOM_SHARE * np.ptp(np.reshape(self.window.bounds, (2, 2)), axis=0)).all()
        window = _box(placed, margin).intersection(self.window)
        if not 0 < window.area < 0.999 * self.window.area or not (close or margin is None):
            return self
        return replace(self, window=window, extent=self._extent(window) if close else GLOBE, zoomed=True)

    def _extent(self, window: BaseGeometry) -> Bounds:
        border = shapely.get_coordinates(shapely.segmentize(window, window.length / 200))
        lng, lat = self.unplace(border)
        lng, lat = np.unwrap(lng[~np.isnan(lng)], period=360), lat[~np.isnan(lat)]
        # The extent is wider than the window, so that the edges which clipping makes are out of sight.
        south, north = np.clip([lat.min() - np.ptp(lat) / 10, lat.max() + np.ptp(lat) / 10], -90, 90)
        west, east = lng.min() - np.ptp(lng) / 10, lng.max() + np.ptp(lng) / 10
        if east - west < 300:
            turns = 360 * round((west + east) / 720)
            return Bounds(west - turns, south, east - turns, north)
        return Bounds(-180, south, 180, 90) if lat.mean() > 0 else Bounds(-180, -90, 180, north)


def _box(positions: Floats, margin: float | None) -> BaseGeometry:
    """The box of some positions. With a margin it is that many times as large, and neither tall nor very wide."""
    low, high = positions.min(axis=0), positions.max(axis=0)
    half, centre = (high - low) * (margin or 1) / 2, (low + high) / 2
    if margin is not None:
        half = np.array([half.max(), max(half[1], half[0] / MAX_ASPECT)])
    box: BaseGeometry = shapely.box(*(centre - half), *(centre + half))
    return box
