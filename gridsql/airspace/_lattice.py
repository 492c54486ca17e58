"""The cells that a route is searched in: blocks of BeiDou's 3D cells of level 7, and which are closed at each time.

A route runs between the centres of columns, at a few heights. Each column has a word of bits: bit 2k closes height k,
and bit 2k + 1 the climb from there to the next.
"""

import math
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from gridsql.airspace._batches import batches
from gridsql.airspace._flights import HEIGHT, LAT, LNG, TIME
from gridsql.airspace._nearness import LEAST, ROUNDING, divide, near_bar
from gridsql.airspace._obstacles import Obstacles
from gridsql.beidou.grid import HEIGHTS, UNITS
from gridsql.beidou3d.layers import STANDARD_THICKNESS, layer_of
from gridsql.beidou3d.routes.legs import radii
from gridsql.beidou3d.tiers import edge_height, first_layer, tier_of
from gridsql.geodesy import SHORTEST_DEGREE
from gridsql.scan.runs import Floats, Ints, spread, union

LEVEL = 7
_DEGREES, _THICKNESS = HEIGHTS[LEVEL - 1] / UNITS, STANDARD_THICKNESS[LEVEL - 1]
_RIM = 4  # columns around the block, so that no move leaves the lattice

Bits: TypeAlias = NDArray[np.int64]


def degree(lat: Floats) -> Floats:
    """Metres in a degree of longitude, and in one of latitude."""
    return np.radians(np.array(radii(lat)))


