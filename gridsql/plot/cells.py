"""Reads the cells to be drawn, of either grid."""

import re
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

import numpy as np
import shapely

from gridsql import beidou, f9
from gridsql.beidou.cells import bounds_many
from gridsql.beidou.codes import check_code
from gridsql.errors import LimitError
from gridsql.f9.cells import check_cell
from gridsql.projections.geometry import Geometries
from gridsql.projections.sphere import Floats
from gridsql.values import Bounds, LngLat

# About twice the cells of BeiDou's level 2, which is as fine as a world map can show.
MAX_CELLS = 500_000


class Cell(NamedTuple):
    """An F9Grid index or a BeiDou code, and where it is."""

    value: int | str
    bounds: Bounds

    @property
    def is_cap(self) -> bool:
        return self.bounds.east - self.bounds.west == 360

    @property
    def center(self) -> LngLat:
        return f9.center(self.value) if isinstance(self.value, int) else beidou.center(self.value)


def read_cells(values: Iterable[int | str]) -> list[Cell]:
    """An integer, or text that spells one, is an F9Grid index. Any other text is a BeiDou code."""
    given = [values] if isinstance(values, str | int) else list(islice(values, MAX_CELLS + 1))
    if len(given) > MAX_CELLS:
        raise LimitError(f"a map shows at most {MAX_CELLS:,} cells; use a coarser level")
    checked = list(map(_check, given))
    edges = iter(bounds_many([value for value in checked if isinstance(value, str)]).tolist())
    return [Cell(value, Bounds(*next(edges)) if isinstance(value, str) else f9.bounds(value)) for value in checked]


def _check(value: int | str) -> int | str:
    if isinstance(value, str) and not re.fullmatch(r"\s*[0-9]{1,19}\s*", value):
        return check_code(value)
    return check_cell(int(value) if isinstance(value, str) else value)


def rectangles(bounds: Iterable[Bounds] | Floats) -> Geometries:
    """One polygon each. Across the antimeridian it runs on past 180°, which projections take as it is."""
    west, south, east, north = np.array(list(bounds), float).reshape(-1, 4).T
    return np.asarray(shapely.box(west, south, np.where(west > east, east + 360, east), north))
