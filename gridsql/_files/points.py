"""Checks a file's rows, and passes on those that have a valid point, in batches."""

import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from gridsql._files.source import FileError, Source, quoted
from gridsql.coordinates import show
from gridsql.degrees import parse_angle
from gridsql.errors import CoordinateError, GridError

BATCH_ROWS = 5_000
BATCH_CHARACTERS = 4_000_000
"""A batch ends at whichever comes first, so that memory stays flat for wide rows too."""

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
# What an empty row may hold: spaces, a repeated byte-order mark, and the NULs or Ctrl-Z that pad a file's end.
_BLANK = re.compile(r"[\s\0\x1a\ufeff]*")
_TOTAL = re.compile(r"\s*(grand )?(total|sum|summe|gesamt|合计|总计)(?![a-z])", re.IGNORECASE)


class Row(NamedTuple):
    number: int
    """Its line, row or feature in the file."""
    lng: float
    lat: float
    values: list[Any]


class Points:
    """The good rows of a file, and what reading them showed about it."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.decimal_mark: str | None = None
        """The point or comma in the first coordinate that has one."""
        self.short_rows = 0
        self.swapped_rows = 0

    def batches(self, refuse: Callable[[int, str], None]) -> Iterator[list[Row]]:
        """Read the file from its start. `refuse` hears of each bad row; empty rows are passed over."""
        source, batch, size = self.source, [], 0
        self.short_rows = self.swapped_rows = 0
        self._lng_sum = self._lat_sum = 0.0
        for number, values in source.records():
            if isinstance(values, str):
                refuse(number, values)
                continue
            text = "".join([str(v) for v in values if v is not None] if source.typed else values)
            if _BLANK.fullmatch(text) and source.unit != "feature":
                continue
            try:
                batch.append(self._row(number, values, text))
            except GridError as error:
                refuse(number, str(error))
                continue
            size += len(text) + 50 * len(values)
            if len(batch) == BATCH_ROWS or size > BATCH_CHARACTERS:
                yield batch
                batch, size = [], 0
        if batch:
            yield batch

    def _row(self, number: int, values: list[Any], text: str) -> Row:
        source = self.source
        if not text.isprintable() and (match := _UNSTORABLE.search(text)):
            if match[0] == "\0":
                raise FileError("it holds a NUL character, which PostgreSQL cannot store")
            raise FileError("it holds bytes that are not valid in the file's encoding; mend them, or give --encoding")
        missing = len(source.headers) - len(values)
        if missing:
            values += [None if source.typed else ""] * missing
        x, y = values[source.lng], values[source.lat]
        lng, lat = _degrees(x, "longitude"), _degrees(y, "latitude")
        if not (-360 <= lng <= 360 and -90 <= lat <= 90):
            raise FileError(self._out_of_range(lng, lat))
        # "Total" alone may be a filling station, and the sums alone a coincidence.
        if abs(lng - self._lng_sum) < 0.01 and abs(lat - self._lat_sum) < 0.01 and lng and _TOTAL.match(text):
            raise FileError("it is a row of totals, whose coordinates are the sums of those above")
        self._lng_sum += lng
        self._lat_sum += lat
        if self.decimal_mark is None and (mark := re.search(r"\d([.,])\d", f"{x} {y}")):
            self.decimal_mark = mark[1]
        self.short_rows += missing > 0 and any(source.headers[-missing:])
        return Row(number, lng, lat, values)

    def _out_of_range(self, lng: float, lat: float) -> str:
        if abs(lng) > 360:
            problem = f"longitude {show(lng)} is outside [-360, 360]"
        else:
            problem = f"latitude {show(lat)} is outside [-90, 90]"
        if abs(lng) > 360 and abs(lat) > 360:
            return f"{problem}; these look like projected coordinates, or degrees that lost their decimal mark"
        if abs(lng) > 90 or abs(lat) > 360:
            return problem
        self.swapped_rows += 1
        if self.source.unit == "feature":
            return f"{problem}; the coordinates look swapped, as GeoJSON has longitude first"
        x, y = (quoted(self.source.headers[index]) for index in (self.source.lng, self.source.lat))
        return f"{problem}; the columns look swapped, so try --lng {y} --lat {x}"


def _degrees(value: Any, name: str) -> float:
    if isinstance(value, str):
        # Plain decimals skip parse_angle, whose exact arithmetic would take most of a load's time.
        try:
            degrees = float(value.replace(",", "."))
            if degrees - degrees == 0 and "_" not in value:
                return degrees
        except ValueError:
            pass
        if value.strip():
            return _angle(value, name)
    elif isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        return float(Decimal(value))  # An integer past a float's range becomes infinite, and is refused as too large.
    elif value is not None:
        raise FileError(f"{name} {quoted(value)} is not a number")
    raise FileError(f"it has no {name}")


def _angle(text: str, name: str) -> float:
    try:
        degrees, axis = parse_angle(re.sub(r"(?<=\d),(?=\d)", ".", text))
    except CoordinateError as error:
        cause = re.sub(r"^angle '.*?' (?=is |has |names )", "", str(error), flags=re.DOTALL)
        raise FileError(f"{name} {quoted(text)} {'is not a number' if cause.startswith('is not') else cause}") from None
    if axis not in (None, name):
        raise FileError(f"{name} {quoted(text)} is a {axis}; the columns look swapped")
    return float(degrees)
