"""When a flight is in or near volumes. Mirrored by sql/postgis/flights/entries.sql."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from gridsql.airspace._batches import batches
from gridsql.airspace._checks import MAX_METERS, Margins, check_all, check_margins
from gridsql.airspace._flights import HEIGHT, LAT, LNG, TIME, Flight, legs_between
from gridsql.airspace._nearness import ROUNDING, TOLERANCE, cut, near_times
from gridsql.airspace._volumes import Volume
from gridsql.coordinates import Number, show
from gridsql.errors import GridError, LimitError
from gridsql.geodesy import SHORTEST_DEGREE
from gridsql.scan.runs import Floats, Ints, spread

PAUSE = 1e-3
"""Seconds. Two stays that are no further apart are one."""

_RUN = 16  # edges that share a box in the index
_LEGS_AT_ONCE = 2000


class Entry(NamedTuple):
    """One stay: the index of a volume, and the times of entering and of leaving it."""

    index: int  # type: ignore[assignment]
    start: float
    end: float


def entries(flight: Flight, volumes: Iterable[Volume], meters: Number = 0, vertical: Number = 0) -> list[Entry]:
    """Each stay within `meters` of an active volume's region and `vertical` of its heights, by index and then time."""
    if not isinstance(flight, Flight):
        raise GridError(f"{show(flight)} is not a Flight; make one with Flight(points) or Flight.at_speed")
    legs, margins = legs_between(flight._array), check_margins(meters, vertical)
    _, index, (starts, ends) = Walls(check_all(volumes, Volume, "volumes"), legs, margins).stays(legs)
    found: list[Entry] = []
    for stay in map(Entry._make, sorted(zip(index.tolist(), starts.tolist(), ends.tolist(), strict=True))):
        if found and found[-1].index == stay.index and stay.start <= found[-1].end + PAUSE:
            found[-1] = found[-1]._replace(end=max(found[-1].end, stay.end))
        else:
            found.append(stay)
    return found


class Walls:
    """The volumes that can matter within the block of space and time around some legs, with an index of their edges."""

    def __init__(self, volumes: Sequence[Volume], around: Floats, margins: Margins) -> None:
        table = np.array([volume._block for volume in volumes]).reshape(-1, 9).T
        blocks, radius = table[:8].reshape(2, 4, -1), table[8] + margins.meters
        if (radius > MAX_METERS).any():
            raise LimitError(f"a circle's radius plus meters is {show(radius.max())}, over the limit of {MAX_METERS}")
        blocks[:, HEIGHT] += np.array([[-1], [1]]) * (margins.vertical + ROUNDING)
        blocks[:, :HEIGHT] = widened(blocks, radius)
        least, greatest = around.min(axis=(0, 2))[:, None], around.max(axis=(0, 2))[:, None]
        kept = ((blocks[0] <= greatest) & (least <= blocks[1]))[LAT:].all(axis=0)
        kept &= np.ceil((least[LNG] - blocks[1, LNG]) / 360) <= (greatest[LNG] - blocks[0, LNG]) / 360

        self.index = np.flatnonzero(kept)
        self.blocks, self.radius = blocks[..., kept], radius[kept]
        footprints = [volumes[index]._footprint for index in self.index.tolist()]
        self.areas = np.array([footprint.area for footprint in footprints], dtype=object)
        self.edges = np.concatenate([np.empty((2, 2, 0)), *(footprint.edges for footprint in footprints)], axis=2)
        counts = np.array([footprint.edges.shape[2] for footprint in footprints], dtype=np.int64)
        self.volume, number = spread(np.zeros_like(counts), counts)
        self.ringed = number < np.array([footprint.ringed for footprint in footprints])[self.volume]
        self.boxes = widened(self.edges, self.radius[self.volume])
        self._runs = np.r_[np.flatnonzero(number % _RUN == 0), len(number)]
        lows, highs = (pick.reduceat(self.boxes[end], self._runs[:-1], axis=1) for end, pick in enumerate(_PICKS))
        self._of_runs, self._of_volumes = _Boxes(np.array([lows, highs])), _Boxes(self.blocks[:, :HEIGHT])

    def stays(self, legs: Floats) -> tuple[Ints, Ints, Floats]:
        """The index of a leg, that of a volume, and a (start, end) for each stretch of a stay. They may overlap."""
        found = [(self.index[:0], self.index[:0], np.empty((2, 0)))]
        for first in range(0, legs.shape[2] if len(self.index) else 0, _LEGS_AT_ONCE):
            leg, volume, times = self._stays(legs[..., first : first + _LEGS_AT_ONCE])
            found.append((leg + first, self.index[volume], times))
        leg, volume, times = (np.concatenate(column, axis=-1) for column in zip(*found, strict=True))
        return leg, volume, times

    def _stays(self, legs: Floats) -> tuple[Ints, Ints, Floats]:
        _, leg, volume = self._of_volumes.passed_by(legs)
        leg, volume = np.divmod(np.unique(leg * len(self.index) + volume), len(self.index))
        first, last = within(legs[:, HEIGHT:, leg], self.blocks[:, HEIGHT:, volume])
        kept = first <= last
        leg, volume, parts = leg[kept], volume[kept], cut(legs[..., leg[kept]], first[kept], last[kept])
        if not len(leg):
            return leg, volume, parts[:, TIME]
        found = list(self._near_edges(legs, leg * len(self.index) + volume, parts))
        # Between the times at which it nears or leaves an edge, a leg is either inside throughout or not at all.
        found.append((np.arange(len(leg)), parts[:, TIME]))
        part, times = np.concatenate([np.tile(p, 2) for p, _ in found]), np.concatenate([t.ravel() for _, t in found])
        order = np.lexsort((times, part))
        part, times = part[order], times[order]
        same = part[1:] == part[:-1]
        part, times = part[1:][same], np.array([times[:-1][same], times[1:][same]])
        start, step = parts[0][:, part], (parts[1] - parts[0])[:, part]
        lng, lat = start[:HEIGHT] + step[:HEIGHT] * (times - start[TIME]).mean(axis=0) / np.maximum(step[TIME], 1e-30)
        inside = shapely.intersects_xy(self.areas[volume[part]], lng - 360 * np.round(lng / 360), lat)
        found[-1] = part[inside], times[:, inside]
        part, times = (np.concatenate(column, axis=-1) for column in zip(*found, strict=True))
        return leg[part], volume[part], np.clip(times, *self.blocks[:, TIME, volume[part]])

    def _near_edges(self, legs: Floats, keys: Ints, parts: Floats) -> Iterator[tuple[Ints, Floats]]:
        """`near_times` for the parts, each of which is of the leg and the volume that its key names."""
        turned, leg, run = self._of_runs.passed_by(legs)
        wanted = leg * len(self.index) + self.volume[self._runs[run]]
        part = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        kept = keys[part] == wanted
        turned, part, run = turned[..., kept], part[kept], run[kept]
        for index, edge in batches(self._runs[run], self._runs[run + 1]):
            kept = _passes(turned[..., index], self.boxes[..., edge])
            index, edge = part[index[kept]], edge[kept]
            pair, times = near_times(parts[..., index], self.edges[..., edge], self.radius[self.volume[edge]])
            yield index[pair], times


