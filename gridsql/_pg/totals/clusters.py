"""Which points make a cluster. Mirrored by sql/totals/clusters.sql.

A Web Mercator tile is cut into 8 by 8 bins, and each line between bins is moved to the nearest line of a step. A
cluster is the rows of one such rectangle, so it is whole cells of the side table, and a box to the index.
"""

import math
from numbers import Integral
from typing import NamedTuple

from gridsql._pg.query import Cell, Put, all_of
from gridsql._pg.totals.steps import FINEST, HEIGHTS, WIDTHS
from gridsql.beidou.grid import HALF_TURN, POLE, TURN, UNITS
from gridsql.coordinates import explain, show
from gridsql.errors import GridError
from gridsql.extents import MARGIN
from gridsql.regions import Box
from gridsql.values import Bounds

MAX_ZOOM = 22
BINS = 8


class Frame(NamedTuple):
    """A tile's lines in units, eastward and northward, and the step that they lie on, or None if it is too small."""

    step: int | None
    xs: list[int]
    ys: list[int]


def checked_tile(z: object, x: object, y: object) -> tuple[int, int, int]:
    zoom = _whole(z, "zoom", MAX_ZOOM)
    return zoom, _whole(x, "x", 2**zoom - 1), _whole(y, "y", 2**zoom - 1)


def _whole(value: object, name: str, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 0 <= int(value) <= most:
        explain(value, name)
        raise GridError(f"{name} {_shown(value)} is not a whole number from 0 to {most}")
    return int(value)


def _shown(value: object) -> str:
    return repr(value[:40]) if isinstance(value, str) else repr(value) if isinstance(value, float) else show(value)


def tile_box(z: int, x: int, y: int) -> Box:
    """A tile in degrees. The outermost tiles reach the poles."""
    z, x, y = checked_tile(z, x, y)
    south, north = (_parallel(z, BINS * row) / UNITS for row in (y + 1, y))
    return Box(360 * x / 2**z - 180, -90 if y + 1 == 2**z else south, 360 * (x + 1) / 2**z - 180, north if y else 90)


def _parallel(z: int, line: int) -> float:
    """The latitude, in units, of a line between bins, counted from the north."""
    return math.degrees(math.atan(math.sinh(math.pi * (1 - 2 * line / (BINS << z))))) * UNITS


def _step(z: int, y: int) -> int | None:
    """The coarsest step for a row of tiles: no wider than a bin, and at most twice as high as its lowest."""
    outer = BINS * min(y, 2**z - 1 - y)
    width, height = TURN / (BINS << z), _parallel(z, outer) - _parallel(z, outer + 1)
    return next((n + 1 for n in range(FINEST) if WIDTHS[n] <= width and HEIGHTS[n] <= 2 * height), None)


def _snap(line: float, size: int) -> int:
    return math.floor(line / size + 0.5) * size


def _border(z: int, y: int) -> int:
    """The line north of a row of tiles. It lies on the steps of both rows."""
    if y in (0, 2**z):
        return -POLE if y else POLE
    steps = filter(None, (_step(z, y - 1), _step(z, y)))
    return _snap(_parallel(z, BINS * y), max((HEIGHTS[step - 1] for step in steps), default=1))


def frame(z: int, x: int, y: int) -> Frame:
    step, south, north = _step(z, y), _border(z, y + 1), _border(z, y)
    width, height = (WIDTHS[step - 1], HEIGHTS[step - 1]) if step else (1, 1)
    xs = [_snap(TURN * (BINS * x + n) / (BINS << z) - HALF_TURN, width) for n in range(BINS + 1)]
    inner = (_snap(_parallel(z, BINS * (y + 1) - n), height) for n in range(1, BINS))
    return Frame(step, xs, [south, *(max(south, min(line, north)) for line in inner), north])


def cluster_lines(cluster: object) -> tuple[int, int, int, int]:
    """A cluster's west, south, east and north lines. Its number is a 1, its bin's row and its column, in binary."""
    if isinstance(cluster, str) and cluster.isascii() and cluster.isdigit() and len(cluster) < 20:
        cluster = int(cluster)
    number = int(cluster) if isinstance(cluster, Integral) else 0
    bits, odd = divmod(number.bit_length() - 1, 2)
    if number < 0 or odd or not 3 <= bits <= MAX_ZOOM + 3:
        explain(cluster, "cluster")
        raise GridError(f"{_shown(cluster)} is not a cluster")
    row, column = divmod(number - 4**bits, 2**bits)
    _, xs, ys = frame(bits - 3, column // BINS, row // BINS)
    across, up = column % BINS, BINS - 1 - row % BINS
    return xs[across], ys[up], xs[across + 1], ys[up + 1]


def units(put: Put, cell: Cell, method: str) -> tuple[str, str]:
    """SQL for the unit square that owns a row's point."""
    cell.point(put, method)
    x, y = (cell.sources[0], cell.sources[min(1, len(cell.sources) - 1)])
    return f"gridsql._unit_x({put(x)})", f"gridsql._unit_y({put(y)})"


def probe(put: Put, cell: Cell, west: int, south: int, east: int, north: int) -> str:
    """The index ranges that hold the rows between four lines."""
    if (east - west, north - south) == (TURN, 2 * POLE):
        return f"{cell.sql(put)} IS NOT NULL"
    box = Bounds(max(west / UNITS - MARGIN, -180.0), south / UNITS, min(east / UNITS + MARGIN, 180.0), north / UNITS)
    return cell.kind.point_probe(put, cell, [box], None)


def in_cluster(put: Put, cell: Cell, cluster: object) -> str:
    """The rows that a cluster counts."""
    west, south, east, north = cluster_lines(cluster)
    x, y = units(put, cell, "in_cluster")
    tests = f"{x} BETWEEN {put(west)} AND {put(east - 1)}", f"{y} BETWEEN {put(south)} AND {put(north - 1)}"
    return all_of([probe(put, cell, west, south, east, north), *tests], cell.sql(put))
