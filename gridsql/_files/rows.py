"""Checks a file's rows, and passes on those that say where they are, in batches of columns."""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from gridsql._files.source import Chunk, FileError, Notify, Reading, Source

MAX_NOTICES = 10
MAX_ALIKE = 3
"""Bad rows are named up to these counts, in all and for one cause. The rest are only counted."""

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
# What an empty row may hold: spaces, a repeated byte-order mark, and the NULs or Ctrl-Z that pad a file's end.
_BLANK = re.compile(r"[\s\0\x1a\ufeff]*")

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
            numbers, rows, refused = self._sound(chunk)
            columns: list[Sequence[Any]] = list(zip(*rows, strict=True))
            if self.reading.null:
                columns = [self._nulled(column) for column in columns]
            places, faults = self.locate(columns) if rows else (np.empty(0), {})
            wanted = np.ones(len(rows), dtype=bool)
            for at, fault in faults.items():
                blank = self._is_blank(_text(rows[at]), rows[at])
                wanted[at] = self.reading.keep_bad and not blank
                refused += [] if blank else [(numbers[at], str(fault), True)]
            for number, reason, placeless in sorted(refused) if bad_rows else ():
                cast(BadRows, bad_rows)(number, reason, placeless=placeless)
            if not wanted.all():
                mask = wanted.tolist()
                numbers, places = list(compress(numbers, mask)), places[wanted]
                columns = [list(compress(column, mask)) for column in columns]
            if numbers:
                yield Batch(numbers, columns, places)

    def _sound(self, chunk: Chunk) -> tuple[Sequence[int], Sequence[list[Any]], list[tuple[int, str, bool]]]:
        """The rows that could be read, each as wide as the header, and why the others could not."""
        if chunk.regular:
            return chunk.numbers, cast(Sequence[list[Any]], chunk.rows), []
        source = self.source
        numbers, rows, refused = [], [], []
        for number, values in zip(chunk.numbers, chunk.rows, strict=True):
            if isinstance(values, str):
                refused.append((number, values, False))
            elif self._is_blank(text := _text(values) if source.typed else "".join(values), values):
                continue
            elif not text.isprintable() and (match := _UNSTORABLE.search(text)):
                refused.append((number, _unstorable(match[0]), False))
            else:
                if missing := len(source.headers) - len(values):
                    values += [None if source.typed else ""] * missing
                    self.tally["short"] += not source.typed and any(source.headers[-missing:])
                numbers.append(number)
                rows.append(values)
        return numbers, rows, refused

    def _is_blank(self, text: str, values: list[Any]) -> bool:
        if self.source.of_features or not _BLANK.fullmatch(text):
            return False
        return all(value is None or isinstance(value, str) for value in values)

    def _nulled(self, column: Sequence[Any]) -> Sequence[Any]:
        marks, null = set(self.reading.null), None if self.source.typed else ""
        return [null if isinstance(value, str) and value.strip() in marks else value for value in column]


def _text(values: list[Any]) -> str:
    return "".join([value for value in values if isinstance(value, str)])


def _unstorable(character: str) -> str:
    if character == "\0":
        return "it holds a NUL character, which PostgreSQL cannot store"
    return "it holds bytes that are not valid in the file's encoding; mend them, or give --encoding"
