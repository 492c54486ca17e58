"""The shortest way through a lattice: Dijkstra's search, with all the nodes of one ring of distance taken at once."""

from collections.abc import Callable, Iterator

import numpy as np

from gridsql.airspace._flights import HEIGHT, LAT, LNG
from gridsql.airspace._lattice import Bits, Lattice, degree
from gridsql.scan.runs import Floats, Ints

# East, north and up. A knight's move brings the worst detour of a straight way from 8% down to 3%.
_MOVES = np.array(
    [(x, y, z) for x in (-1, 0, 1) for y in (-1, 0, 1) for z in (-1, 0, 1) if x or y or z]
    + [(x, y, 0) for x in (-2, -1, 1, 2) for y in (-2, -1, 1, 2) if abs(x) != abs(y)]
)


class Wave:
    """Spreads from some nodes. It leaves out those from which `goal` cannot be reached within `bound` metres in all."""

    def __init__(self, lattice: Lattice, lasting: Bits, goal: Floats, bound: float) -> None:
        self.lattice, self.tiers = lattice, len(lattice.heights)
        closed = (lasting[:, None] >> 2 * np.arange(self.tiers)) & 1
        self.flown = np.where(closed, -np.inf, np.inf).ravel()  # Nothing improves on a closed node.
        self.parent = np.full(len(self.flown), -1)
        self.cut_off = False
        """Whether the bound has stopped a move. If it has not and the wave dies out, it was closed in."""

        lngs = lattice.origin[LNG] + lattice.step[LNG] * np.arange(lattice.width)
        lats = lattice.origin[LAT] + lattice.step[LAT] * np.arange(lattice.rows)
        east, north = degree(lats).min(axis=1)
        self._allowed = bound - np.hypot.outer((lats - goal[LAT]) * north, (lngs - goal[LNG]) * east).ravel()

        x, y, z = _MOVES.T
        east, north = degree(lats[:, None] + lattice.step[LAT] * y / 2) * lattice.step[:, None, None]
        tier = np.arange(self.tiers)[:, None]
        climb = np.r_[lattice.heights, np.inf][tier + z] - lattice.heights[tier]  # infinite past either end
        self._lengths = np.hypot(np.hypot(x * east, y * north)[:, None], climb)
        self._bits = np.where(z == 0, 1, 7) << 2 * np.maximum(tier + np.minimum(z, 0), 0)
        self._steps = (y * lattice.width + x) * self.tiers + z
        # The other corners of the square or the parallelogram that a move crosses, and its end.
        knight = np.abs(x * y) == 2
        first = np.where(knight, np.sign(y) * lattice.width + np.sign(x), x)
        self._corners = np.array([first, y * lattice.width + x - first, y * lattice.width + x])

    def spread(self, nodes: Ints, flown: Floats, words: Callable[[float, float], Bits]) -> Iterator[Ints]:
        """Yields each ring's nodes. `words` gives the columns' bits between two distances flown.

        A ring is two columns wide, which halves their number. A node that its own ring improves comes again.
        """
        open_ = flown < self.flown[nodes]
        waiting, width = nodes[open_], 2 * float(self.lattice.size.min())
        self.flown[waiting] = flown[open_]
        longest = float(self._lengths[np.isfinite(self._lengths)].max())
        while len(waiting):
            flown = self.flown[waiting]
            least = float(flown.min())
            due = flown < least + width
            ring = np.unique(waiting[due])
            yield ring
            waiting = np.concatenate([waiting[~due], self._advance(ring, words(least, least + width + longest))])

    def _advance(self, ring: Ints, words: Bits) -> Ints:
        column, tier = np.divmod(ring, self.tiers)
        flown = self.flown[ring][:, None] + self._lengths[column // self.lattice.width, tier]
        index, move = np.nonzero(flown + 1e-6 < self.flown[ring[:, None] + self._steps])
        flown, column, source = flown[index, move], column[index], ring[index]
        target, word = source + self._steps[move], words[column]
        for corner in self._corners:
            word |= words[column + corner[move]]
        free = word & self._bits[tier[index], move] == 0
        x, y = target // self.tiers % self.lattice.width, target // self.tiers // self.lattice.width
        kept = free & (flown <= self._allowed[target // self.tiers])
        kept &= (x >= 3) & (x < self.lattice.width - 3) & (y >= 3) & (y < self.lattice.rows - 3)
        self.cut_off |= bool((free & ~kept).any())
        source, target, flown = source[kept], target[kept], flown[kept]
        np.minimum.at(self.flown, target, flown)
        best = flown == self.flown[target]
        self.parent[target[best]] = source[best]
        return np.asarray(target[best])

    def way_to(self, node: int) -> Floats:
        """The places at which the way to a node starts, turns and ends."""
        nodes = [node]
        while (node := int(self.parent[node])) >= 0:
            nodes.append(node)
        places = self.lattice.places(np.array(nodes[::-1]))
        turns = np.ones(len(nodes), dtype=bool)
        turns[1:-1] = (np.diff(nodes[::-1], 2) != 0) | (np.diff(places[:, HEIGHT], 2) != 0)
        return places[turns]
