"""The cells within some steps of a cell, on either grid. Mirrored by sql/scan/disks.sql.

A row's cells are all of one width, and are laid out from Greenwich. So what some steps reach of a row is one stretch,
and the next step only widens it to the cells that touch the stretches beside it.
"""

from collections.abc import Mapping
from numbers import Integral

from gridsql.coordinates import show
from gridsql.errors import GridError, LimitError

MAX_STEPS = 400  # 641,601 cells where all are of one size
MAX_CELLS = 1_000_000  # Near a pole, one step can lead to many narrower cells.


def check_steps(k: object) -> int:
    if isinstance(k, bool) or not isinstance(k, Integral):
        raise GridError(f"k {repr(k) if isinstance(k, str | float) else show(k)} is not a whole number")
    if int(k) < 0:
        raise GridError(f"k {show(k)} is negative")
    if int(k) > MAX_STEPS:
        raise LimitError(f"k {show(k)} is over the limit of {MAX_STEPS} steps; cover a circle instead")
    return int(k)


def disk_runs(widths: Mapping[int, int], x: int, turn: int, k: int) -> list[tuple[int, int, range]]:
    """(distance, row, western edges) for the cells within k steps of the one in row 0 whose western edge is x.

    `widths` gives the width of each row's cells, for those rows from -k to k that exist. An edge may need wrapping.
    """
    reached = {0: (x, x + widths[0])}
    runs, count = [(0, 0, range(x, x + 1))], 1
    for distance in range(1, k + 1):
        before = reached.copy()
        for row in filter(widths.__contains__, range(-distance, distance + 1)):
            width = widths[row]
            wests, easts = zip(*(before[each] for each in (row - 1, row, row + 1) if each in before), strict=True)
            west, east = (min(wests) - 1) // width * width, (max(easts) // width + 1) * width
            old_west, old_east = before.get(row, (west, west))
            west = max(west, old_east - turn)
            east = min(east, west + turn)
            reached[row] = west, east
            runs += [(distance, row, range(west, old_west, width)), (distance, row, range(old_east, east, width))]
            count += (old_west - west + east - old_east) // width
        if count > MAX_CELLS:
            raise LimitError(f"a disk of {k} steps here has more than the limit of {MAX_CELLS} cells")
    return runs
