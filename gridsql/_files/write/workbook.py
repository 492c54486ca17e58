"""Writes an xlsx workbook of one sheet, so that each value reads back as it was.

The XML is written here, a column at a time. XlsxWriter takes several times as long, and rounds a float to 16 digits.
"""

import datetime
import re
import zipfile
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import Any

from rich.cells import cell_len

from gridsql._files.columns import to_text
from gridsql.errors import LimitError

MAX_ROWS = 1_048_576
MAX_CHARACTERS = 32_767
"""What Excel holds in a sheet, and in a cell."""

# What XML cannot hold or would alter, and text that looks like the escape for it.
_ESCAPED = re.compile(r"[&<>\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
_EPOCH = datetime.datetime(1899, 12, 30)
_DAY = datetime.timedelta(days=1)

# A cell's style is its format's place in this list.
_FORMATS = ["General", "@", "yyyy-mm-dd", "yyyy-mm-dd h:mm:ss", "h:mm:ss", "[hh]:mm:ss", "0"]
_TEXT, _DATE, _TIMESTAMP, _TIME, _INTERVAL, _DECIMALS = range(1, 7)
_FORMATS += [f"0.{'0' * decimals}" for decimals in range(1, 31)]
# A file's own formats are numbered from 164.
_CODES = "".join(f'<numFmt numFmtId="{number}" formatCode="{code}"/>' for number, code in enumerate(_FORMATS[1:], 164))
_STYLES = "".join(f'<xf numFmtId="{n and 163 + n}" xfId="0" applyNumberFormat="1"/>' for n in range(len(_FORMATS)))

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_KINDS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_PARTS = {
    "[Content_Types].xml": f"""<Types xmlns="{_SCHEMAS}/package/2006/content-types">
        <Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
        <Default Extension="xml" ContentType="application/xml"/>
        <Override PartName="/xl/workbook.xml" ContentType="{_TYPE}.sheet.main+xml"/>
        <Override PartName="/xl/worksheets/sheet1.xml" ContentType="{_TYPE}.worksheet+xml"/>
        <Override PartName="/xl/styles.xml" ContentType="{_TYPE}.styles+xml"/></Types>""",
    "_rels/.rels": f"""<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">
        <Relationship Id="rId1" Type="{_KINDS}/officeDocument" Target="xl/workbook.xml"/></Relationships>""",
    "xl/_rels/workbook.xml.rels": f"""<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">
        <Relationship Id="rId1" Type="{_KINDS}/worksheet" Target="worksheets/sheet1.xml"/>
        <Relationship Id="rId2" Type="{_KINDS}/styles" Target="styles.xml"/></Relationships>""",
    "xl/workbook.xml": f"""<workbook {_MAIN} xmlns:r="{_KINDS}"><bookViews><workbookView/></bookViews>
        <sheets><sheet name="Sheet1" sheetId="1" r:id="rId1"/></sheets></workbook>""",
    "xl/styles.xml": f"""<styleSheet {_MAIN}>
        <numFmts>{_CODES}</numFmts>
        <fonts><font><sz val="11"/><name val="Calibri"/></font></fonts>
        <fills><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>
        <borders><border/></borders><cellStyleXfs><xf/></cellStyleXfs>
        <cellXfs>{_STYLES}</cellXfs>
        <cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>""",
}
_SHEET = f"""<worksheet {_MAIN}><sheetViews><sheetView workbookViewId="0">
    <pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>
    <cols>{{}}</cols><sheetData>"""
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'


def write_sheet(path: Path, names: Sequence[str], parts: Iterable[list[Sequence[Any]]]) -> None:
    """Each part is some rows, as columns."""
    parts = iter(parts)
    first: list[Sequence[Any]] = next(parts, [[] for _ in names])
    # A number that is wider than its column shows as ####.
    widths = (
        max(8, *(cell_len((to_text(value) or "")[:50]) for value in [name, *column[:200]])) + 3
        for name, column in zip(names, first, strict=True)
    )
    sizes = "".join(f'<col min="{n}" max="{n}" width="{width}" customWidth="1"/>' for n, width in enumerate(widths, 1))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=2) as archive:
        for name, content in _PARTS.items():
            archive.writestr(name, _DECLARATION + content)
        with archive.open("xl/worksheets/sheet1.xml", "w") as sheet:
            size, start = sheet.write((_DECLARATION + _SHEET.format(sizes)).encode()), 1
            header: list[Sequence[Any]] = [[name] for name in names]
            for columns in chain([header, first], parts):
                numbers = range(start, start := start + len(columns[0]))
                text = _rows(columns, numbers).encode() if start - 1 <= MAX_ROWS else None
                if text is None or (size := size + len(text)) > zipfile.ZIP64_LIMIT - 100:
                    limit = f"{MAX_ROWS:,} rows and 2 GB"
                    raise LimitError(f"a sheet holds at most {limit}; write CSV, GeoJSON or a GeoPackage")
                sheet.write(text)
            sheet.write(b"</sheetData></worksheet>")


