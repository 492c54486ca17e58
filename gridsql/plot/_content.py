"""What a map has on it, in degrees."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol, TypeAlias

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridsql.coordinates import show, to_number
from gridsql.errors import GridError
from gridsql.plot.bulk import bulk
from gridsql.plot.cells import Cell, read_cells, rectangles
from gridsql.projections.geometry import Geometries, check_geometries
from gridsql.projections.sphere import Floats

Basemap: TypeAlias = BaseGeometry | Iterable[shapely.Geometry]


class Counts(Protocol):
    """A mapping from cells to numbers, or a pandas Series whose index is the cells."""

    def items(self) -> Iterable[tuple[Any, Any]]: ...


@dataclass(frozen=True)
class Fill:
    """Cells or zones, and the numbers that colour them. A zone that has none has NaN."""

    shapes: Geometries = field(default_factory=lambda: np.empty(0, object))
    values: Floats = field(default_factory=lambda: np.empty(0))
    cells: Sequence[Cell] = ()
    rows: Floats | None = None
    """How many rows each cell has, where the values are not that."""

    @property
    def weights(self) -> Floats:
        return self.values if self.rows is None else self.rows

    @cached_property
    def subject(self) -> Geometries:
        """What a close view must hold: every zone, or the bulk of the cells."""
        return self.shapes[bulk(self.shapes, self.weights)] if self.cells else self.shapes


def cell_fill(counts: Counts | None, rows: Floats | None = None) -> Fill:
    if counts is None:
        return Fill()
    if hasattr(counts, "columns") or not hasattr(counts, "items"):
        raise GridError(f"counts takes a dict or a pandas Series, by cell, and not a {type(counts).__name__}")
    pairs = list(counts.items())
    if pairs and type(getattr(counts, "index", None)).__name__ == "RangeIndex" and pairs[0][0] == 0:
        raise GridError("the index of counts is row numbers, and not cells; write frame.set_index('code')['count']")
    seen = set()
    for cell, _ in pairs:
        if cell in seen:
            raise GridError(f"counts has the cell {show(cell)} twice; add them up with counts.groupby(level=0).sum()")
        seen.add(cell)
    cells = read_cells(cell for cell, _ in pairs)
    values = np.array([float(to_number(value, f"the count of {cell},")) for cell, value in pairs])
    return Fill(rectangles(cell.bounds for cell in cells), values, cells, rows)


def zone_fill(zones: Sequence[shapely.Geometry], values: Floats) -> Fill:
    shapes = np.array(zones, dtype=object)
    drawn = ~shapely.is_empty(shapes)
    return Fill(shapes[drawn], values[drawn])


class Content:
    def __init__(self, cells: Iterable[int | str], fill: Fill, basemap: Basemap) -> None:
        self.cells, self.fill = list(dict.fromkeys(read_cells(cells))), fill
        self.outlines = rectangles(cell.bounds for cell in self.cells)
        shapes = getattr(basemap, "geometry", basemap)  # A GeoDataFrame would give its columns' names.
        self.basemap = np.fromiter([shapes] if isinstance(shapes, BaseGeometry | str) else shapes, dtype=object)
        try:
            check_geometries(self.basemap)
        except GridError as error:
            raise type(error)(f"the basemap must be geometries in degrees: {error}") from None
