"""The cells within some steps of a cell. Mirrored by sql/beidou/adjacency.sql."""

from typing import NamedTuple

from gridsql.beidou.cells import extent
from gridsql.beidou.codes import LEVEL_OF_LENGTH, check_code
from gridsql.beidou.encoding import code_at
from gridsql.beidou.grid import POLE, TURN, cell_size
from gridsql.scan.disks import check_steps, disk_runs


class DiskCell(NamedTuple):
    """A cell, and the fewest steps that lead to it."""

    code: str
    distance: int


def disk(code: str, k: int) -> list[DiskCell]:
    """The cells within k steps of `neighbors`, each with its fewest steps: nearest first, and then in order."""
    code, k = check_code(code), check_steps(k)
    level, (west, south, _, north) = LEVEL_OF_LENGTH[len(code)], extent(code)
    units = {0: south}  # a row of units in each row of cells
    for row in range(1, k + 1):
        if north < POLE:
            units[row] = north
            north += cell_size(north, level)[1]
        if south > -POLE:
            units[-row] = south - 1
            south -= cell_size(south - 1, level)[1]
    widths = {row: cell_size(y, level)[0] for row, y in units.items()}
    runs = disk_runs(widths, west - west % widths[0], TURN, k)
    found = sorted((distance, code_at(x, units[row], level)) for distance, row, wests in runs for x in wests)
    return [DiskCell(each, distance) for distance, each in found]
