"""Reads the cells to be drawn, of either grid."""

import re
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

import numpy as np
import shapely

from gridsql import beidou, f9
from gridsql.errors import LimitError
from gridsql.projections.geometry import Geometries
from gridsql.projections.sphere import Floats
from gridsql.values import Bounds, LngLat

# About twice the cells of BeiDou's level 2, which is as fine as a world map can show.
MAX_CELLS = 500_000
# Cells within this many degrees of their middle are close enough together to turn the sphere for.
NEAR = 25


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
    return [_read(value) for value in given]


def _read(value: int | str) -> Cell:
    if isinstance(value, str):
        if not re.fullmatch(r"\s*[0-9]{1,19}\s*", value):
            return Cell(value.strip().upper(), beidou.bounds(value))
        value = int(value)
    bounds = f9.bounds(value)
    return Cell(int(value), bounds)


def rectangles(bounds: Iterable[Bounds]) -> Geometries:
    """One polygon each. Across the antimeridian it runs on past 180°, which projections take as it is."""
    west, south, east, north = np.array(list(bounds), float).reshape(-1, 4).T
    return np.asarray(shapely.box(west, south, np.where(west > east, east + 360, east), north))


def edges(cells: list[Cell]) -> Floats:
    """The cells' west, south, east and north in radians. Across the antimeridian, east runs on."""
    west, south, east, north = np.radians([cell.bounds for cell in cells]).T
    return np.array([west, south, east + 2 * np.pi * (west > east), north])


def directions(lng: Floats, lat: Floats) -> Floats:
    """Unit vectors, from radians."""
    return np.column_stack([np.cos(lat) * np.cos(lng), np.cos(lat) * np.sin(lng), np.sin(lat)])


def middle(cells: list[Cell]) -> tuple[LngLat, float]:
    """The middle of the cells, and how many degrees of arc the furthest corner is from it."""
    west, south, east, north = edges(cells)
    corners = [directions(lng, lat) for lng in (west, east, (west + east) / 2) for lat in (south, north)]
    low, high = np.min([each.min(axis=0) for each in corners], 0), np.max([each.max(axis=0) for each in corners], 0)
    x, y, z = centre = (low + high) / 2
    reach = max(np.arctan2(np.linalg.norm(np.cross(each, centre), axis=1), each @ centre).max() for each in corners)
    if np.hypot(x, y) < 1e-15:
        return LngLat(0.0, float(np.copysign(90, z))), float(np.degrees(reach)) if z else 180.0
    lng_lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    return LngLat(*lng_lat.tolist()), float(np.degrees(reach))