def _rows(columns: Sequence[Sequence[Any]], numbers: range) -> str:
    pieces = [[f'<row r="{number}">' for number in numbers]]
    for at, column in enumerate(columns):
        name, cells = _letters(at), zip(numbers, column, strict=True)
        pieces.append(["" if value is None else f'<c r="{name}{row}"{_cell(value, row)}</c>' for row, value in cells])
    return "".join(chain.from_iterable(zip(*pieces, ["</row>"] * len(numbers), strict=True)))


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def _cell(value: Any, row: int) -> str:
    """What follows a cell's address, up to its closing tag."""
    if isinstance(value, str):
        return _text(value, row)
    if isinstance(value, bool):
        return f' t="b"><v>{value:d}</v>'
    if isinstance(value, int | float | Decimal):
        return _number(value) or _text(to_text(value) or "", row)
    if isinstance(value, datetime.timedelta):
        return f' s="{_INTERVAL}"><v>{value / _DAY}</v>'
    # A sheet has no time zones, and counts the days before March 1900 wrongly.
    if isinstance(value, datetime.time) and not value.tzinfo:
        return f' s="{_TIME}"><v>{(datetime.datetime.combine(_EPOCH, value) - _EPOCH) / _DAY}</v>'
    if (
        isinstance(value, datetime.date)
        and not getattr(value, "tzinfo", None)
        and (value.year, value.month) > (1900, 2)
    ):
        if isinstance(value, datetime.datetime):
            return f' s="{_TIMESTAMP}"><v>{(value - _EPOCH) / _DAY}</v>'
        return f' s="{_DATE}"><v>{(value - _EPOCH.date()).days}</v>'
    return _text(to_text(value) or "", row)


def _number(value: int | float | Decimal) -> str | None:
    """A cell that shows all of a number's digits, or None if a spreadsheet would round it."""
    text, size = str(value), abs(float(value) if isinstance(value, Decimal) else value)
    if not size < 10**15 or ((len(text) > 15 or "E" in text) and Decimal(repr(float(value))) != Decimal(text)):
        return None
    if size < 10**11 and (text[-1] != "0" or "." not in text):
        return f"><v>{text}</v>"
    decimals = -int(Decimal(text).as_tuple().exponent)
    return f' s="{_DECIMALS + max(0, min(decimals, 30))}"><v>{text}</v>'


def _text(text: str, row: int) -> str:
    if len(text) > MAX_CHARACTERS:
        raise LimitError(
            f"row {row:,} has a text of over {MAX_CHARACTERS:,} characters, which no sheet holds; write CSV"
        )
    # Formatted as text, it stays so when the cell is edited.
    style = f' s="{_TEXT}"' if text.startswith(("=", "#", "+", "-", "@")) or text.isdecimal() else ""
    return f'{style} t="inlineStr"><is><t xml:space="preserve">{_ESCAPED.sub(_escape, text)}</t></is>'


def _escape(match: re.Match[str]) -> str:
    return _ENTITIES.get(match[0]) or f"_x{ord(match[0]):04X}_"
