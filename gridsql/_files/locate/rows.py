"""Checks a file's rows, and passes on those that say where they are, in batches of columns."""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gridsql._files.source import FileError, Notify, Reading, Source, is_blank

MAX_NOTICES = 10
MAX_ALIKE = 3
"""Bad rows are named up to these counts, in all and for one cause. The rest are only counted."""

Faults: TypeAlias = dict[int, Exception]
"""Why each of some rows has no place, by its index in the batch."""


class Batch(NamedTuple):
    numbers: Sequence[int]
    """Each row's line, row or feature in the file."""
    columns: list[Sequence[Any]]
    places: NDArray[Any]
    """Where each row is. One that is kept without a place has NaN or None."""


class BadRows:
    """Stops at the first bad row, or else names a few and counts them all."""

    def __init__(self, unit: str, reading: Reading, notify: Notify, *, can_keep: bool = False) -> None:
        self.unit, self.reading, self.notify, self.can_keep = unit, reading, notify, can_keep
        self.skipped = self.kept = 0
        self._named: Counter[str] = Counter()

    def __call__(self, number: int, reason: str, *, placeless: bool = False) -> None:
        """`placeless` is for a row that is sound but for its place."""
        if placeless and self.reading.keep_bad:
            self.kept += 1
            notice = f"kept {self.unit} {number}, with no cell: {reason}"
        elif self.reading.skip_bad:
            self.skipped += 1
            notice = f"skipped {self.unit} {number}: {reason}"
        else:
            keep = ", and --keep-bad keeps them with no cell" if placeless and self.can_keep else ""
            raise FileError(f"{self.unit} {number}: {reason} (--skip-bad leaves out such rows{keep})")
        if self._named.total() < MAX_NOTICES and self._named[cause := re.sub(r"'.*'|[-\d.]+", "", reason)] < MAX_ALIKE:
            self._named[cause] += 1
            self.notify(notice)

    def sum_up(self) -> None:
        if self.skipped + self.kept > self._named.total():
            counts = [f"{count:,} {how}" for count, how in ((self.skipped, "skipped"), (self.kept, "kept")) if count]
            keep = "; --keep-bad keeps those that only lack a place" if self.can_keep and not self.kept else ""
            self.notify(f"bad rows in all: {' and '.join(counts)}, of which {self._named.total()} are named{keep}")


class Rows(ABC):
    """The good rows of a file. A subclass says where each is."""

    def __init__(self, source: Source, reading: Reading) -> None:
        self.source, self.reading = source, reading
        self.decimal_mark: str | None = None
        """The point or comma in the first coordinate that has one."""
        self.tally: Counter[str] = Counter()
        """What the latest reading met."""

    @abstractmethod
    def locate(self, columns: list[Sequence[Any]]) -> tuple[NDArray[Any], Faults]:
        """The place of each row of the next batch."""

    def restart(self) -> None:
        self.tally.clear()

    def announce(self, notify: Notify) -> None:
        """After a reading, say what was inferred, and what looks wrong although it can be used."""
        if self.tally["short"]:
            notify(f"rows with fewer fields than the header: {self.tally['short']:,}; what they lack is empty")

    def batches(self, bad_rows: BadRows | None) -> Iterator[Batch]:
        """Read the file from its start. Empty rows are passed over, and with no `bad_rows` so are the bad ones."""
        self.restart()
        for chunk in self.source.chunks():
            numbers, columns = chunk.numbers, chunk.columns
            self.tally["short"] += chunk.short
            if self.reading.null:
                columns = [self._nulled(column) for column in columns]
            places, faults = self.locate(columns) if numbers else (np.empty(0), {})
            wanted = np.ones(len(numbers), dtype=bool)
            refused = [(number, reason, False) for number, reason in chunk.refused]
            for at, fault in faults.items():
                blank = not self.source.of_features and is_blank(column[at] for column in chunk.columns)
                wanted[at] = self.reading.keep_bad and not blank
                refused += [] if blank else [(numbers[at], str(fault), True)]
            if bad_rows is not None:
                for number, reason, placeless in sorted(refused):
                    bad_rows(number, reason, placeless=placeless)
            if not wanted.all():
                mask = wanted.tolist()
                numbers, places = list(compress(numbers, mask)), places[wanted]
                columns = [list(compress(column, mask)) for column in columns]
            if numbers:
                yield Batch(numbers, columns, places)

    def _nulled(self, column: Sequence[Any]) -> Sequence[Any]:
        marks, null = set(self.reading.null), None if self.source.typed else ""
        return [null if isinstance(value, str) and value.strip() in marks else value for value in column]