_PICKS = np.minimum, np.maximum


class _Boxes:
    """An index of boxes, each given by its south-west and its north-east corner."""

    def __init__(self, boxes: Floats) -> None:
        self.boxes, self.tree = boxes, shapely.STRtree(np.asarray(shapely.linestrings(boxes.transpose(2, 0, 1))))

    def passed_by(self, legs: Floats) -> tuple[Floats, Ints, Ints]:
        """For each leg that passes a box: the leg, moved by whole turns to that box, and the indexes of both."""
        west, east = self.boxes[0, LNG].min(), self.boxes[1, LNG].max()
        firsts = np.ceil((west - legs[:, LNG].max(axis=0)) / 360).astype(np.int64)
        leg, turns = spread(firsts, np.floor((east - legs[:, LNG].min(axis=0)) / 360).astype(np.int64) + 1)
        turned = legs[:, :HEIGHT, leg]
        turned[:, LNG] += 360 * turns
        index, box = self.tree.query(shapely.linestrings(turned.transpose(2, 0, 1)))
        kept = _passes(turned[..., index], self.boxes[..., box])
        return turned[..., index[kept]], leg[index[kept]], box[kept]


def widened(legs: Floats, meters: Floats) -> Floats:
    """The corners of a box that holds all within a distance of each leg. Beside a pole it has every longitude."""
    corners = np.array([pick(legs[0, :HEIGHT], legs[1, :HEIGHT]) for pick in _PICKS])
    rise = (meters + 2 * TOLERANCE) / SHORTEST_DEGREE
    farthest = np.minimum(np.maximum(-corners[0, LAT], corners[1, LAT]) + rise, 90)
    reach = np.array([np.minimum(rise / np.cos(np.radians(farthest)), 180), rise])
    return np.array([corners[0] - reach, corners[1] + reach])


def within(legs: Floats, blocks: Floats) -> tuple[Floats, Floats]:
    """The shares between which each leg is within a block, on all the axes given."""
    with np.errstate(all="ignore"):  # A leg that lies on a face gives 0 / 0, which fmax and fmin pass over.
        one, other = (blocks - legs[0]) / (legs[1] - legs[0])
    first, last = np.minimum(one, other), np.maximum(one, other)
    return np.fmax.reduce(first, axis=0, initial=0), np.fmin.reduce(last, axis=0, initial=1)


def _passes(legs: Floats, boxes: Floats) -> NDArray[np.bool_]:
    first, last = within(legs, boxes)
    return first <= last
