"""Reads one sheet of an xlsx workbook. Calamine reads the values, and `workbook_cells` finds those that it misreads."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import islice
from typing import Any, BinaryIO

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from gridsql._files.read.headers import TOP_ROWS, Header, Line, NoHeaderError, find_header
from gridsql._files.read.workbook_cells import Package, Padded, Unsaved
from gridsql._files.source import FileError, Notify, Reading, Record, Source, in_chunks, left_out, quoted

MAX_SHARED_BYTES = 1_000_000_000
"""The size of a workbook's parts other than its sheets, chiefly its distinct strings, which are held in memory."""


def open_workbook(file: BinaryIO, reading: Reading, notify: Notify) -> Source:
    with _reading(), zipfile.ZipFile(file) as archive:
        if "xl/workbook.bin" in archive.namelist():
            raise FileError("it is an xlsb workbook; save it as xlsx or CSV")
        if sum(part.file_size for part in archive.infolist() if "worksheets/" not in part.filename) > MAX_SHARED_BYTES:
            raise FileError(f"its text unpacks to over {MAX_SHARED_BYTES:,} bytes; save the sheet as CSV")
        package = Package(archive)
        file.seek(0)
        book = CalamineWorkbook.from_filelike(file)
        sheet, header = _choose_sheet(book, package, reading)
        extras = package.extras(sheet.name)
    if len(book.sheet_names) > 1 or header.number > 1:
        first = "header is on" if header.present else "rows start at"
        notify(f"reading the sheet {quoted(sheet.name)}, whose {first} row {header.number}")
    others = [f"the sheet {quoted(name)}" for name in book.sheet_names if name != sheet.name and not reading.sheet]
    left_out(notify, others + extras)

    def records() -> Iterator[Record]:
        for number, values in islice(sheet.rows(header.place), header.number + header.present - 1, None):
            if not isinstance(values, str):
                while values and values[-1] is None:
                    values.pop()
                header.names.extend([""] * (len(values) - len(header.names)))
            if values:
                yield number, values

    return Source(
        header.names, header.place, lambda: in_chunks(records(), header.names), unit="row", typed=True, grows=True
    )


class _Sheet:
    def __init__(self, book: CalamineWorkbook, package: Package, name: str) -> None:
        self.name, self.corrections = name, package.corrections(name)
        self.cells = book.get_sheet_by_name(name)

    def rows(self, place: tuple[int, ...] = ()) -> Iterator[Record]:
        """Every row from the first. A coordinate stays a number, whatever its format."""
        if self.cells.start is None:
            return
        margin = [None] * self.cells.start[1]
        for number, row in enumerate(self.cells.iter_rows(), 1):
            values = margin + [
                _number(value) if type(value) is float else None if value == "" else value for value in row
            ]
            unsaved = None
            for at, value in self.corrections.get(number, ()):
                values += [None] * (at + 1 - len(values))
                if isinstance(value, Unsaved):
                    unsaved = unsaved or value
                elif not (isinstance(value, Padded) and len(place) == 2 and at in place):
                    values[at] = value(values[at]) if callable(value) else str(value)
            yield number, unsaved if unsaved and place else values


def _number(value: float) -> int | Decimal:
    return int(value) if value.is_integer() and abs(value) < 1e15 else Decimal(repr(value))


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except FileError:
        raise
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        OSError,
        SyntaxError,
        LookupError,
        ValueError,
    ) as e:
        raise FileError(f"it is damaged, or not an xlsx workbook ({e})") from None


def _choose_sheet(book: CalamineWorkbook, package: Package, reading: Reading) -> tuple[_Sheet, Header]:
    """The sheet that was named, or else the only visible one with coordinates."""
    name, sheets = reading.sheet, [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    titles = ", ".join(quoted(sheet.name) for sheet in sheets)
    chosen = [
        s for s in sheets if (s.visible == SheetVisibleEnum.Visible if name is None else s.name.lower() == name.lower())
    ]
    if not chosen:
        raise FileError(f"it has no {'visible sheet' if name is None else f'sheet {name!r}'}; its sheets are {titles}")
    found: dict[str, Any] = {}
    reasons = []
    for sheet in (_Sheet(book, package, each.name) for each in chosen):
        try:
            header = find_header([Line(number, "", row) for number, row in islice(sheet.rows(), TOP_ROWS)], reading)
            while header.names and not header.names[-1] and len(header.names) > max(header.place) + 1:
                header.names.pop()
            found[sheet.name] = None if found else (sheet, header)
        except NoHeaderError as error:
            reasons.append(f"sheet {quoted(sheet.name)}: {error}")
    if not found:
        raise FileError(max(reasons, key=len))
    if len(found) > 1:
        raise FileError(f"the sheets {', '.join(map(quoted, found))} all have coordinates; choose one with --sheet")
    return next(iter(found.values()))  # type: ignore[no-any-return]
