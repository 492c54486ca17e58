"""Reads CSV, whichever character separates its fields."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, BinaryIO, TextIO

from gridsql._files.read.charsets import UNDECODABLE, as_text
from gridsql._files.read.headers import MAX_TITLE_ROWS, TOP_ROWS, Header, Line, find_header
from gridsql._files.read.place_values import is_angle, is_code, is_place
from gridsql._files.source import Chunk, FileError, Notify, Reading, Source, is_blank, unstorable

MAX_LINE = 16_000_000
"""The most characters in a line or a field. It bounds what an unclosed quote can swallow."""

BLOCK = 1 << 17
"""How many characters are read at a time."""

_SEPARATORS = ",;\t|，"


def open_delimited(file: BinaryIO, encoding: str, reading: Reading, notify: Notify) -> Source:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))
    with as_text(file, encoding) as text:
        top = [line[: MAX_LINE // MAX_TITLE_ROWS] for line in islice(_lines(text), TOP_ROWS)]
    header = find_header(list(_split_top(top, reading)), reading)
    titles = sum(bool(line.strip()) and not line.startswith("sep=") for line in top[: header.number - 1])
    if titles:
        first = "the header" if header.present else "the first row"
        notify(f"{first} is on line {header.number}; left out {titles} line{'s' * (titles > 1)} above it")
    # Spaces after a separator are part of the text, unless the header shows that they are this file's layout.
    spaced = f"{header.separator} " in re.sub(r'"[^"]*"', "", top[header.number - 1])
    if header.present and not spaced:
        written = next(csv.reader(top[header.number - 1 :], delimiter=header.separator))
        header = header._replace(names=written) if list(map(str.lstrip, written)) == header.names else header
    above = header.number - 1 + header.present * (1 + len(re.findall(r"\r\n?|\n", ",".join(header.names))))

    def chunks() -> Iterator[Chunk]:
        with as_text(file, encoding) as text:
            deque(islice(_lines(text), above), maxlen=0)
            yield from _Parser(text, header, above, spaced, reading.multiline)

    return Source(header.names, header.place, chunks, unit="line", typed=False)


def _lines(text: TextIO) -> Iterator[str]:
    while line := text.readline(MAX_LINE):
        if len(line) == MAX_LINE:
            raise FileError(f"a line is longer than {MAX_LINE:,} characters")
        yield line


def _split_top(top: list[str], reading: Reading) -> Iterator[Line]:
    """The first lines by every separator, or by the one that Excel's `sep=` names."""
    declared = re.match(r'"?sep=([^"\r\n])', top[0], re.IGNORECASE) if top else None
    for start in range(bool(declared), len(top)):
        # Each line is a fresh start, so that a stray quote in a title hides nothing.
        for separator in declared[1] if declared else _SEPARATORS:
            cells = next(csv.reader(top[start:], delimiter=separator, skipinitialspace=True))
            if separator == ";" and any(re.search(r"\bSRID=\d+$", cell) for cell in cells):
                continue  # That semicolon is part of PostGIS's WKT.
            stray = separator == "\t" and any("\t" in cell for cell in cells)
            yield Line(
                start + 1, separator, _split(top[start], separator) if stray or reading.multiline is False else cells
            )


def _split(line: str, separator: str) -> list[str]:
    """The fields of one line, in which a quote is text unless it properly encloses a whole field."""
    mark = re.escape(separator)
    fields = re.finditer(rf'(?:"((?:[^"]|"")*+)"|([^{mark}]*)){mark}', line.rstrip("\r\n") + separator)
    return [field[2] if field[1] is None else field[1].replace('""', '"') for field in fields]


