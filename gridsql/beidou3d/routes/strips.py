"""The ground that a widened leg reaches, row by row. Mirrored by sql/beidou3d/routes/strips.sql.

Within one row of cells, a geodesic circle lies between two ellipses in degrees. The outer one comes from the chord,
which is never longer than the geodesic, and the inner one from the path that is straight in degrees, never shorter.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridsql.beidou.cover_shapes import LEVEL_WIDTHS, MEASURES
from gridsql.beidou.encoding import encode_many
from gridsql.beidou.grid import HALF_TURN, POLE, TURN, UNITS, ZONE_STARTS
from gridsql.beidou3d.routes.legs import TINY, Legs, radii
from gridsql.geodesy import LEAST_RADIUS
from gridsql.scan.lattice import Lattice
from gridsql.scan.runs import Floats, Ints


class Strips(NamedTuple):
    """For each leg and row: the row's cells in units, its columns that may be reached, and the ellipses' half axes."""

    south: Ints
    north: Ints
    width: Ints
    start: Ints
    stop: Ints
    outer_x: Floats  # degrees
    outer_y: Floats
    inner_x: Floats  # degrees for each metre
    inner_y: Floats


def _lattice(level: int) -> Lattice:
    return Lattice(*MEASURES[level - 1], ZONE_STARTS, LEVEL_WIDTHS[level - 1])


def codes_at(x: Ints, y: Ints, level: int) -> NDArray[np.str_]:
    """The 2D codes of units. Any x is taken around the globe."""
    return encode_many(((x + HALF_TURN) % TURN - HALF_TURN + 0.5) / UNITS, (y + 0.5) / UNITS, level)


def _angle(meters: float, radius: Floats | float) -> Floats:
    """The degrees that a chord spans on a circle. Past the diameter it goes on growing, as an ellipse's axis must."""
    sine = max(meters, TINY) / (2 * radius)
    return np.asarray(np.degrees(2 * np.arcsin(np.minimum(sine, 1)) * np.maximum(sine, 1)))


def nonzero(step: Floats) -> Floats:
    return np.where(np.abs(step) < TINY, TINY, step)


def rows_of(legs: Legs, level: int, meters: float) -> tuple[Ints, Ints]:
    """The first row that each leg may reach, and the row after its last."""
    reach, lats = _angle(meters, LEAST_RADIUS), legs[:, [1, 4]]
    edges = np.floor(np.array([lats.min(axis=1) - reach, lats.max(axis=1) + reach]) * UNITS)
    first, last = _lattice(level).row(np.clip(edges, -POLE, POLE - 1).astype(np.int64))
    return first, last + 1


def strips_of(legs: Legs, rows: Ints, level: int, meters: float) -> Strips:
    """The strip of each leg in the row at the same index."""
    x1, y1, _, x2, y2, _ = legs.T
    lattice = _lattice(level)
    south, north, width = lattice.south(rows), lattice.south(rows + 1), lattice.width(rows)
    reach = _angle(meters, LEAST_RADIUS)
    low, high = np.maximum(south / UNITS - reach, -90), np.minimum(north / UNITS + reach, 90)
    widest, flattest = radii(np.maximum(np.maximum(low, -high), 0))
    own = radii(np.maximum(-south, north) / UNITS)[0]
    flown = radii(np.maximum(np.abs(np.clip(y1, low, high)), np.abs(np.clip(y2, low, high))))[0]
    outer_x, outer_y = _angle(meters, np.sqrt(own * flown)), _angle(meters, flattest)
    # The longitudes of the leg where it comes within reach of the row, and where it leaves.
    enters = np.where(y1 == y2, x1, x1 + (x2 - x1) * np.clip((low - y1) / nonzero(y2 - y1), 0, 1))
    leaves = np.where(y1 == y2, x2, x1 + (x2 - x1) * np.clip((high - y1) / nonzero(y2 - y1), 0, 1))
    west = np.minimum(enters, leaves) - np.minimum(outer_x, 180)
    east = np.maximum(enters, leaves) + np.minimum(outer_x, 180)
    start, last = np.floor(np.array([west, east]) * UNITS / width).astype(np.int64)
    inner_x, inner_y = np.degrees(1 / widest), np.degrees(1 / radii(np.maximum(-low, high))[1])
    return Strips(south, north, width, start, last + 1, outer_x, outer_y, inner_x, inner_y)