class Lattice:
    """About `columns` columns over a block, at the heights in `through` and `tiers` steps from bottom to top."""

    def __init__(self, block: Floats, columns: int, tiers: int, through: list[float]) -> None:
        (west, south, bottom), (east, north, top) = block.tolist()
        cell = degree(np.array(min(max(0, south), north))) * _DEGREES  # where it is widest
        side = math.sqrt((east - west) * (north - south) * cell.prod() / columns) / _DEGREES
        upward = max(math.ceil(side / cell[LAT]), 1)
        counts = np.array([max(round(upward * cell[LAT] / cell[LNG]), 1), upward])
        self.step, self.size = counts * _DEGREES, counts * cell
        self.origin = (np.floor(np.array([west, south]) / self.step) - _RIM + 0.5) * self.step
        self.width, self.rows = (
            (np.ceil((np.array([east, north]) - self.origin) / self.step) + _RIM).astype(int).tolist()
        )
        low, high = (tier_of(layer_of(height), _THICKNESS) for height in (bottom, top))
        stride = max(math.ceil((high + 1 - low) / tiers), 1)
        floors = (edge_height(first_layer(tier, _THICKNESS), bottom, top) for tier in range(low, high + 1, stride))
        self.heights = np.unique(np.clip([*floors, top, *through], bottom, top))

    def places(self, nodes: Ints) -> Floats:
        """A row (lng, lat, height) for each node, which is a column's number times the heights, plus its own."""
        column, height = np.divmod(nodes, len(self.heights))
        ground = self.origin + self.step * np.column_stack([column % self.width, column // self.width])
        return np.column_stack([ground, self.heights[height]])

    def around(self, place: Floats, reach: int) -> Ints:
        """The nodes of the columns at most `reach` from that of a place."""
        x, y = np.round((place[:HEIGHT] - self.origin) / self.step).astype(np.int64)
        steps = np.arange(-reach, reach + 1)
        columns = np.add.outer((y + steps) * self.width, x + steps)
        return np.ravel(np.add.outer(columns * len(self.heights), np.arange(len(self.heights))))

    def bits(self, bottom: Floats, top: Floats) -> Bits:
        """The word that closes all from each bottom to its top."""
        first = np.searchsorted(self.heights, bottom, "left") + np.searchsorted(self.heights, bottom, "right") - 1
        last = np.searchsorted(self.heights, top, "left") + np.searchsorted(self.heights, top, "right") - 1
        return np.asarray((1 << (last + 1)) - (1 << np.maximum(first, 0)), dtype=np.int64)

    def runs_near(self, edges: Floats, meters: Floats) -> Iterator[tuple[Ints, Ints]]:
        """In batches: an edge's index, and a (start, stop) of columns in one row that are too near it.

        A point of a square is no nearer to anything than √(d² - r²), if its corners are all d away and r is half its
        diagonal. So a move keeps its `meters` if the columns around it keep √(meters² + r²).
        """
        south, north = edges[:, LAT].min(axis=0), edges[:, LAT].max(axis=0)
        radius = np.hypot(meters, np.hypot(*self.size) / 2) + 0.01
        # The map below has one scale for each edge and row. This allows for its change along the edge, and its bend.
        slope = np.tan(np.radians(np.minimum(np.maximum(north, -south), 89)))
        rise = radius / SHORTEST_DEGREE
        radius *= 1 + slope * np.radians(np.minimum(north - south, rise)) + (1 + slope * slope) * np.radians(rise) ** 2
        for edge, row in batches(*self._rows(south - radius / SHORTEST_DEGREE, north + radius / SHORTEST_DEGREE)):
            lat = self.origin[LAT] + row * self.step[LAT]
            east, up = np.sqrt(degree(lat) * degree(np.clip(lat, south[edge], north[edge])))
            (x1, y1), (x2, y2) = edges[:, :HEIGHT, edge]
            x, y, dx, dy = (self.origin[LNG] - x1) * east, (lat - y1) * up, (x2 - x1) * east + LEAST, (y2 - y1) * up
            size = np.maximum(np.sqrt(dx * dx + dy * dy), LEAST * LEAST)
            cos, sin, step = dx / size, dy / size, self.step[LNG] * east
            frame = x * cos + y * sin, y * cos - x * sin, step * cos, -step * sin
            yield edge, self._runs(row, *near_bar(*frame, np.zeros_like(size), size, radius[edge] ** 2))

    def runs_inside(self, edges: Floats, owner: Ints) -> tuple[Ints, Ints]:
        """The owner and the (start, stop) of each run of columns that its rings go round an odd number of times."""
        rows = np.clip(np.ceil((edges[:, LAT] - self.origin[LAT]) / self.step[LAT]), 0, self.rows).astype(np.int64)
        edge, row = spread(rows.min(axis=0), rows.max(axis=0))
        (x1, y1), (x2, y2) = edges[..., edge]
        share = np.clip((self.origin[LAT] + row * self.step[LAT] - y1) / (y2 - y1), 0, 1)
        x = (x1 + share * (x2 - x1) - self.origin[LNG]) / self.step[LNG]
        order = np.lexsort((x, owner[edge] * self.rows + row))
        return owner[edge[order[::2]]], self._runs(row[order[::2]], x[order[::2]], x[order[1::2]])

    def _rows(self, south: Floats, north: Floats) -> tuple[Ints, Ints]:
        first, last = (np.array([south, north]) - self.origin[LAT]) / self.step[LAT]
        start, stop = np.clip([np.ceil(first), np.floor(last) + 1], 0, self.rows).astype(np.int64)
        return start, np.maximum(start, stop)

    def _runs(self, row: Ints, first: Floats, last: Floats) -> Ints:
        return np.asarray(row * self.width + np.clip([np.ceil(first), np.floor(last) + 1], 0, self.width), np.int64)


class Closures:
    """The words of a lattice's columns: `lasting` for what is always there, and `during` for a span of time."""

    def __init__(self, lattice: Lattice, obstacles: Obstacles) -> None:
        self.columns = lattice.width * lattice.rows
        walls = obstacles.walls
        times = np.where(obstacles.lasting, [[-np.inf], [np.inf]], walls.blocks[:, TIME])
        # Volumes of the same bits and times are one, so that the columns that they share are closed once.
        kinds, kind = np.unique(np.vstack([lattice.bits(*walls.blocks[:, HEIGHT]), times]), axis=1, return_inverse=True)
        found = []
        for turn in (-360, 0, 360):
            west, east = walls.blocks[:, LNG] + turn - lattice.origin[LNG]
            kept = ((east >= 0) & (west <= lattice.width * lattice.step[LNG]))[walls.volume]
            edges, volume = walls.edges[..., kept] + np.array([[turn], [0]]), walls.volume[kept]
            owner, runs = lattice.runs_inside(edges[..., walls.ringed[kept]], volume[walls.ringed[kept]])
            found.append(self._joined(kind[owner], runs))
            found += [self._joined(kind[volume[e]], runs) for e, runs in lattice.runs_near(edges, walls.radius[volume])]
        owner, runs = np.divmod(union(*np.concatenate(found).T).T, self.columns + 1)
        bits, times = kinds[0, owner[0]].astype(np.int64), kinds[1:, owner[0]]
        always = np.isinf(times).all(axis=0)
        self.lasting = _closed(np.zeros(self.columns, np.int64), runs[:, always], bits[always])
        self._volumes = runs[:, ~always], bits[~always], times[:, ~always]
        self._active, self._with_volumes = np.zeros((~always).sum(), dtype=bool), self.lasting
        self._flights = _traffic(lattice, obstacles)

    def _joined(self, owner: Ints, runs: Ints) -> Ints:
        return union(*(owner * (self.columns + 1) + runs))

    def during(self, start: float, end: float) -> Bits:
        runs, bits, times = self._volumes
        active = (times[0] <= end) & (start <= times[1])
        if (active != self._active).any():
            self._active, self._with_volumes = active, _closed(self.lasting, runs[:, active], bits[active])
        runs, bits, times = self._flights
        there = np.flatnonzero((times[0] <= end) & (start <= times[1]))
        return _closed(self._with_volumes, runs[:, there], bits[there]) if len(there) else self._with_volumes


def _traffic(lattice: Lattice, obstacles: Obstacles) -> tuple[Ints, Bits, Floats]:
    """The runs of columns that other flights close, with their bits and times, from pieces of about two columns."""
    legs, margins = obstacles.traffic, obstacles.margins
    sizes = np.r_[2 * lattice.step, np.diff(lattice.heights).max(initial=lattice.size[LAT])][:, None]
    _, pieces = divide(legs, (np.abs(legs[1] - legs[0])[:TIME] / sizes).max(axis=0).astype(np.int64) + 1)
    piece, runs = (
        np.concatenate(column, axis=-1)
        for column in zip(*lattice.runs_near(pieces, np.full(pieces.shape[2], margins.meters)), strict=True)
    )
    piece, runs = piece[runs[0] < runs[1]], runs[:, runs[0] < runs[1]]
    reach = np.array([[-1], [1]])
    bits = lattice.bits(*np.sort(pieces[:, HEIGHT], axis=0) + reach * (margins.vertical + 2 * ROUNDING))
    return runs, bits[piece], (pieces[:, TIME] + reach * margins.seconds)[:, piece]


def _closed(words: Bits, runs: Ints, bits: Bits) -> Bits:
    words = words.copy()
    for run, column in batches(*runs):
        np.bitwise_or.at(words, column, bits[run])
    return words
