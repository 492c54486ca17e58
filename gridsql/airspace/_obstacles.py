"""What a planned route must keep clear of, and the exact test of many legs against it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gridsql.airspace._checks import Margins
from gridsql.airspace._conflicts import close_legs
from gridsql.airspace._entries import Walls, widened, within
from gridsql.airspace._flights import HEIGHT, LNG, TIME, Flight, legs_of
from gridsql.airspace._nearness import ROUNDING, cut, near_times
from gridsql.airspace._volumes import Volume
from gridsql.scan.runs import Floats


class Obstacles:
    """The volumes and the legs of flights that can matter within a block, which is given as one leg across it."""

    def __init__(self, volumes: Sequence[Volume], flights: Sequence[Flight], block: Floats, margins: Margins) -> None:
        self.margins, self.walls = margins, Walls(volumes, block, margins)
        legs, owner = legs_of(flights)
        legs[:, LNG] += 360 * np.round((block[:, LNG].mean() - legs[:, LNG].mean(axis=0)) / 360)
        reach = np.array([[-1], [1]]) * (np.array(margins[1:]) + 2 * ROUNDING)
        around = np.hstack([widened(block, np.array([margins.meters])), block[:, HEIGHT:] + reach[..., None]])
        first, last = within(legs, around)
        kept = first <= last
        self.traffic, self.owner = cut(legs[..., kept], first[kept], last[kept]), owner[kept]
        starts, ends = self.walls.blocks[:, TIME]
        self.lasting: NDArray[np.bool_] = (starts <= block[0, TIME]) & (block[1, TIME] <= ends)
        self.changing = bool(len(self.owner) or not self.lasting.all())

    def met_by(self, legs: Floats) -> list[str]:
        """The names of what some legs meet, for a message."""
        volumes, flights = set(self.walls.stays(legs)[1].tolist()), set(self._conflicts(legs)[1].tolist())
        return [f"volume {index}" for index in sorted(volumes)] + [f"flight {index}" for index in sorted(flights)]

    def clear(self, legs: Floats) -> NDArray[np.bool_]:
        """Whether each leg has no entry and no conflict."""
        clear = np.ones(legs.shape[2], dtype=bool)
        clear[self.walls.stays(legs)[0]] = False
        rest = np.flatnonzero(clear)
        clear[rest[self._conflicts(legs[..., rest])[0]]] = False
        return clear

    def _conflicts(self, legs: Floats) -> NDArray[np.int64]:
        """A row of the legs that conflict, and a row of the flights that they conflict with."""
        count, found = legs.shape[2], [np.empty((2, 0), np.int64)]
        if count and len(self.owner):
            both = np.concatenate([legs, self.traffic], axis=2)
            for ours, theirs in close_legs(both, (np.arange(both.shape[2]) >= count).astype(np.int64), self.margins):
                pair, _ = near_times(both[..., ours], both[..., theirs], self.margins.meters, self.margins[1:])
                found.append(np.array([ours[pair], self.owner[theirs[pair] - count]]))
        return np.concatenate(found, axis=1)
