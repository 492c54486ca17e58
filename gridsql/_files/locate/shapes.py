"""Finds each row's geometry, of any kind, in WGS 84 degrees."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import Geod

from gridsql._files.locate.points import Points
from gridsql._files.locate.rows import BadRows, Faults
from gridsql._files.read.charsets import UnknownEncodingError
from gridsql._files.read.coordinate_columns import words_of
from gridsql._files.read.crs import move
from gridsql._files.read.opening import open_source
from gridsql._files.read.place_values import (
    EMPTY,
    NO_GEOMETRY,
    Position,
    ShapeError,
    has_measures,
    read_angle,
    read_position,
    read_shape,
)
from gridsql._files.source import FileError, Notify, Reading, is_blank, quoted
from gridsql.datums import to_wgs84
from gridsql.errors import GridError
from gridsql.geometries import read_geometry
from gridsql.regions import RADIUS_MARGIN, Circle, Region, circle_boxes, to_region

CIRCLE_VERTICES = 360

_RADIUS = re.compile(r"(?:radius|半径) ?(?:in )?(\w*)")
_METERS = {"m|meters?|metres?|米": 1, "km|公里|千米": 1000, "ft|feet": 0.3048, "nmi?": 1852, "mi|miles": 1609.344}


class Shapes(Points):
    """A batch's places are Shapely geometries, as they were written: they may be invalid, or go past ±180.

    They keep their heights. A point with a radius is a polygon around its circle.
    """

    takes_circles = False
    first: shapely.Geometry | None = None
    circle: Circle | None = None
    """The last one that was met."""

    def meet_shape(self, error: ShapeError) -> Exception:
        return error

    def locate(self, columns: list[Sequence[Any]]) -> tuple[NDArray[Any], Faults]:
        points, faults = super().locate(columns)
        shapes = np.full(len(points), None, dtype=object)
        values = columns[self.source.place[0]] if len(self.source.place) == 1 else [None] * len(points)
        radii = self._radii(len(columns))
        for at, (value, point) in enumerate(zip(values, points.tolist(), strict=True)):
            try:
                if at not in faults:
                    shapes[at] = self._point(point, value, [(columns[column][at], *rest) for column, *rest in radii])
                elif isinstance(faults[at], ShapeError):
                    shapes[at] = self._shape(value)
                    del faults[at]
                    self.tally["unread"] -= 1
                self.tally["measures"] += at not in faults and has_measures(value)
            except GridError as error:
                faults[at] = error
        self._count_heights(shapes)
        self.first = self.first or next(filter(None, shapes), None)
        return shapes, faults

    def _radii(self, width: int) -> list[tuple[int, str, float | None]]:
        """Each column of radii, with its header and the metres in its unit, if that is known."""
        found = []
        for at, header in enumerate(() if self.takes_circles else self.source.headers[:width]):
            if match := _RADIUS.fullmatch(words_of(header)):
                unit = next((meters for name, meters in _METERS.items() if re.fullmatch(name, match[1])), None)
                found += [(at, header, unit)] if unit or not match[1] else []
        return sorted(found, key=lambda radius: radius[2] is None)

    def _point(self, point: list[float], value: Any, radii: list[tuple[Any, ...]]) -> shapely.Geometry:
        for radius, header, unit in radii:
            if not is_blank([radius]) and (size := read_angle(radius, "radius")):
                if unit is None:
                    raise FileError(f"its {quoted(header)} has no unit; name that column radius_m or radius_km")
                return self._circle(point, size * unit)
        height = None if value is None else read_position(value).height
        return shapely.Point(point if height is None else [*point, read_angle(height, "height")])

    def _shape(self, value: Any) -> shapely.Geometry:
        radius = value.radius if isinstance(value, Position) else None
        shape = read_shape(value if radius is None else {"type": "Point", "coordinates": list(value[:2])})
        shape = read_geometry(move(shape, lambda x, y: (y, x)) if self.reading.order == "latlng" else shape)
        if shape.is_empty:
            raise FileError(EMPTY)
        if (datum := self.reading.datum) is not None and datum != "wgs84":
            shape = move(shape, lambda x, y: to_wgs84(x, y, datum))
        return shape if radius is None else self._circle(shapely.get_coordinates(shape)[0].tolist(), radius)

    def _circle(self, centre: list[float], meters: float) -> shapely.Geometry:
        lng, lat = centre
        self.circle = Circle(lng - 360 * round(lng / 360), lat, meters)
        self.tally["circles"] += 1
        return _around(self.circle)

    def _count_heights(self, shapes: NDArray[Any]) -> None:
        """A shape with heights for only some of its vertices loses them, as PostGIS has no such thing."""
        raised = np.flatnonzero(shapely.has_z(shapes))
        vertices, owners = shapely.get_coordinates(shapes[raised], include_z=True, return_index=True)
        partial = raised[np.unique(owners[~np.isfinite(vertices[:, 2])])]
        shapes[partial] = shapely.force_2d(shapes[partial])
        self.tally["partial"] += len(partial)
        self.tally["heights"] += len(np.setdiff1d(raised[owners[vertices[:, 2] != 0]], partial))
        self.tally["flat"] += int(np.count_nonzero(~shapely.is_missing(shapes) & ~shapely.has_z(shapes)))

    def announce(self, notify: Notify) -> None:
        super().announce(notify)
        for key, notice in {
            "circles": "points that have a radius, and are read as circles",
            "measures": "shapes whose measures (M) are left out",
            "partial": "shapes that have heights for only some vertices, and are read without any",
        }.items():
            if self.tally[key]:
                notify(f"{notice}: {self.tally[key]:,}")


def _around(circle: Circle) -> shapely.Geometry:
    """A polygon that holds the whole circle."""
    if not circle.meters:
        return shapely.Point(circle.lng, circle.lat)
    if circle_boxes(circle).north == 90 or circle_boxes(circle).south == -90:
        raise FileError("its circle reaches a pole; give it as a polygon")
    geod, bearings = Geod(ellps="WGS84"), np.linspace(360, 0, CIRCLE_VERTICES, endpoint=False)
    x, y = np.full(CIRCLE_VERTICES, circle.lng), np.full(CIRCLE_VERTICES, circle.lat)

    def ring(meters: float) -> NDArray[np.float64]:
        lng, lat, _ = geod.fwd(x, y, bearings, np.full(CIRCLE_VERTICES, meters))
        return np.column_stack([lng - 360 * np.round((lng - circle.lng) / 360), lat])

    # An edge is straight in degrees, and cuts deepest into the circle near its middle.
    inner = ring(circle.meters)
    middles = (inner + np.roll(inner, 1, axis=0)) / 2
    nearest = geod.inv(x, y, middles[:, 0], middles[:, 1])[2].min()
    return shapely.Polygon(ring(circle.meters + 1.1 * (circle.meters - nearest) + RADIUS_MARGIN))


def read_geometries(
    path: Path, reading: Reading | None = None, notify: Notify = lambda _: None
) -> list[shapely.Geometry]:
    """Every geometry of a file, without heights. Rows that have none are left out."""
    return _read_geometries(path, reading or Reading(), notify)[0]


def read_file_region(path: Path, reading: Reading, notify: Notify) -> Region:
    """All the shapes of a file, as one region. A lone circle stays exact."""
    geometries, circle = _read_geometries(path, reading, notify)
    if not geometries:
        raise FileError(f"{path} has no geometry")
    if len(geometries) == 1:
        return circle or to_region(geometries[0])
    return to_region(shapely.GeometryCollection(geometries))


def _read_geometries(path: Path, reading: Reading, notify: Notify) -> tuple[list[shapely.Geometry], Circle | None]:
    reading = replace(reading, shapes=True)
    try:
        with open_source(path, reading, notify) as source:
            shapes, bad_rows = Shapes(source, reading), BadShapes(source.unit, reading, notify)
            geometries = [shape for batch in shapes.batches(bad_rows) for shape in shapely.force_2d(batch.places)]
            bad_rows.sum_up()
            shapes.announce(notify)
    except UnknownEncodingError:
        # Only the coordinates matter here, so any code page will do for the names.
        with suppress(FileError):
            return _read_geometries(path, replace(reading, encoding="latin-1"), notify)
        raise
    return geometries, shapes.circle


class BadShapes(BadRows):
    """Having no geometry makes no row bad."""

    def __init__(self, unit: str, reading: Reading, notify: Notify) -> None:
        super().__init__(unit, reading, notify)
        self.left_out: set[int] = set()

    def __call__(self, number: int, reason: str, *, placeless: bool = False) -> None:
        if reason not in (NO_GEOMETRY, EMPTY):
            super().__call__(number, reason)
            self.left_out.add(number)