class _Parser:
    """The rows below the header, a block at a time."""

    def __init__(self, text: TextIO, header: Header, above: int, spaced: bool, multiline: bool | None) -> None:
        self.text, self.header, self.done, self.spaced, self.multiline = text, header, above, spaced, multiline
        self.width, self.tabs = len(header.names), header.separator == "\t"
        self.lines: list[str] = []
        self.at = 0
        """The first of `lines` that is not yet read."""

    def __iter__(self) -> Iterator[Chunk]:
        # A stray quote may have had lines read ahead.
        while block := "".join(self.lines[self.at :]) + self.text.read(BLOCK):
            self.lines, self.at = [], 0
            block += next(_lines(self.text), "")
            storable = "\0" not in block and UNDECODABLE not in block
            yield (storable and self._split_block(block)) or self._parse_block(block, storable)

    def _split_block(self, block: str) -> Chunk | None:
        """`_parse_block` for whole rows with no quotes, as most are. It saves a list for each row."""
        separator, step = self.header.separator, self.width + 1
        if "\r" in block:
            block = block.replace("\r\n", "\n")
        if self.spaced or '"' in block or "\r" in block or not block.endswith("\n"):
            return None
        # Each line's end becomes a field, which must then follow every `width` others.
        count, cells = block.count("\n"), block.replace("\n", f"{separator}\n{separator}").split(separator)
        if len(cells) != count * step + 1 or cells[self.width :: step] != ["\n"] * count:
            return None
        self.done += count
        return Chunk(range(self.done - count + 1, self.done + 1), [cells[at:-1:step] for at in range(self.width)])

    def _parse_block(self, block: str, storable: bool) -> Chunk:
        self.lines = io.StringIO(block, newline="").readlines()
        numbers: list[int] = []
        cells: list[str] = []
        refused, short, end = [], 0, len(self.lines)
        while self.at < end:
            numbers += self._whole_lines(cells) if storable else ()
            if self.at >= end:
                break
            number, row = self.done + 1, self._row()
            if isinstance(row, str):
                refused.append((number, row))
            elif is_blank(row):
                continue
            elif reason := self._too_wide(row) or unstorable("".join(row)):
                refused.append((number, reason))
            else:
                short += any(self.header.names[len(row) :])
                numbers.append(number)
                cells += row[: self.width] + [""] * (self.width - len(row))
        return Chunk(numbers, [cells[at :: self.width] for at in range(self.width)], refused, short)

    def _whole_lines(self, cells: list[str]) -> range:
        """Add the fields of the next lines for as long as each is one whole row, and return their numbers."""
        rest = map(self.lines.__getitem__, range(self.at, len(self.lines)))
        reader, count, width = self._reader(rest), 0, self.width
        with suppress(csv.Error):
            for row in reader:
                if len(row) != width or reader.line_num != count + 1:
                    break
                cells += row
                count += 1
        self.at += count
        self.done += count
        return range(self.done - count + 1, self.done + 1)

    def _reader(self, lines: Iterator[str]) -> Any:
        return csv.reader(lines, delimiter=self.header.separator, skipinitialspace=self.spaced, strict=True)

    def _row(self) -> list[str] | str:
        """The next row, however many lines it has, or else why it cannot be read."""
        taken: list[str] = []
        cells: list[str] | None
        try:
            cells = next(self._reader(self._take(taken)))
        except csv.Error as error:
            cells, unclosed = None, len(taken) > 1 or "expected after" not in str(error)
        guessing = self.tabs and not self.multiline
        if cells is not None and len(taken) == 1:
            cells = self._fields(taken[0]) if guessing and len(cells) < self.width and '"' in taken[0] else cells
        elif self.multiline is False or (guessing and (cells is None or self._swallows(taken))):
            taken, cells = taken[:1], self._fields(taken[0])
        elif cells is None and unclosed:
            # Past its own line, a stray quote has swallowed other rows, and nothing says where they begin.
            raise FileError(
                f"line {self.done + 1}: a quote opens a field and is not closed properly;"
                " if each line is one row, give --no-multiline"
            )
        elif cells is not None and not self.multiline and self._swallows(taken):
            raise FileError(
                f"line {self.done + 1}: a quote opens a field that ends on line {self.done + len(taken)}, but these"
                " lines look like rows; give --no-multiline if they are, or --multiline if they are one"
            )
        self.at += len(taken)
        self.done += len(taken)
        if cells is None:
            return 'a field goes on after its closing quote; write "" inside a quoted field, or give --no-multiline'
        return cells

    def _take(self, taken: list[str]) -> Iterator[str]:
        """The lines that come next. It stops where a quote is known to be stray, so that few are read twice."""
        while True:
            if self.at + len(taken) == len(self.lines):
                self.lines += islice(_lines(self.text), 1)
            if self.at + len(taken) == len(self.lines):
                return
            taken.append(self.lines[self.at + len(taken)])
            yield taken[-1]
            if self.multiline is False or (self.tabs and not self.multiline and self._swallows(taken)):
                return

    def _swallows(self, lines: list[str]) -> bool:
        """Whether the lines of one record look like rows of their own."""
        if len(lines) < 2 or not self._is_row(lines[-1]):
            return False
        return self._is_row(lines[0]) or len(self._fields(lines[0])) == self.width

    def _fields(self, line: str) -> list[str]:
        """A line as a row of its own. Two stray quotes in it may hide a separator between them."""
        separator = self.header.separator
        cells, plain = _split(line, separator), line.rstrip("\r\n").split(separator)
        return [_split(field, separator)[0] for field in plain] if len(cells) < len(plain) == self.width else cells

    def _is_row(self, line: str) -> bool:
        cells, place = self._fields(line), self.header.place
        if self.tabs and len(cells) == self.width > 1:
            return True
        if not max(place) < len(cells) <= self.width:
            return False
        return all(
            is_angle(cells[at]) if len(place) == 2 else is_place(cells[at]) or is_code(cells[at]) for at in place
        )

    def _too_wide(self, cells: list[str]) -> str | None:
        if not any(cell.strip() for cell in cells[self.width :]):
            return None
        other = "the header has" if self.header.present else "the first rows have"
        return f"it has {len(cells)} fields and {other} {self.width}; a field that holds the separator needs quotes"
