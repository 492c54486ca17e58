"""The cells of a circle, from its width on each row's lines. Mirrored by sql/scan/circles.sql.

Away from its widest parallel a circle only narrows. So within a row it is narrowest on one of the two lines, and
widest on one of them or on that parallel.
"""

import math

import numpy as np

from gridsql.geodesy import LEAST_RADIUS, WGS84
from gridsql.regions import RADIUS_MARGIN, Circle, circle_boxes
from gridsql.scan.lattice import ROW, Lattice, Scan
from gridsql.scan.runs import Floats, Ints, union

MEAN_RADIUS = 6_371_000.0
RELATIVE_MARGIN = 1e-10  # of the radius, on top of RADIUS_MARGIN: 1 mm at 10,000 km


def _haversine(angle: Floats | float) -> Floats:
    return np.asarray(np.sin(angle / 2) ** 2)


def _longitude(haversine: Floats) -> Floats:
    return np.asarray(np.degrees(2 * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))))


def reach(circle: Circle, lats: Floats) -> tuple[Floats, Floats]:
    """An upper and a lower bound on how many degrees east the circle reaches on each parallel, or -1 for not at all.

    It solves for the haversine of that longitude. On a sphere, the haversine of the distance is linear in it. On the
    ellipsoid the slope is within 5% of the sphere's, so each step gains over a digit and bounds the error that is left.
    """
    goal = _haversine(circle.meters / MEAN_RADIUS)
    margin = _haversine((circle.meters * (1 + RELATIVE_MARGIN) + RADIUS_MARGIN) / MEAN_RADIUS) - goal
    slope = math.cos(math.radians(circle.lat)) * np.cos(np.radians(lats))
    guess, slack = (goal - _haversine(np.radians(lats - circle.lat))) / slope, np.zeros_like(lats)
    left = np.arange(len(lats))
    while len(left):
        tried, zeros = np.clip(guess[left], 0, 1), np.zeros(len(left))
        meters = WGS84.inv(zeros, zeros + circle.lat, _longitude(tried), lats[left])[2]
        miss = goal - _haversine(meters / MEAN_RADIUS)
        guess[left], slack[left] = tried + miss / slope[left], (np.abs(miss) / 20 + margin) / slope[left]
        left = left[(np.abs(miss) > 4 * margin) & (guess[left] + slack[left] >= 0) & (guess[left] - slack[left] <= 1)]
    outer, inner = (np.where(bound < 0, -1, _longitude(bound)) for bound in (guess + slack, guess - slack))
    return outer, inner


def widest(circle: Circle) -> float:
    """The latitude at which a circle is widest. It is poleward of the centre, less so than on a 2% smaller sphere."""
    low, cosine = abs(circle.lat), math.cos(min(1.02 * circle.meters / LEAST_RADIUS, math.pi / 2))
    high = math.degrees(math.asin(min(1.0, math.sin(math.radians(low)) / cosine)))
    # Missing it by 1e-5 of the radius loses half of RELATIVE_MARGIN in width.
    while math.radians(high - low) * MEAN_RADIUS > 1e-5 * circle.meters + RADIUS_MARGIN:
        lats = np.linspace(low, high, 9)
        best = int(np.argmax(reach(circle, np.copysign(lats, circle.lat))[0]))
        low, high = lats[max(best - 1, 0)], lats[min(best + 1, 8)]
    return math.copysign((low + high) / 2, circle.lat)


def scan_circle(circle: Circle, lattice: Lattice) -> Scan:
    box, peak = circle_boxes(circle), widest(circle)
    first, last, peak_row = lattice.row(lattice.unit(np.array([box.south, box.north, peak]), 90))
    lattice.check_crossings(int(2 * (last - first)))
    lines = np.arange(first, last + 2)
    outer, inner = reach(circle, np.append(lattice.south(lines) / lattice.scale, peak))
    rows = lines[:-1]
    outer = np.maximum(np.maximum(outer[:-2], outer[1:-1]), np.where(rows == peak_row, outer[-1], -1))
    inner = np.minimum(inner[:-2], inner[1:-1])
    width = lattice.width(rows) / lattice.scale

    def position(lng: Floats) -> Ints:
        return np.asarray(rows * ROW + np.floor(lng / width).astype(np.int64))

    touched = union(position(circle.lng - outer)[outer >= 0], position(circle.lng + outer)[outer >= 0] + 1)
    interior = union(position(circle.lng - inner) + (inner < 180), position(circle.lng + inner) + (inner == 180))
    return Scan(lattice.wrap(touched), lattice.wrap(interior))
