"""Finds each row's geometry, of any kind, in WGS 84 degrees."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from gridsql._files.locate.points import Points
from gridsql._files.locate.rows import BadRows, Faults
from gridsql._files.read.charsets import UnknownEncodingError
from gridsql._files.read.opening import open_source
from gridsql._files.read.place_values import EMPTY, NO_GEOMETRY, ShapeError, read_shape
from gridsql._files.source import FileError, Notify, Reading
from gridsql.datums import to_wgs84
from gridsql.errors import GridError


class Shapes(Points):
    """A batch's places are Shapely geometries, as they were written: they may be invalid, or go past ±180."""

    first: shapely.Geometry | None = None

    def meet_shape(self, error: ShapeError) -> Exception:
        return error

    def locate(self, columns: list[Sequence[Any]]) -> tuple[NDArray[Any], Faults]:
        points, faults = super().locate(columns)
        shapes = np.full(len(points), None, dtype=object)
        found = ~np.isnan(points[:, 0])
        shapes[found] = shapely.points(points[found])
        for at in [at for at, fault in faults.items() if isinstance(fault, ShapeError)]:
            try:
                shapes[at] = self._shape(columns[self.source.place[0]][at])
                del faults[at]
                self.tally["unread"] -= 1
            except GridError as error:
                faults[at] = error
        self.first = self.first or next(filter(None, shapes), None)
        return shapes, faults

    def _shape(self, value: Any) -> shapely.Geometry:
        shape = read_shape(value, swap=self.reading.order == "latlng")
        if (datum := self.reading.datum) is None or datum == "wgs84":
            return shape
        return shapely.transform(shape, lambda xy: np.column_stack(to_wgs84(xy[:, 0], xy[:, 1], datum)))


def read_geometries(
    path: Path, reading: Reading | None = None, notify: Notify = lambda _: None
) -> list[shapely.Geometry]:
    """Every geometry of a file. Rows that have none are left out."""
    reading = replace(reading or Reading(), shapes=True)
    try:
        return _read_geometries(path, reading, notify)
    except UnknownEncodingError as error:
        # Only the coordinates matter here, so any code page will do for the names.
        with suppress(FileError):
            return _read_geometries(path, replace(reading, encoding="latin-1"), notify)
        raise error


def _read_geometries(path: Path, reading: Reading, notify: Notify) -> list[shapely.Geometry]:
    with open_source(path, reading, notify) as source:
        shapes, bad_rows = Shapes(source, reading), _BadShapes(source.unit, reading, notify)
        geometries = [shape for batch in shapes.batches(bad_rows) for shape in batch.places]
        bad_rows.sum_up()
        shapes.announce(notify)
    return geometries


class _BadShapes(BadRows):
    def __call__(self, number: int, reason: str, *, placeless: bool = False) -> None:
        if reason not in (NO_GEOMETRY, EMPTY):
            super().__call__(number, reason)
