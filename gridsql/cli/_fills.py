"""What `gridsql map` colours, and the name for its colour bar."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np

from gridsql._files.locate.numbers import NumberColumn
from gridsql._files.locate.points import Points
from gridsql._files.locate.rows import BadRows
from gridsql._files.locate.zones import Zones
from gridsql._files.read.opening import open_source
from gridsql._files.source import FileError, Notify, Reading
from gridsql._files.write.counts import Totals, count_zones, measure
from gridsql.cli._counted import has_shapes, open_table, read_counted
from gridsql.cli.counting import count_by_cell, count_points
from gridsql.cli.database import connect
from gridsql.cli.progress import progress
from gridsql.cli.tables import choose_column, find_table
from gridsql.plot._content import Fill, cell_fill, zone_fill


def of_table(url: str | None, table: str, column: str | None, level: int | None, value: str | None) -> tuple[Fill, str]:
    with connect(url) as connection:
        cell = choose_column(find_table(connection, table), column)
        return _by_cell(*count_by_cell(connection, cell, level, value), value)


def of_file(
    path: Path,
    reading: Reading,
    notify: Notify,
    *,
    value: str | None,
    level: int | None = None,
    zones: Zones | None = None,
) -> tuple[Fill, str]:
    """A file of points is counted. One of cells or zones holds its numbers already."""
    with ExitStack() as stack:
        try:
            source = stack.enter_context(open_source(path, reading, notify))
            # Zones may have their centres among their columns, and so may their counts.
            of_zones = zones is not None and {*zones.names, "count"} <= set(source.headers)
            counted = reading.shapes or of_zones or has_shapes(source)
        except FileError:
            if not (table := open_table(stack, path, reading, value)):
                raise
            source, counted = table, True
        if counted:
            if level is not None:
                raise FileError("it has no points to count, so --level does not apply")
            return read_counted(source, reading, value, zones, notify)
        if value is None and "count" in source.headers:
            notify("each row counts as one; to add up the column 'count', give --value count")
        points, advance = Points(source, reading), stack.enter_context(progress("Reading"))
        numbers = [] if value is None else [NumberColumn(points, value, "value")]
        batches = measure(points, numbers, BadRows(source.unit, reading, notify), notify, advance)
        if zones is None:
            return _by_cell(*count_points(batches, len(numbers), level), numbers[0].name if numbers else None)
        totals = count_zones(batches, len(numbers), zones, notify)
    found = totals.sums[0] if numbers else totals.counts
    values = np.array([found.get(zone, np.nan) for zone in range(len(zones.held))], dtype=np.float64)
    return zone_fill(zones.held, values), f"{_what(numbers[0].name if numbers else None)} in each zone"


def _what(value: str | None) -> str:
    return "Rows" if value is None else f"Sum of {value}"


def _by_cell(level: int, totals: Totals, value: str | None) -> tuple[Fill, str]:
    label, counts = f"{_what(value)} in each BeiDou cell of level {level}", totals.counts
    if value is None:
        return cell_fill(counts), label
    return cell_fill({code: totals.sums[0][code] for code in counts}, np.array(list(counts.values()))), label
