"""The cells of a route or a corridor. Mirrored by sql/beidou3d/routes/covers.sql.

A set of cells of one level is its 2D codes, and runs of the positions `index of the code * ROW + tier`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridsql.beidou.codes import child_digits
from gridsql.beidou.cover_boxes import CoverCell
from gridsql.beidou.grid import LENGTHS, MAX_CELLS, check_level
from gridsql.beidou3d.layers import RADICES, THICKNESS, check_heights, layer_of, layers_of
from gridsql.beidou3d.routes.corridors import Columns, corridor, curtain
from gridsql.beidou3d.routes.legs import check_margin, to_legs
from gridsql.beidou3d.routes.sizes import check_size, refuse
from gridsql.beidou3d.routes.strips import codes_at
from gridsql.beidou3d.routes.traces import trace_legs
from gridsql.beidou3d.tiers import stack, tier_of
from gridsql.coordinates import Number
from gridsql.scan.lattice import ROW, split
from gridsql.scan.runs import Runs, minus, positive, spread, union


class _Cells(NamedTuple):
    ground: NDArray[np.str_]
    runs: Runs
    interior: bool


def cover_route(
    points: object, level: int, meters: Number = 0, vertical: Number = 0, heights: str = "standard"
) -> list[CoverCell]:
    """The cells of a route, widened by `meters` sideways and by `vertical` up and down, in order.

    Cells on the corridor's surface are of `level`, and those inside it are as coarse as they can be.
    """
    legs, level, heights = to_legs(points), check_level(level), check_heights(heights)
    meters, vertical = check_margin("meters", meters), check_margin("vertical", vertical)
    if not len(legs):
        return []
    if not meters and not vertical:
        return [CoverCell(code, False) for code in sorted({cell.code for cell in trace_legs(legs, level, heights)})]
    for height in (legs[:, [2, 5]].min() - vertical, legs[:, [2, 5]].max() + vertical):
        layer_of(height)
    check_size(legs, level, meters, vertical, heights)
    columns = corridor(legs, level, meters, vertical) if meters else curtain(legs, level, vertical)
    found = list(_merged(columns, level, heights))
    if sum(np.diff(cells.runs).sum() for cells in found) > MAX_CELLS:
        raise refuse(legs, level, meters, vertical, heights)
    cover = []
    for ground, runs, interior in found:
        index, start, stop = split(runs)
        cover += [CoverCell(code, interior) for code in stack(ground[index], start, stop, heights)]
    return sorted(cover)


def _merged(columns: Columns, level: int, heights: str) -> Iterator[_Cells]:
    """The cells on the surface, and then each level's interior cells whose parents are not interior."""
    ground, index = np.unique(codes_at(columns.x, columns.y, level), return_inverse=True)
    base, thickness = index * ROW, THICKNESS[heights][level - 1]
    low, high = (tier_of(layers_of(edge), thickness) for edge in (columns.low, columns.high))
    held = columns.floor < columns.ceiling
    # Of all floors, only one on the ellipsoid is taken to fill the layer that holds it.
    under = tier_of(layers_of(columns.floor[held]) - (columns.floor[held] == 0), thickness)
    inside = union(base[held] + under + 1, base[held] + tier_of(layers_of(columns.ceiling[held]), thickness))
    yield _Cells(ground, minus(union(base + low, base + high + 1), inside), False)
    while level > 1 and len(inside):
        radix = RADICES[heights][level - 1]
        parents, parent_of = np.unique(ground.astype(f"U{LENGTHS[level - 2]}"), return_inverse=True)
        whole = _whole_parents(inside, parents, parent_of, radix)
        parent, start, stop = split(whole)
        run, child = spread(np.searchsorted(parent_of, parent), np.searchsorted(parent_of, parent + 1))
        merged = union(child * ROW + start[run] * radix, child * ROW + stop[run] * radix)
        yield _Cells(ground, minus(inside, merged), True)
        level, ground, inside = level - 1, parents, whole
    yield _Cells(ground, inside, True)


def _whole_parents(runs: Runs, parents: NDArray[np.str_], parent_of: NDArray[np.intp], radix: int) -> Runs:
    """The cells all of whose children are in the runs. Each 2D child adds 1 to a count that all of them bring to 1."""
    index, start, stop = split(runs)
    start, stop = -(-start // radix), stop // radix
    base = parent_of[index] * ROW
    bases = np.arange(len(parents)) * ROW
    others = np.array([len(child_digits(parent)) - 1 for parent in parents.tolist()])
    counted = (start < stop).astype(np.int64)
    positions = np.concatenate([base + start, base + stop, bases - ROW // 2, bases + ROW // 2])
    return positive(positions, np.concatenate([counted, -counted, -others, others]))
