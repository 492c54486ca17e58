"""Finds the cells of a sheet that calamine gets wrong.

It reads an error and a formula with no result as empty, a postcode without its zeros, a midnight as a date alone, and
a date before 1900 as a time.
"""

import datetime
import posixpath
import re
from collections import defaultdict
from functools import lru_cache, partial
from typing import Any
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from gridsql._files.source import FileError, quoted

MAX_CELLS = 50_000_000
"""Calamine holds the whole rectangle from the first value to the last, at 32 bytes a cell."""

# A format such as 00000 or 000-0000, which is how a spreadsheet shows a postcode that it holds as a number.
_PADDED = re.compile(r"0+(?:[- ]0+)*")
_BUILT_IN = {**dict.fromkeys(("14", "15", "16", "17"), "yd"), "22": "ydh"}
_EXTRAS = {"comments": "its comments", "hyperlink": "the addresses of its links", "drawing": "its pictures and charts"}


class Padded(str):
    """A number as its format shows it."""


class Unsaved(str):
    """Why a row with a formula cannot be read."""


class Package:
    def __init__(self, archive: ZipFile) -> None:
        self.archive, self.parts = archive, {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        main = next(path for _, kind, path in self._relations("") if kind == "officeDocument")
        book, relations = self._xml(main), self._relations(main)
        paths = {key: path for key, _, path in relations}
        self.sheets = {
            sheet.get("name"): next((paths.get(value) for key, value in sheet.items() if key.endswith("}id")), None)
            for sheet in book.iterfind("{*}sheets/{*}sheet")
        }
        in_1904 = any(each.get("date1904") in ("1", "true") for each in book.iterfind("{*}workbookPr"))
        self.epoch = datetime.datetime(1904, 1, 1) if in_1904 else datetime.datetime(1899, 12, 30)
        styles = self._xml(next((path for _, kind, path in relations if kind == "styles"), ""))
        codes = _BUILT_IN | {
            each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind(".//{*}numFmt")
        }
        self.padded: dict[str, str] = {}
        self.dates: dict[str, bool] = {}
        """For each style of a date, whether it shows a time too."""
        for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
            code = re.sub(r";.*|\[[^]]*]", "", codes.get(style.get("numFmtId"), ""))
            bare = re.sub(r'"[^"]*"|\\.', "", code).lower()
            if len(layout := re.sub(r'[\\"]', "", code)) > 1 and _PADDED.fullmatch(layout):
                self.padded[str(number)] = layout
            elif re.search("[yd]", bare):
                self.dates[str(number)] = bool(re.search("[hs]", bare))

    def _xml(self, path: str) -> Element:
        return fromstring(self.archive.read(self.parts[path.lower()])) if path.lower() in self.parts else Element("")

    def _relations(self, path: str) -> list[tuple[str, str, str]]:
        """The id, kind and path of each part that one refers to."""
        folder, name = posixpath.split(path)
        found = [each.attrib for each in self._xml(posixpath.join(folder, "_rels", f"{name}.rels"))]
        paths = (posixpath.normpath(posixpath.join(folder, each.get("Target", ""))).lstrip("/") for each in found)
        return [(each["Id"], posixpath.basename(each["Type"]), path) for each, path in zip(found, paths, strict=True)]

    def extras(self, sheet: str) -> list[str]:
        """What a sheet holds beside its cells."""
        kinds = {kind for _, kind, _ in self._relations(self.sheets[sheet] or "")}
        return [words for kind, words in _EXTRAS.items() if kind in kinds]

    def corrections(self, sheet: str) -> dict[int, list[tuple[int, Any]]]:
        """For each row, some columns and their text, or a function of what calamine read. It refuses a vast sheet."""
        part = self.parts[(self.sheets[sheet] or "").lower()]
        found: dict[int, list[tuple[int, Any]]] = defaultdict(list)
        if not self._may_have_any(part):
            return found
        number = height = width = 0
        with self.archive.open(part) as stream:
            for _, row in iterparse(stream):
                if not row.tag.endswith("}row"):
                    continue
                number, at, space = int(row.get("r") or number + 1), -1, row.tag[:-3]
                for cell in row:
                    at = _column(name.rstrip("0123456789")) if (name := cell.get("r")) else at + 1
                    if len(cell):
                        height, width = max(height, number), max(width, at + 1)
                        if (correction := self._correction(cell, space)) is not None:
                            found[number].append((at, correction))
                row.clear()
        if height * width > MAX_CELLS:
            raise FileError(
                f"the values of sheet {quoted(sheet)} span {height:,} rows and {width:,} columns, over the limit of"
                f" {MAX_CELLS:,} cells; delete any stray cell, or save the sheet as CSV"
            )
        return found

    def _may_have_any(self, part: str) -> bool:
        """A search of the bytes, which saves parsing most sheets twice."""
        styles = "|".join([*self.padded, *(style for style, timed in self.dates.items() if timed)]) or "none"
        marks = [
            re.compile(mark.encode())
            for mark in (
                r"""t=["']e["']""",
                r"""f(?<=[<:]f)(?=[ >/])[^>]*+(?:(?<=/)>|>[^<]*+</[^>]*+>)\s*+(?!<(?:\w+:)?v>[^<])""",
                rf"""s=["'](?:{styles})["']""",
                rf"""s=["'](?:{"|".join(self.dates) or "none"})["'][^>]*+>[^v]*+v>-""",
                # Short of column AW and of row 1,000,000, no sheet is vast.
                r"""r=["'](?:[A-Z]{3}|[B-Z][A-Z]|A[W-Z]|[A-Z]*+\d{7})""",
            )
        ]
        with self.archive.open(part) as stream:
            tail = b""
            while block := stream.read(1 << 20):
                if any(mark.search(tail + block) for mark in marks):
                    return True
                tail = block[-10_000:]
        return False

    def _correction(self, cell: Element, space: str) -> Any:
        kind, style, text = cell.get("t", "n"), cell.get("s", "0"), cell.findtext(f"{space}v")
        if kind == "e":
            return text
        if kind != "n":
            return None
        if not text:
            formula = cell.find(f"{space}f") is not None
            cure = "has a formula with no saved result; open the workbook and save it"
            return Unsaved(f"cell {cell.get('r', 'of it')} {cure}") if formula else None
        if style in self.padded and (number := float(text)).is_integer() and 0 <= number < 1e15:
            return _pad(int(number), self.padded[style])
        if style in self.dates and -690_000 < (days := float(text)) < 0:
            moment = self.epoch + datetime.timedelta(milliseconds=round(days * 86_400_000))
            return partial(_instead, moment if self.dates[style] or days % 1 else moment.date())
        return _with_midnight if self.dates.get(style) and float(text).is_integer() else None


def _instead(right: Any, _: Any) -> Any:
    return right


def _with_midnight(value: Any) -> Any:
    return datetime.datetime.combine(value, datetime.time()) if type(value) is datetime.date else value


@lru_cache(maxsize=20_000)
def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters.upper()))) - 1


def _pad(number: int, layout: str) -> Padded:
    """Fill the layout's zeros with the number's digits, from the right."""
    digits = list(str(number).zfill(layout.count("0")))
    filled = [digits.pop() if mark == "0" else mark for mark in reversed(layout)]
    return Padded("".join(digits + filled[::-1]))
