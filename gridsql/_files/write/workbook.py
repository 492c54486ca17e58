"""Writes an xlsx workbook of one sheet, a row at a time, so that each value reads back as it was."""

import datetime
import re
from collections.abc import Iterable, Sequence
from contextlib import closing
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.utils import get_column_letter
from rich.cells import cell_len

from gridsql._files.columns import to_text
from gridsql.errors import LimitError

MAX_ROWS = 1_048_576
MAX_CHARACTERS = 32_767
"""What Excel holds in a sheet, and in a cell."""

# What XML cannot hold or would alter, and text that looks like the escape for it.
_ESCAPED = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def write_sheet(path: Path, names: Sequence[str], parts: Iterable[list[Sequence[Any]]]) -> None:
    """Each part is some rows, as columns."""
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("Sheet1")
    sheet.freeze_panes = "A2"
    parts = iter(parts)
    first: list[Sequence[Any]] = next(parts, [[] for _ in names])
    # A number that is wider than its column shows as ####.
    for at, (name, column) in enumerate(zip(names, first, strict=True), 1):
        widest = max(cell_len((to_text(value) or "")[:50]) for value in [name, *column[:200]])
        sheet.column_dimensions[get_column_letter(at)].width = max(widest, 8) + 3
    rows = chain([names], (row for columns in chain([first], parts) for row in zip(*columns, strict=True)))
    with closing(sheet):
        for number, row in enumerate(rows, 1):
            if number > MAX_ROWS:
                raise LimitError(f"a sheet holds at most {MAX_ROWS:,} rows; write CSV, GeoJSON or a GeoPackage")
            sheet.append([_cell(sheet, value, number) for value in row])
    book.save(path)


def _cell(sheet: Any, value: Any, row: int) -> Any:
    if value is None or isinstance(value, bool) or (type(value) is int and abs(value) < 10**11):
        return value
    if isinstance(value, int | float | Decimal):
        return _number(sheet, Decimal(str(value))) or _text(sheet, to_text(value) or "", row)
    # A sheet has no time zones, and no year before 1900.
    fits = not getattr(value, "tzinfo", None) and getattr(value, "year", 1900) >= 1900
    if fits and isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return value
    return _text(sheet, to_text(value) or "", row)


def _number(sheet: Any, value: Decimal) -> Any:
    """A cell that shows all of a number's digits, or None if a spreadsheet would round it."""
    if abs(value) >= 10**15 or Decimal(repr(float(value))) != value:
        return None
    cell = WriteOnlyCell(sheet, str(value))
    cell.data_type = "n"
    _, digits, exponent = value.as_tuple()
    if abs(value) >= 10**11 or (int(exponent) < 0 and digits[-1] == 0):
        cell.number_format = f"0.{'0' * min(-int(exponent), 30)}".removesuffix(".")
    return cell


def _text(sheet: Any, text: str, row: int) -> Any:
    escaped = _ESCAPED.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
    if len(escaped) > MAX_CHARACTERS:
        raise LimitError(
            f"row {row:,} has a text of over {MAX_CHARACTERS:,} characters, which no sheet holds; write CSV"
        )
    if not text.startswith(("=", "#", "+", "-", "@")) and not text.isdecimal():
        return escaped
    cell = WriteOnlyCell(sheet, escaped)
    # Text, and formatted as text, so that it stays so when the cell is edited.
    cell.data_type, cell.number_format = "s", "@"
    return cell
