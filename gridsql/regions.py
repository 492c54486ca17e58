"""The regions that queries and covers take: boxes, circles and geometries. Mirrored by sql/regions.sql."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol, Self, TypeAlias

from shapely.geometry.base import BaseGeometry

from gridsql.coordinates import Number, check_box, check_point, show, to_number
from gridsql.errors import CoordinateError, RegionError
from gridsql.geodesy import LEAST_RADIUS, check_radius
from gridsql.geometries import to_geometry

MAX_RADIUS = 10_000_000
"""Metres. It is under a quarter meridian, so a circle is convex and holds at most one pole."""

# Metres added to a radius before it is bounded, far above the rounding error of any distance.
RADIUS_MARGIN = 1e-6


@dataclass(frozen=True, slots=True, init=False)
class Box:
    """A rectangle in degrees, edges included. `west > east` crosses the antimeridian."""

    west: float
    south: float
    east: float
    north: float

    def __init__(self, west: Number, south: Number, east: Number, north: Number) -> None:
        for name, edge in zip(("west", "south", "east", "north"), check_box(west, south, east, north), strict=True):
            object.__setattr__(self, name, float(edge))

    def __post_init__(self) -> None:
        # pydantic sets the fields itself, and then calls this in place of __init__.
        Box.__init__(self, self.west, self.south, self.east, self.north)

    @classmethod
    def viewport(cls, west: Number, south: Number, east: Number, north: Number) -> Self:
        """The box that a web map shows, from bounds that may run past ±180 and past the poles.

        Longitudes of any size are wrapped, a view of 360° or more has them all, and latitudes are cut at the poles.
        """
        left, right = Fraction(to_number(west, "west")), Fraction(to_number(east, "east"))
        bottom, top = to_number(south, "south"), to_number(north, "north")
        if bottom > top:
            raise RegionError(f"south {show(south)} is above north {show(north)}")
        left, right = (Fraction(-180), Fraction(180)) if right - left >= 360 else (_wrap(left), _wrap(right))
        return cls(left, max(-90, min(bottom, 90)), right, max(-90, min(top, 90)))


def _wrap(lng: Fraction) -> Fraction:
    return lng if -180 <= lng <= 180 else (lng + 180) % 360 - 180


@dataclass(frozen=True, slots=True, init=False)
class Circle:
    """The points at most `meters` from a centre along the WGS 84 ellipsoid. The radius is at most 10,000 km."""

    lng: float
    lat: float
    meters: float

    def __init__(self, lng: Number, lat: Number, meters: Number) -> None:
        x, y = check_point(lng, lat)
        if not -180 <= x <= 180:
            raise CoordinateError(f"longitude {show(lng)} is outside [-180, 180]")
        radius = check_radius(meters)
        if radius > MAX_RADIUS:
            raise RegionError(f"radius {show(meters)} is over the limit of {MAX_RADIUS} metres")
        object.__setattr__(self, "lng", float(x))
        object.__setattr__(self, "lat", float(y))
        object.__setattr__(self, "meters", radius)

    def __post_init__(self) -> None:
        Circle.__init__(self, self.lng, self.lat, self.meters)  # for pydantic, as in Box


class HasGeoInterface(Protocol):
    """An object that can give itself as GeoJSON."""

    @property
    def __geo_interface__(self) -> Any: ...


Region: TypeAlias = Box | Circle | BaseGeometry
RegionLike: TypeAlias = Region | HasGeoInterface | Mapping[str, Any] | str


def to_region(value: object) -> Region:
    """Return a Box or a Circle as it is, and anything else as a checked Shapely geometry (see `to_geometry`)."""
    return value if isinstance(value, Box | Circle) else to_geometry(value)


def circle_boxes(circle: Circle) -> Box:
    """Return a box around the circle, about 1% too large. It has all longitudes when it reaches a pole."""
    angle = (circle.meters + RADIUS_MARGIN) / LEAST_RADIUS
    south, north = circle.lat - math.degrees(angle), circle.lat + math.degrees(angle)
    if south <= -90 or north >= 90:
        return Box(-180.0, max(south, -90.0), 180.0, min(north, 90.0))
    reach = math.degrees(math.asin(min(1.0, math.sin(angle) / math.cos(math.radians(circle.lat)))))
    west, east = circle.lng - reach, circle.lng + reach
    return Box(west + 360 if west < -180 else west, south, east - 360 if east > 180 else east, north)
