"""What F9Grid and each BeiDou level have in common. Mirrored by sql/scan/lattice.sql.

Both are rows of cells, alike in the two hemispheres. A row's cells have one width and are laid out from Greenwich.
Rows are numbered north from the equator and columns east from Greenwich, both from 0 and negative on the other side.
"""

from typing import NamedTuple

import numpy as np

from gridsql.coordinates import floor_scaled_many
from gridsql.errors import LimitError
from gridsql.scan.runs import Floats, Ints, Runs, union

# A cell's position is row * ROW + column. No row has 2^32 columns, so each has room on both sides of its column 0.
ROW = 2**33


class Scan(NamedTuple):
    """The positions of the cells that a region touches, and of those wholly inside it. No column is negative."""

    touched: Runs
    interior: Runs


class Lattice(NamedTuple):
    """A grid's lines, in units of 1 / `scale` degree."""

    scale: int
    mirrored: int  # 1 if a cell owns its edges nearest (0°, 0°), and 0 if its western and southern ones
    height: int
    polar: int  # From this far from the equator, rows are `polar_height` high.
    polar_height: int
    max_crossings: int
    zone_starts: tuple[int, ...]  # From each of these distances from the equator, cells have the zone's width.
    zone_widths: tuple[int, ...]

    def unit(self, degrees: Floats, limit: int) -> Ints:
        """The unit that owns a coordinate. `limit` is 90 or 180, and the unit at 180 is not wrapped."""
        units = floor_scaled_many(degrees, self.scale)
        if self.mirrored:
            units = np.where(degrees < 0, ~floor_scaled_many(-degrees, self.scale), units)
        return np.asarray(np.clip(units, -limit * self.scale, limit * self.scale - (limit == 90)))

    def row(self, y: Ints) -> Ints:
        """The row that holds a unit of latitude."""
        away = np.maximum(y, ~y)
        count = np.minimum(away, self.polar) // self.height + np.maximum(away - self.polar, 0) // self.polar_height
        return np.asarray(np.where(y < 0, ~count, count))

    def south(self, row: Ints) -> Ints:
        """A row's southern edge, in units."""
        polar_rows = np.maximum(np.abs(row) - self.polar // self.height, 0)
        return np.asarray(row * self.height + np.sign(row) * polar_rows * (self.polar_height - self.height))

    def width(self, row: Ints) -> Ints:
        """The width of a row's cells, in units."""
        zone = np.searchsorted(self.zone_starts, self.south(np.maximum(row, ~row)), side="right") - 1
        return np.array(self.zone_widths)[zone]

    def check_crossings(self, count: int) -> None:
        if count > self.max_crossings:
            raise LimitError(
                f"the region's outline crosses {count} rows of cells, and the limit is {self.max_crossings}"
            )

    def wrap(self, runs: Runs) -> Runs:
        """Bring each run's columns into [0, the size of its row)."""
        row, start, stop = split(runs)
        size = 360 * self.scale // self.width(row)
        start, stop = start % size, start % size + np.minimum(stop - start, size)
        base = row * ROW
        return union(np.r_[base + start, base], np.r_[base + np.minimum(stop, size), base + stop - size])


def split(runs: Runs) -> tuple[Ints, Ints, Ints]:
    """Each run of positions as its row, its first column, and the column after its last."""
    row = (runs[:, 0] + ROW // 2) // ROW
    return row, runs[:, 0] - row * ROW, runs[:, 1] - row * ROW
