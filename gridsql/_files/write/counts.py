"""Counts rows and adds up their numbers, by cell or by zone."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal, localcontext
from functools import partial
from itertools import compress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gridsql import beidou
from gridsql._files.locate.numbers import DIGITS, NumberColumn
from gridsql._files.locate.rows import BadRows, Faults, Rows
from gridsql._files.locate.zones import Zones
from gridsql._files.source import CHUNK_ROWS, FileError, Notify, quoted
from gridsql._files.write.output import Field, Part
from gridsql.beidou.cells import bounds_many
from gridsql.beidou.grid import LENGTHS
from gridsql.errors import LimitError

MAX_COUNTED = 5_000_000
"""The most cells that are counted at once. Each takes about 120 bytes, and 150 more for each column that is summed."""

Numbers: TypeAlias = Sequence[Decimal | None]


class Measured(NamedTuple):
    """Some rows: their places, and their numbers in each column that is asked for."""

    places: NDArray[Any]
    numbers: Sequence[Numbers] = ()


class Totals:
    """For each key, the count of its rows and the exact sum of each column."""

    def __init__(self, width: int) -> None:
        self.counts: Counter[Any] = Counter()
        self.sums: list[defaultdict[Any, Decimal]] = [defaultdict(Decimal) for _ in range(width)]
        self.gaps: list[Counter[Any]] = [Counter() for _ in range(width)]
        self.rows = 0
        """How many rows were counted, each once."""

    def add(self, keys: Sequence[Any], numbers: Iterable[Iterable[Decimal | None]]) -> None:
        self.counts.update(keys)
        with localcontext(prec=DIGITS):
            for sums, gaps, column in zip(self.sums, self.gaps, numbers, strict=True):
                for key, number in zip(keys, column, strict=True):
                    if number is None:
                        gaps[key] += 1
                    else:
                        sums[key] += number

    def coarser(self, level: int) -> "Totals":
        """Totals by BeiDou code, gathered into the cells of a level."""
        result, length = Totals(len(self.sums)), LENGTHS[level - 1]
        tables: list[list[Any]] = [[each.counts, *each.sums, *each.gaps] for each in (self, result)]
        for fine, coarse in zip(*tables, strict=True):
            for code, value in fine.items():
                coarse[code[:length]] += value
        return result

    def sum_column(self, at: int, name: str, keys: Sequence[Any]) -> tuple[Field, list[Any]]:
        """The sum of no numbers is 0."""
        sums = [self.sums[at].get(key, Decimal(0)) for key in keys]
        if all(abs(each) < 2**63 and each == int(each) for each in sums):
            return Field(f"sum_{name}", "bigint"), list(map(int, sums))
        return Field(f"sum_{name}", "float"), sums

    def mean_column(self, at: int, name: str, keys: Sequence[Any]) -> tuple[Field, list[Any]]:
        """Empty values are no part of a mean, and the mean of no numbers is None."""
        sums, gaps = self.sums[at], self.gaps[at]
        means = [float(sums[key] / (self.counts[key] - gaps[key])) if key in sums else None for key in keys]
        return Field(f"mean_{name}", "float"), means


def measure(
    rows: Rows, columns: Sequence[NumberColumn], bad_rows: BadRows, notify: Notify, advance: Callable[[int], None]
) -> Iterator[Measured]:
    """The good rows, and at the end the notices. A row with text where a number belongs is a bad row."""
    count, gaps = 0, Counter[NumberColumn]()
    for batch in rows.batches(bad_rows):
        faults: Faults = {}
        places, numbers = batch.places, [column.read(batch.columns, faults) for column in columns]
        for at in sorted(faults):
            bad_rows(batch.numbers[at], str(faults[at]))
        if faults:
            good = [at not in faults for at in range(len(places))]
            places, numbers = places[good], [list(compress(column, good)) for column in numbers]
        for column, values in zip(columns, numbers, strict=True):
            gaps[column] += sum(value is None for value in values)
        yield Measured(places, numbers)
        count += len(places)
        advance(len(batch.numbers))
    if bad_rows.skipped and not count:
        raise FileError("it has no good row" if columns else "it has no row with a valid point")
    bad_rows.sum_up()
    rows.announce(notify)
    for column in columns:
        column.announce(notify)
        if gaps[column]:
            notify(
                f"rows with no {quoted(column.name)}: {gaps[column]:,}; an empty value is left out, and not taken as 0"
            )


def count_cells(batches: Iterable[Measured], width: int, level: int, limit: int | None = None) -> Totals:
    """The totals of each BeiDou cell of a level that has points. `width` is how many columns are summed."""
    totals, limit = Totals(width), limit or MAX_COUNTED
    for batch in batches:
        add_to_cells(totals, batch, level)
        if len(totals.counts) > limit:
            raise LimitError(f"the rows are in over {limit:,} cells of level {level}; give a coarser --level")
    return totals


def add_to_cells(totals: Totals, batch: Measured, level: int) -> None:
    totals.add(beidou.encode_many(batch.places[:, 0], batch.places[:, 1], level).tolist(), batch.numbers)
    totals.rows += len(batch.places)


def count_zones(batches: Iterable[Measured], width: int, zones: Zones, notify: Notify) -> Totals:
    """The totals by each zone's index. As in a join, a point counts in every zone that holds it."""
    totals, several, nowhere = Totals(width), 0, 0
    for points, numbers in batches:
        rows, found = zones.pairs(points)
        totals.add(found.tolist(), [map(column.__getitem__, rows.tolist()) for column in numbers])
        counts = np.bincount(rows, minlength=len(points))
        several, nowhere = several + int((counts > 1).sum()), nowhere + int((counts == 0).sum())
        totals.rows += int(np.count_nonzero(counts))
    if several:
        notify(f"rows in more than one zone: {several:,}; each counts in all of its zones")
    if nowhere:
        notify(f"rows in no zone: {nowhere:,}; they are not counted")
    return totals


def cell_parts(columns: Sequence[Sequence[Any]], advance: Callable[[int], None]) -> Iterator[Part]:
    """Rows whose shape is the cell in their first column, some at a time."""
    for start in range(0, len(columns[0]), CHUNK_ROWS):
        part = [column[start : start + CHUNK_ROWS] for column in columns]
        yield Part(part, partial(bounds_many, part[0]))
        advance(len(part[0]))
