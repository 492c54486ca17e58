"""Reads a file that already holds a number for each cell or zone, as `gridsql count` writes it."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from gridsql._files.columns import to_text
from gridsql._files.locate.numbers import NumberColumn
from gridsql._files.locate.rows import BadRows, Faults, Rows
from gridsql._files.locate.shapes import BadShapes, Shapes
from gridsql._files.locate.zones import Zones
from gridsql._files.read.opening import open_source
from gridsql._files.read.place_values import is_shape
from gridsql._files.source import FileError, Notify, Reading, Source, quoted
from gridsql._files.write.counts import measure
from gridsql.beidou.codes import check_code, is_valid
from gridsql.boundaries import normalize
from gridsql.errors import GridError, LimitError
from gridsql.plot._content import Fill, cell_fill, zone_fill
from gridsql.plot.cells import MAX_CELLS

# Where the zones had a `count` of their own, the one that was added has a suffix.
_COUNTS = ("count_2", "count")


def open_table(stack: ExitStack, path: Path, reading: Reading, value: str | None) -> Source | None:
    """A file with no coordinates, if it has the column to colour by. A pipe cannot be opened a second time."""
    if path.is_file() and (reading.lng, reading.lat, reading.geometry) == (None, None, None):
        for name in ["count"] if value is None else [value, f"sum_{value}", "count"]:
            with suppress(FileError):
                return stack.enter_context(open_source(path, replace(reading, codes=True, column=name), lambda _: None))
    return None


def has_shapes(source: Source) -> bool:
    """Whether the first rows have polygons or lines, and no points."""
    chunks = islice(source.chunks(), 1) if len(source.place) == 1 else ()
    first = [value for chunk in chunks for value in chunk.columns[source.place[0]][:100] if value]
    return bool(first) and all(map(is_shape, first))


def read_counted(
    source: Source, reading: Reading, value: str | None, zones: Zones | None, notify: Notify
) -> tuple[Fill, str]:
    """A row is the cell in its column `code`, or else its own shape, or else the one of `zones` that it names."""
    rows, of_cells = _rows(source, reading, zones)
    headers = source.headers[source.of_features :]
    name = next((name for name in (_COUNTS if value is None else (value, f"sum_{value}")) if name in headers), value)
    if name is None:
        raise FileError("it has no points to count, and no column 'count'; name the column to colour by with --value")
    numbers = [NumberColumn(rows, name, "value")]
    if of_cells and name != "count" and "count" in headers:
        numbers.append(NumberColumn(rows, "count", "value"))
    bad_rows = (BadShapes if isinstance(rows, Shapes) else BadRows)(source.unit, reading, notify)
    places: list[Any] = []
    found = [np.empty((len(numbers), 0))]
    for batch in measure(rows, numbers, bad_rows, notify, lambda _: None):
        places += batch.places.tolist()
        found.append(np.array(batch.numbers, dtype=np.float64))
        if len(places) > MAX_CELLS:
            raise LimitError(f"a map shows at most {MAX_CELLS:,} cells or zones; count at a coarser level")
    values, *counts = np.hstack(found)
    label = f"Rows in each {'cell' if of_cells else 'zone'}" if value is None else numbers[0].name
    if not isinstance(rows, Shapes) and len(set(places)) < len(places):
        raise FileError(f"more than one row is of the same {'cell' if of_cells else 'zone'}; add them up first")
    if of_cells:
        known = ~np.isnan(values)
        by_code = dict(zip(np.array(places)[known].tolist(), values[known].tolist(), strict=True))
        return cell_fill(by_code, np.nan_to_num(counts[0][known]) if counts else None), label
    if value is None:
        values[values == 0] = np.nan
    if zones is None or isinstance(rows, Shapes):
        return zone_fill([normalize(shapely.force_2d(shape)) for shape in places], values), label
    by_zone = np.full(len(zones.held), np.nan)
    by_zone[places] = values
    return zone_fill(zones.held, by_zone), label


def _rows(source: Source, reading: Reading, zones: Zones | None) -> tuple[Rows, bool]:
    """The rows, and whether they are cells."""
    first = next(source.chunks(), None)
    columns = dict(zip(source.headers, first.columns if first else [() for _ in source.headers], strict=False))
    if zones is None and "code" in columns and (first is None or any(map(is_valid, columns["code"]))):
        return _Keyed(source, reading, "code", check_code), True
    if reading.shapes or has_shapes(source):
        return Shapes(source, reading), False
    if zones is None:
        raise FileError("it has no coordinates, and no BeiDou cells in `code`; if its rows are zones, give --zones too")

    def zone_of(value: Any) -> int:
        if _key(value) not in keys:
            raise FileError(f"{quoted(value)} is not among the zones")
        return keys[_key(value)]

    for name, own in zip(zones.names, zones.columns, strict=True):
        keys = {_key(value): at for at, value in enumerate(own)}
        if name in columns and len(keys) == len(own) and all(_key(value) in keys for value in columns[name]):
            return _Keyed(source, reading, name, zone_of), False
    raise FileError("no column of it tells the zones apart as one of --zones does; count to GeoJSON, and draw that")


def _key(value: Any) -> str:
    """A value as it reads after a trip through CSV or a workbook."""
    return (to_text(value) or "").removeprefix("'").removesuffix(".0")


class _Keyed(Rows):
    """A batch's places are what a function makes of one column."""

    def __init__(self, source: Source, reading: Reading, header: str, place_of: Callable[[Any], object]) -> None:
        super().__init__(source, reading)
        self.column, self.place_of = source.headers.index(header), place_of

    def locate(self, columns: list[Sequence[Any]]) -> tuple[NDArray[Any], Faults]:
        places = np.full(len(columns[0]), None, dtype=object)
        faults: Faults = {}
        for at, value in enumerate(columns[self.column]):
            try:
                places[at] = self.place_of(value)
            except GridError as error:
                faults[at] = error
        return places, faults
