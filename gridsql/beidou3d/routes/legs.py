"""Reads and checks a route. Mirrored by sql/beidou3d/routes/legs.sql and sql/postgis/airspace/routes.sql."""

import math
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridsql.beidou3d.layers import layer_of
from gridsql.boundaries import parts
from gridsql.coordinates import check_point, show, to_number
from gridsql.ellipsoid import E2, RADIUS
from gridsql.errors import CoordinateError, LimitError, RegionError
from gridsql.geometries import read_geometry
from gridsql.regions import MAX_RADIUS
from gridsql.scan.runs import Floats

Legs: TypeAlias = Floats
"""A row for each leg: the longitude, latitude and height of its start, and then of its end."""

MAX_POINTS = 100_000
TINY = 1e-30
"""What a smaller coordinate or step is taken as. PostgreSQL refuses a product that underflows."""

LEAST_METERS = 1.1e-4
"""A query's corridor is no narrower than the error of the distance to a leg, so that it holds the route itself."""

# Gauss and Legendre's rule of three points on [0, 1].
NODES = (0.5 - math.sqrt(0.15), 0.5, 0.5 + math.sqrt(0.15))
WEIGHTS = (5 / 18, 8 / 18, 5 / 18)


def is_geometry(route: object) -> bool:
    """Whether a route is to be read as a geometry, and not as a collection of points."""
    return not _is_listed(route) or hasattr(route, "__geo_interface__")


def _is_listed(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def to_legs(points: Any) -> Legs:
    """The legs of a list of (lng, lat, height), or of lines and points with a Z. A lone point is a leg of no length."""
    legs = [np.empty((0, 6))]
    for line in map(to_points, _lines(read_geometry(points)) if is_geometry(points) else [points]):
        legs.append(np.hstack([line[:-1], line[1:]] if len(line) > 1 else [line, line]))
    return np.concatenate(legs)


def to_points(points: Iterable[Any]) -> Floats:
    """A checked row (lng, lat, height) for each point."""
    listed = list(islice(points, MAX_POINTS + 1))
    if not listed:
        raise RegionError("the route has no points")
    _check_count(len(listed))
    checked = np.array([_check_position(point) for point in listed])
    return np.where(np.abs(checked) < TINY, np.sign(checked) * TINY, checked)


def _check_count(points: int) -> None:
    if points > MAX_POINTS:
        raise LimitError(f"the route has more than {MAX_POINTS} points, which is the limit")


def _lines(geometry: BaseGeometry) -> list[list[Any]]:
    _check_count(int(shapely.get_num_coordinates(geometry)))
    members = list(parts(geometry))
    if any(isinstance(member, shapely.Polygon) for member in members):
        raise RegionError(f"a {geometry.geom_type} is not a route; give straight lines or points")
    if not all(member.has_z for member in members):
        raise RegionError(f"the {geometry.geom_type} has no heights; give each of its points a Z")
    return [shapely.get_coordinates(member, include_z=True).tolist() for member in members]


def _check_position(point: Any) -> tuple[float, float, float]:
    numbers = list(islice(point, 4)) if _is_listed(point) else []
    if len(numbers) != 3:
        raise RegionError(f"the route's point {show(point)} is not (longitude, latitude, height)")
    lng, lat, height = numbers
    x, y = check_point(lng, lat)
    layer_of(height)
    return float(x), float(y), float(to_number(height, "height"))


def check_margin(name: str, value: object) -> float:
    """A corridor's `meters` or `vertical` as a float."""
    try:
        margin = to_number(value, name)
    except CoordinateError as error:
        raise RegionError(str(error)) from None
    if not 0 <= margin <= MAX_RADIUS:
        raise RegionError(f"{name} {show(value)} is outside [0, {MAX_RADIUS}]")
    return float(margin)


def radii(lat: Floats) -> tuple[Floats, Floats]:
    """The radius of the parallel at a latitude, and the meridian's radius of curvature there."""
    sin = np.sin(np.radians(lat))
    w2 = 1 - E2 * sin * sin
    normal = RADIUS / np.sqrt(w2)
    return normal * np.cos(np.radians(lat)), normal * (1 - E2) / w2


def lengths(legs: Legs) -> Floats:
    """Each leg's length in metres, from its length over the ellipsoid and its climb."""
    x1, y1, z1, x2, y2, z2 = legs.T
    total = np.zeros(len(legs))
    for node, weight in zip(NODES, WEIGHTS, strict=True):
        parallel, meridian = radii(y1 + node * (y2 - y1))
        east, north, up = np.radians(x2 - x1) * parallel, np.radians(y2 - y1) * meridian, z2 - z1
        total += weight * np.sqrt(east * east + north * north + up * up)
    return total
