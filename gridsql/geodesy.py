"""Geodesic distance on the WGS 84 ellipsoid. Mirrored by sql/geodesy.sql."""

import math

from pyproj import Geod

from gridsql.coordinates import Number, check_point, show, to_number
from gridsql.errors import CoordinateError, RegionError
from gridsql.values import Bounds

WGS84 = Geod(ellps="WGS84")

# The ellipsoid's least and greatest radius of curvature, rounded outward. Two points whose coordinates are an angle
# apart on a sphere are between LEAST_RADIUS * angle and GREATEST_RADIUS * angle metres apart on the ellipsoid.
LEAST_RADIUS = 6_335_439.0
GREATEST_RADIUS = 6_399_594.0
# Metres in the shortest degree of latitude, rounded down. At the equator, a degree of longitude is longer too.
SHORTEST_DEGREE = 110_574.0


def distance(lng1: Number, lat1: Number, lng2: Number, lat2: Number) -> float:
    """Return the length in metres of the shortest path between two points."""
    x1, y1 = check_point(lng1, lat1)
    x2, y2 = check_point(lng2, lat2)
    return float(WGS84.inv(float(x1), float(y1), float(x2), float(y2))[2])


def dwithin(lng1: Number, lat1: Number, lng2: Number, lat2: Number, meters: Number) -> bool:
    """Return whether two points are at most `meters` apart."""
    return distance(lng1, lat1, lng2, lat2) <= check_radius(meters)


def check_radius(meters: object) -> float:
    """Return a distance in metres as a float, unless it is negative or not a finite number."""
    try:
        radius = float(to_number(meters, "radius"))
    except CoordinateError as error:
        raise RegionError(str(error)) from None
    except OverflowError:
        raise RegionError(f"radius {show(meters)} is not a finite number") from None
    if radius < 0:
        raise RegionError(f"radius {show(meters)} is negative")
    return radius


def widened(box: Bounds, meters: float) -> Bounds:
    """A box that holds all within a distance of this one. In both, `west > east` crosses the antimeridian."""
    rise = meters / SHORTEST_DEGREE
    farthest = max(abs(box.south), abs(box.north)) + rise
    reach = rise / math.cos(math.radians(min(farthest, 90.0)))
    south, north = max(box.south - rise, -90.0), min(box.north + rise, 90.0)
    if box.east - box.west + 360 * (box.west > box.east) + 2 * reach >= 359:
        return Bounds(-180.0, south, 180.0, north)
    west, east = box.west - reach, box.east + reach
    return Bounds(west + 360 if west < -180 else west, south, east - 360 if east > 180 else east, north)
