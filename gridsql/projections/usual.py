"""The usual world projections on the unit sphere, north-east quarter. Mirrored by sql/projections/usual.sql."""

import math

import numpy as np
from numpy.typing import NDArray

from gridsql.projections.sphere import Floats, Pair
from gridsql.projections.tables import ROBINSON_X, ROBINSON_Y

EQUAL_EARTH_A = A1, A2, A3, A4 = 1.340264, -0.081106, 0.000893, 0.003796
EQUAL_EARTH_M = math.sqrt(3) / 2
ROBINSON_WIDTH = 0.8487
ROBINSON_HEIGHT = 0.43046064 * math.pi
ECKERT_WIDTH = 2 / math.sqrt(math.pi * (4 + math.pi))
ECKERT_HEIGHT = 2 * math.sqrt(math.pi / (4 + math.pi))
ECKERT_AREA = 2 + math.pi / 2
# Enough for full precision at every latitude, from the first guesses below.
NEWTON_STEPS = 5


class Mercator:
    def forward(self, lng: Floats, lat: Floats) -> Pair:
        return np.radians(lng), np.arcsinh(np.tan(np.radians(lat)))

    def inverse(self, x: Floats, y: Floats) -> Pair:
        # Past 40 the latitude rounds to 90°, and sinh would overflow.
        return np.degrees(x), np.degrees(np.arctan(np.sinh(np.minimum(y, 40))))


class Miller:
    def forward(self, lng: Floats, lat: Floats) -> Pair:
        x, y = Mercator().forward(lng, 0.8 * lat)
        return x, y / 0.8

    def inverse(self, x: Floats, y: Floats) -> Pair:
        lng, lat = Mercator().inverse(x, 0.8 * y)
        return lng, lat / 0.8


class Equirectangular:
    def forward(self, lng: Floats, lat: Floats) -> Pair:
        return np.radians(lng), np.radians(lat)

    def inverse(self, x: Floats, y: Floats) -> Pair:
        return np.degrees(x), np.degrees(y)


class EqualEarth:
    def forward(self, lng: Floats, lat: Floats) -> Pair:
        theta = np.arcsin(EQUAL_EARTH_M * np.sin(np.radians(lat)))
        y, slope = self._height(theta)
        return np.radians(lng) * np.cos(theta) / (EQUAL_EARTH_M * slope), y

    def inverse(self, x: Floats, y: Floats) -> Pair:
        theta = np.minimum(y / A1, np.pi / 3)
        for _ in range(NEWTON_STEPS):
            height, slope = self._height(theta)
            theta = np.minimum(theta - (height - y) / slope, np.pi / 3)
        lng = x * EQUAL_EARTH_M * self._height(theta)[1] / np.cos(theta)
        return np.degrees(lng), np.degrees(np.arcsin(np.minimum(np.sin(theta) / EQUAL_EARTH_M, 1)))

    def _height(self, theta: Floats) -> Pair:
        """y, and its derivative."""
        t2 = theta * theta
        return (
            theta * (A1 + t2 * (A2 + t2 * t2 * (A3 + A4 * t2))),
            A1 + t2 * (3 * A2 + t2 * t2 * (7 * A3 + 9 * A4 * t2)),
        )


class Robinson:
    def forward(self, lng: Floats, lat: Floats) -> Pair:
        length, height = self._read(ROBINSON_X, lat), self._read(ROBINSON_Y, lat)
        return ROBINSON_WIDTH * np.radians(lng) * length, ROBINSON_HEIGHT * height

    def inverse(self, x: Floats, y: Floats) -> Pair:
        height = np.minimum(y / ROBINSON_HEIGHT, 1)
        row = np.searchsorted(ROBINSON_Y[1:-1], height, side="right") - 1
        value, slope, bend = self._stirling(ROBINSON_Y, row)
        lat = 5 * (row + 2 * (height - value) / (slope + np.sqrt(slope * slope + 4 * bend * (height - value))))
        return np.degrees(x / (ROBINSON_WIDTH * self._read(ROBINSON_X, lat))), lat

    def _read(self, table: tuple[float, ...], lat: Floats) -> Floats:
        row = np.minimum(np.floor(lat / 5), 17).astype(np.intp)
        value, slope, bend = self._stirling(table, row)
        t: Floats = lat / 5 - row
        return value + t * (slope + t * bend)

    def _stirling(self, table: tuple[float, ...], row: NDArray[np.intp]) -> tuple[Floats, Floats, Floats]:
        """The parabola through a row and its two neighbours, constant first."""
        below, at, above = (np.take(table, row + offset) for offset in range(3))
        return at, (above - below) / 2, (above - 2 * at + below) / 2


class Eckert4:
    """Solved for t, the complement of the textbook's θ, which keeps full precision up to the pole."""

    def forward(self, lng: Floats, lat: Floats) -> Pair:
        cap = 2 * ECKERT_AREA * np.sin(np.radians(90 - lat) / 2) ** 2
        t = np.minimum(np.sqrt(cap), np.pi / 2)
        for _ in range(NEWTON_STEPS):
            slope = 2 * np.sin(t) * (1 + np.sin(t))
            t = t - np.divide(self._cap(t) - cap, slope, out=np.zeros_like(t), where=slope > 0)
        return ECKERT_WIDTH * np.radians(lng) * (1 + np.sin(t)), ECKERT_HEIGHT * np.cos(t)

    def inverse(self, x: Floats, y: Floats) -> Pair:
        t = np.arccos(np.minimum(y / ECKERT_HEIGHT, 1))
        colatitude = 2 * np.arcsin(np.sqrt(self._cap(t) / (2 * ECKERT_AREA)))
        return np.degrees(x / (ECKERT_WIDTH * (1 + np.sin(t)))), 90 - np.degrees(colatitude)

    def _cap(self, t: Floats) -> Floats:
        """The map's area poleward of t, where a hemisphere's is ECKERT_AREA."""
        return np.asarray(t - np.sin(2 * t) / 2 + 4 * np.sin(t / 2) ** 2)
