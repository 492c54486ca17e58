"""The WGS 84 ellipsoid, and the area of a cell on it. Mirrored by sql/ellipsoid.sql."""

import math

RADIUS = 6_378_137.0
FLATTENING = 1 / 298.257223563
E2 = FLATTENING * (2 - FLATTENING)  # the eccentricity, squared


def rectangle_area(width: float, south: float, height: float) -> float:
    """The area in square metres between two meridians and two parallels, all given in degrees."""
    s1, s2 = math.sin(math.radians(south)), math.sin(math.radians(south + height))
    # Each difference is written as a product, which keeps its digits for a tiny cell and at a pole.
    rise = 2 * math.cos(math.radians(south + height / 2)) * math.sin(math.radians(height / 2))
    zone = rise * (1 + E2 * s1 * s2) / ((1 - E2 * s1 * s1) * (1 - E2 * s2 * s2))
    zone += math.atanh(math.sqrt(E2) * rise / (1 - E2 * s1 * s2)) / math.sqrt(E2)
    return math.radians(width) * RADIUS * RADIUS * (1 - E2) / 2 * zone
