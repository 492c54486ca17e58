"""The three equal-difference polyconics of Chinese world maps. Mirrored by sql/projections/polyconic.sql.

Each parallel is a circular arc, fixed by its height `y0` on the central meridian and by its end on the edge meridian,
`xn` across and `rise` higher. The gaps between meridians shrink by equal differences toward the edge.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from gridsql.projections.sphere import Floats, Pair
from gridsql.projections.tables import EDGE_LATITUDES, EDGE_RISE, EDGE_X

Parallel: TypeAlias = tuple[Floats, Floats, Floats]
"""y0, xn and rise."""

B = 1.1
# Each source's own rounding of (B - 1) / (180 B), per degree of longitude.
HAO_C = 0.02893726 * np.pi / 180
FITTED_C = 1 / 1980
TABULATED_C = 0.0005050505

# The secant method settles within 9 steps anywhere on these maps. Off them it need not, and the caller checks.
MAX_STEPS = 20
SETTLED = 1e-11


@dataclass(frozen=True)
class Polyconic:
    """One polyconic, in the north-east quarter of its map."""

    parallel: Callable[[Floats], Parallel]
    c: float

    def forward(self, lng: Floats, lat: Floats) -> Pair:
        # The sources' radius is infinite at the equator, so this goes by the length of the arc and the turn along it.
        y0, xn, rise = self.parallel(lat)
        share = B * (1 - self.c * lng) * lng / 180
        half_turn = np.arctan(rise / xn)
        arc = share * np.hypot(xn, rise) / _sinc(half_turn)
        bearing = share * half_turn
        chord = arc * _sinc(bearing)
        return chord * np.cos(bearing), y0 + chord * np.sin(bearing)

    def inverse(self, x: Floats, y: Floats) -> Pair:
        lat = self._latitude(x, y)
        y0, xn, rise = self.parallel(lat)
        arc = np.hypot(x, y - y0) / _sinc(np.arctan2(np.abs(y - y0), x))
        share = np.minimum(arc * _sinc(np.arctan(rise / xn)) / np.hypot(xn, rise), 2)
        straight = 180 * share / B
        return 2 * straight / (1 + np.sqrt(1 - 4 * self.c * straight)), lat

    def _latitude(self, x: Floats, y: Floats) -> Floats:
        """Find the parallel whose circle passes through the position, by the secant method."""
        before, lat = np.zeros_like(y), np.full_like(y, 45.0)
        missed = -y
        for _ in range(MAX_STEPS):
            y0, xn, rise = self.parallel(lat)
            miss = rise * (x * x + (y - y0) ** 2) / (xn * xn + rise * rise) - (y - y0)
            moving = (np.abs(lat - before) > SETTLED) & (miss != missed)
            if not moving.any():
                break
            step = np.divide(miss * (lat - before), miss - missed, out=np.zeros_like(y), where=moving)
            before, missed, lat = lat, miss, np.clip(lat - step, 0, 90)
        return lat


def _sinc(angle: Floats) -> Floats:
    return np.sinc(angle / np.pi)


def _hao(lat: Floats) -> Parallel:
    square = lat * lat
    y0 = lat * (1.1068 + 0.000005 * square) / 3.3
    yn = lat * (0.505942 + square * (-2.447552e-5 + square * 1.164925e-9))
    return y0, np.sqrt(2450.25 - 1.625 * yn * yn) + 0.5, yn - y0


def _fitted(lat: Floats) -> Parallel:
    # Each polynomial's lowest term is set so that the edge meridian ends on the paper's corner point.
    p, q, r, s = 2.81977572474422e-8, -0.000418283489244518, -2.44045034942499e-10, 4.0096141899894e-6
    square = lat * lat
    y0 = lat * (4.79161212198753 + 1.9499079012403e-5 * square)
    yn = lat * ((514.633610723326 - 90**5 * p - 90**3 * q) / 90 + square * (q + square * p))
    xn = 715.3275 + square * ((348.583307650471 - 715.3275 - 90**6 * r - 90**4 * s) / 8100 + square * (s + square * r))
    return y0, xn, yn - y0


def _tabulated(lat: Floats) -> Parallel:
    row = np.searchsorted(EDGE_LATITUDES, lat, side="right") - 1
    t = lat - np.take(EDGE_LATITUDES, row)
    xn, rise = (
        k[..., 0] + t * (k[..., 1] + t * (k[..., 2] + t * k[..., 3]))
        for k in (np.take(EDGE_X, row, axis=0), np.take(EDGE_RISE, row, axis=0))
    )
    phi = np.radians(lat)
    return phi * (63.41514 + 0.94046 * phi * phi), xn, rise


HAO = Polyconic(_hao, HAO_C)
FITTED = Polyconic(_fitted, FITTED_C)
TABULATED = Polyconic(_tabulated, TABULATED_C)
