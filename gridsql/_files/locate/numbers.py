"""Reads a column of amounts or heights, exactly and as people write them."""

import re
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridsql._files.columns import Profile, kind_of
from gridsql._files.locate.points import Points
from gridsql._files.locate.rows import Faults, Rows
from gridsql._files.read.headers import clean, find_column
from gridsql._files.source import FileError, Notify, Reading, Source, option, quoted
from gridsql.beidou3d.layers import layer_of
from gridsql.errors import CoordinateError

# The digits are bounded so that a sum stays exact in DIGITS of them, and fits a float.
DIGITS = 400
_PLAIN = r"[-+]?(?:[0-9]{1,40}(?:\.[0-9]{0,40})?|\.[0-9]{1,40})(?:[eE][-+]?0?[0-9]{1,2})?"
_ALL_PLAIN = re.compile(rf"(?:(?:{_PLAIN})?\0)*+")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([, '])[0-9]{3}(?:\1[0-9]{3})*(?:\.[0-9]*)?")
_SWAP_MARKS = str.maketrans(".,", ",.")
_TIDY = str.maketrans("−\u00a0\u202f’", "-  '")
# Metres. Any height nearer to the ellipsoid than this has a 3D code.
_SURE_HEIGHT = 6e6


class NumberColumn:
    """The numbers in the column that a user named. An empty value is None."""

    def __init__(self, rows: Rows, wanted: str, option_name: str) -> None:
        self.rows, self.wanted, self.option_name = rows, wanted, option_name
        self.name = wanted
        self._at: int | None = None
        self._grouped: str | None = None
        self._other_mark: str | None = None
        self._find(needed=not rows.source.grows)

    def _find(self, *, needed: bool) -> int | None:
        """A JSON file may name the column only in a later row."""
        source = self.rows.source
        if self._at is None:
            with nullcontext() if needed else suppress(FileError):
                at = find_column(source.headers[source.of_features :], self.wanted, self.option_name)
                self._at = at + source.of_features
                self.name = clean(source.headers[self._at]) or f"column_{at + 1}"
        return self._at

    def read(self, columns: list[Sequence[Any]], faults: Faults) -> list[Decimal | None]:
        if (at := self._find(needed=False)) is None or at >= len(columns):
            return [None] * len(columns[0])
        # One match over the whole batch saves looking at each value.
        plain = not self.rows.source.typed and self.rows.decimal_mark != ","
        if plain and _ALL_PLAIN.fullmatch("\0".join(columns[at]) + "\0"):
            return [Decimal(text) if text else None for text in columns[at]]
        numbers: list[Decimal | None] = []
        for row, value in enumerate(columns[at]):
            try:
                numbers.append(self._number(value))
            except FileError as error:
                numbers.append(None)
                faults.setdefault(row, error)
        if self._grouped and self._other_mark:
            raise FileError(
                f"the column {quoted(self.name)} has both {quoted(self._other_mark)} and {quoted(self._grouped)}, which"
                " may be thousands or a fraction; write its numbers with the decimal mark of the coordinates"
            )
        return numbers

    def _number(self, value: Any) -> Decimal | None:
        text = "" if value is None or value != value else str(value).strip().removeprefix("'").translate(_TIDY)
        if not text:
            return None
        if isinstance(value, str) and self.rows.decimal_mark == ",":
            text = text.translate(_SWAP_MARKS)
        if grouped := _GROUPED.fullmatch(text):
            if text.count(",") == 1 and "." not in text:
                self._grouped = self._grouped or value
            text = text.replace(grouped[1], "")
        elif "," in text and _ALL_PLAIN.fullmatch(text.replace(",", ".") + "\0"):
            self._other_mark, text = self._other_mark or value, text.replace(",", ".")
        if not _ALL_PLAIN.fullmatch(f"{text}\0"):
            word = isinstance(value, str) and not re.search(r"\d", value)
            advice = f"; if it stands for none, give {option('null', value.strip()[:60])}" if word else ""
            raise FileError(f"{quoted(value)} in the column {quoted(self.name)} is not a number{advice}")
        return Decimal(text)

    def announce(self, notify: Notify) -> None:
        self._find(needed=True)
        if self._grouped:
            digits = re.sub(r"[.,\s']", "", self._grouped)
            notify(f"the column {quoted(self.name)} is read with thousands: {quoted(self._grouped)} is {digits}")


class RaisedPoints(Points):
    """A batch's places are rows of longitude, latitude and height. A row with an empty height has NaN for it."""

    def __init__(self, source: Source, reading: Reading, height: str) -> None:
        super().__init__(source, reading)
        self.height = NumberColumn(self, height, "height-column")
        if re.search(r"(?<![a-z])(ft|feet|km)(?![a-z])|英尺|千米|公里", self.height.name, re.IGNORECASE):
            raise FileError(f"heights are metres, and {quoted(self.height.name)} names another unit; convert them")

    def locate(self, columns: list[Sequence[Any]]) -> tuple[NDArray[Any], Faults]:
        points, faults = super().locate(columns)
        heights = np.array(self.height.read(columns, faults), dtype=np.float64)
        for at in np.flatnonzero(np.abs(heights) > _SURE_HEIGHT).tolist():
            try:
                layer_of(heights[at])
            except CoordinateError as error:
                faults.setdefault(at, error)
        places = np.column_stack([points[:, :2], heights])
        places[list(faults)] = np.nan
        self.tally["no height"] += int(np.count_nonzero(np.isnan(heights) & ~np.isnan(places[:, 0])))
        return places, faults

    def announce(self, notify: Notify) -> None:
        self.height.announce(notify)
        super().announce(notify)
        if self.tally["no height"]:
            notify(f"rows with no height, and so no 3D code: {self.tally['no height']:,}")


def written_kind(rows: Rows, at: int, profile: Profile) -> str:
    """The type that a column is written as."""
    kind = kind_of(rows.source, at, profile, rows.decimal_mark or ".")
    return "float" if kind == "numeric" and not profile.rounds else kind


def typed(column: Sequence[str], kind: str) -> list[Any]:
    """A CSV's column, as the type that it is written as."""
    if kind == "text":
        return [text or None for text in column]
    number = int if kind == "bigint" else Decimal
    return [number(text.replace(",", ".")) if text.strip() else None for text in column]
