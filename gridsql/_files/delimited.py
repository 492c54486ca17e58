"""Reads CSV, whichever character separates its fields."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from typing import BinaryIO, TextIO

from gridsql._files.encoding import as_text
from gridsql._files.headers import MAX_TITLE_ROWS, Header, Wanted, find_header
from gridsql._files.source import FileError, Notify, Record, Source

MAX_LINE = 16_000_000
"""The most characters in a line or a field. It bounds what an unclosed quote can swallow."""

_SEPARATORS = ",;\t|，"


def open_delimited(file: BinaryIO, encoding: str, wanted: Wanted, notify: Notify) -> Source:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))
    with as_text(file, encoding) as text:
        top = [line[: MAX_LINE // MAX_TITLE_ROWS] for line in islice(_lines(text), MAX_TITLE_ROWS + 10)]
    header = _find_header(top, wanted)
    if titles := sum(bool(line.strip()) and not line.startswith("sep=") for line in top[: header.number - 1]):
        notify(f"the header is on line {header.number}; left out {titles} line{'s' * (titles > 1)} above it")
    # Spaces after a separator are part of the text, unless the header shows that they are this file's layout.
    spaced = f"{header.separator} " in re.sub(r'"[^"]*"', "", top[header.number - 1])

    def records() -> Iterator[Record]:
        with as_text(file, encoding) as text:
            yield from _records(islice(_lines(text), header.number - 1, None), header, spaced)

    return Source(header.names, header.lng, header.lat, records, unit="line", typed=False)


def _lines(text: TextIO) -> Iterator[str]:
    while line := text.readline(MAX_LINE):
        if len(line) == MAX_LINE:
            raise FileError(f"a line is longer than {MAX_LINE:,} characters")
        yield line


def _find_header(top: list[str], wanted: Wanted) -> Header:
    """The separator is the one that splits some line into both coordinates' headers, or that Excel's `sep=` names."""
    declared = re.match(r'"?sep=([^"\r\n])', top[0], re.IGNORECASE) if top else None

    def rows() -> Iterator[tuple[int, str, list[str]]]:
        for start in range(bool(declared), min(len(top), MAX_TITLE_ROWS + 1)):
            # Each line is a fresh start, so that a stray quote in a title hides nothing.
            for separator in declared[1] if declared else _SEPARATORS:
                cells = next(csv.reader(top[start:], delimiter=separator, skipinitialspace=True))
                yield start + 1, separator, cells

    return find_header(rows(), wanted)


def _records(lines: Iterator[str], header: Header, spaced: bool) -> Iterator[Record]:
    above, width = header.number - 1, len(header.names)
    read = csv.reader(lines, delimiter=header.separator, skipinitialspace=True)
    next(read)
    above += read.line_num
    reader = csv.reader(lines, delimiter=header.separator, skipinitialspace=spaced, strict=True)
    line = above + 1
    while True:
        try:
            for cells in reader:
                if len(cells) > width:
                    yield line, _trim(cells, width)
                else:
                    yield line, cells
                line = above + reader.line_num + 1
            return
        except csv.Error as error:
            # Past its own line, a stray quote has swallowed other rows, and nothing says where they begin.
            if above + reader.line_num > line or "expected after" not in str(error):
                raise FileError(f"line {line}: a quote opens a field and is not closed properly") from None
            yield line, 'a field goes on after its closing quote; a quote inside a quoted field is written ""'
            line += 1


def _trim(cells: list[str], width: int) -> list[str] | str:
    if any(cell.strip() for cell in cells[width:]):
        return f"it has {len(cells)} fields and the header has {width}; a field that holds the separator needs quotes"
    return cells[:width]
