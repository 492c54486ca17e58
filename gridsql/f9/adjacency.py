"""The cells around a cell (section 7.5). Mirrored by sql/f9/adjacency.sql."""

from typing import NamedTuple

from gridsql.coordinates import show
from gridsql.errors import CellError
from gridsql.f9.bands import STEPS, TURN, cell_at, locate, width_of
from gridsql.f9.cells import check_cell
from gridsql.scan.disks import check_steps, disk_runs

DIRECTIONS = ("nw", "n", "ne", "w", "", "e", "sw", "s", "se")


class DiskCell(NamedTuple):
    """A cell, and the fewest steps that lead to it."""

    cell: int
    distance: int


def neighbor(cell: int, direction: str) -> int:
    """The next cell toward n, ne, e, se, s, sw, w or nw.

    "n" is the cell north of this one's centre, and "ne" is that cell's eastern neighbour.
    """
    step, x, k = locate(check_cell(cell))
    if not isinstance(direction, str) or not direction or direction.lower() not in DIRECTIONS:
        raise CellError(f"direction '{show(direction)}' is not one of n, ne, e, se, s, sw, w, nw")
    if k == TURN:
        raise CellError(f"cell {cell} is a pole, which has no direction '{direction}'; ask for all its neighbors")
    down, across = divmod(DIRECTIONS.index(direction.lower()), 3)
    step += down - 1
    return cell_at(step, x + k // 2 + (across - 1) * width_of(step))


def neighbors(cell: int) -> list[int]:
    """Every cell that shares an edge or a corner with this one, in order."""
    step, x, k = locate(check_cell(cell))
    touching = set()
    for row in range(max(1, step - 1), min(STEPS, step + 1) + 1):
        width = width_of(row)
        touching |= {cell_at(row, column * width) for column in range((x - 1) // width, (x + k) // width + 1)}
    return sorted(touching - {cell})


def disk(cell: int, k: int) -> list[DiskCell]:
    """The cells within k steps of `neighbors`, each with its fewest steps: nearest first, and then in order."""
    (step, x, _), k = locate(check_cell(cell)), check_steps(k)
    widths = {row: width_of(step + row) for row in range(-k, k + 1) if 1 <= step + row <= STEPS}
    runs = disk_runs(widths, x, TURN, k)
    found = sorted((distance, cell_at(step + row, west)) for distance, row, wests in runs for west in wests)
    return [DiskCell(each, distance) for distance, each in found]
