"""Reads one sheet of an xlsx workbook, a row at a time."""

import datetime
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import islice
from typing import Any, BinaryIO

import openpyxl
from openpyxl.cell.read_only import EMPTY_CELL
from openpyxl.styles.numbers import is_datetime
from openpyxl.utils.escape import unescape

from gridsql._files.read.headers import TOP_ROWS, Header, Line, NoHeaderError, find_header
from gridsql._files.source import FileError, Notify, Reading, Record, Source, in_chunks, quoted

MAX_SHARED_BYTES = 1_000_000_000
"""Sheets are streamed, but the other parts of a workbook, chiefly its distinct strings, are held in memory."""

# A format such as 00000 or 000-0000, which is how a spreadsheet shows a postcode that it holds as a number.
_PADDED = re.compile(r"0+(?:[- ]0+)*")


def open_workbook(file: BinaryIO, reading: Reading, notify: Notify) -> Source:
    with _reading(), zipfile.ZipFile(file) as archive:
        if "xl/workbook.bin" in archive.namelist():
            raise FileError("it is an xlsb workbook; save it as xlsx or CSV")
        if sum(part.file_size for part in archive.infolist() if "worksheets/" not in part.filename) > MAX_SHARED_BYTES:
            raise FileError(f"its text unpacks to over {MAX_SHARED_BYTES:,} bytes; save the sheet as CSV")
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        worksheet, header = _choose_sheet(book.worksheets, reading)
    if len(book.worksheets) > 1 or header.number > 1:
        first = "header is on" if header.present else "rows start at"
        notify(f"reading the sheet {quoted(worksheet.title)}, whose {first} row {header.number}")
    start = header.number + header.present

    def records() -> Iterator[Record]:
        formulas = _formula_rows(file, worksheet.title)
        with _reading():
            for number, cells in enumerate(worksheet.iter_rows(min_row=start), start):
                if unsaved := _unsaved_formula(number, cells, formulas):
                    yield number, f"cell {unsaved} has a formula with no saved result; open the workbook and save it"
                    continue
                values = [
                    _value(cell, len(header.place) == 2 and index in header.place) for index, cell in enumerate(cells)
                ]
                while values and values[-1] is None:
                    values.pop()
                header.names.extend([""] * (len(values) - len(header.names)))
                if values:
                    yield number, values

    return Source(
        header.names, header.place, lambda: in_chunks(records(), header.names), unit="row", typed=True, grows=True
    )


@contextmanager
def _reading() -> Iterator[None]:
    """Name the cause when the workbook is damaged, and silence openpyxl's warnings about parts that hold no data."""
    warnings.filterwarnings("ignore", module="openpyxl")
    try:
        yield
    except FileError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        OSError,
        SyntaxError,
        LookupError,
        ValueError,
        TypeError,
    ) as error:
        raise FileError(f"it is damaged, or not an xlsx workbook ({error})") from None


def _choose_sheet(sheets: list[Any], reading: Reading) -> tuple[Any, Header]:
    """The sheet that was named, or else the only visible one with coordinates."""
    name = reading.sheet
    titles = ", ".join(quoted(sheet.title) for sheet in sheets)
    chosen = [s for s in sheets if (s.sheet_state == "visible" if name is None else s.title.lower() == name.lower())]
    if not chosen:
        raise FileError(f"it has no {'visible sheet' if name is None else f'sheet {name!r}'}; its sheets are {titles}")
    found, reasons = [], []
    for sheet in chosen:
        sheet.reset_dimensions()  # Some programs write a wrong size, and rows beyond it would be lost.
        top = islice(sheet.iter_rows(values_only=True), TOP_ROWS)
        try:
            found.append((sheet, find_header([Line(number, "", row) for number, row in enumerate(top, 1)], reading)))
        except NoHeaderError as error:
            reasons.append(f"sheet {quoted(sheet.title)}: {error}")
    if not found:
        raise FileError(max(reasons, key=len))
    if len(found) > 1:
        titles = ", ".join(quoted(sheet.title) for sheet, _ in found)
        raise FileError(f"the sheets {titles} all have coordinates; choose one with --sheet")
    return found[0]


def _formula_rows(file: BinaryIO, title: str) -> Iterator[tuple[int, tuple[Any, ...]]]:
    """The sheet again, with formulas for results. Nothing is read until a row is asked for."""
    sheet: Any = openpyxl.load_workbook(file, read_only=True, keep_links=False)[title]
    sheet.reset_dimensions()
    yield from enumerate(sheet.iter_rows(), 1)


def _unsaved_formula(
    number: int, cells: tuple[Any, ...], formulas: Iterator[tuple[int, tuple[Any, ...]]]
) -> str | None:
    """A program that writes a formula seldom computes it, and its result then reads like a formatted empty cell."""
    blanks = [cell for cell in cells if cell.value is None and cell.data_type == "n" and cell is not EMPTY_CELL]
    row = next(row for at, row in formulas if at == number) if blanks else ()
    return next((cell.coordinate for cell in blanks if row[cell.column - 1].data_type == "f"), None)


def _value(cell: Any, coordinate: bool) -> Any:
    value = cell.value
    if isinstance(value, str):
        return unescape(value) or None
    if isinstance(value, datetime.datetime):
        # A spreadsheet has no type for a date alone; only the format says that the midnight means nothing.
        whole_day = value.time() == datetime.time() and is_datetime(cell.number_format.lower()) == "date"
        return value.date() if whole_day else value
    if coordinate or type(value) not in (int, float):
        return value
    if isinstance(value, float) and not (value.is_integer() and abs(value) < 1e15):
        return Decimal(repr(value))
    layout = re.sub(r'[\\"]|;.*|\[[^]]*]', "", cell.number_format or "")
    if value >= 0 and len(layout) > 1 and _PADDED.fullmatch(layout):
        return _pad(int(value), layout)
    return int(value)


def _pad(number: int, layout: str) -> str:
    """Fill the layout's zeros with the number's digits, from the right."""
    digits = list(str(number).zfill(layout.count("0")))
    filled = [digits.pop() if mark == "0" else mark for mark in reversed(layout)]
    return "".join(digits + filled[::-1])
