"""Finds a table's header row, below any titles, and the columns that say where each row is."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import groupby
from typing import Any, NamedTuple

from gridsql._files.read.coordinate_columns import column_option, find_pair, pair_options
from gridsql._files.read.place_values import is_angle, is_code, is_place, is_shape
from gridsql._files.source import FileError, Reading, quoted

MAX_TITLE_ROWS = 100
TOP_ROWS = MAX_TITLE_ROWS + 10
"""How many rows to look at: the titles, the header, and a few rows that show what the columns hold."""

_FRACTION = re.compile(r"\s*[-+−]?\d{1,3}[.,]\d+\s*")
# Digits alone could be anything, so a column of F9Grid cells or keys is known by its header.
_CODE_HEADER = re.compile(r"(code|cell|f9|f9.?cell|key|beidou.*|.*网格[编代]?码)(_\d+)?", re.IGNORECASE)


class Line(NamedTuple):
    """One of a file's first rows, as one separator splits it."""

    number: int
    separator: str
    cells: Sequence[Any]


class Header(NamedTuple):
    number: int
    """Its line or row, from 1. Where there is no header, that of the first row."""
    names: list[str]
    place: tuple[int, ...]
    separator: str
    present: bool = True


class NoHeaderError(FileError):
    """No row names the columns that say where a row is."""


def clean(header: object) -> str:
    """A header as it looks: on one line, without the spaces around it or invisible characters."""
    text = " ".join(str("" if header is None else header).split())
    if text.isascii() and text.isprintable():
        return text
    return "".join(c for c in unicodedata.normalize("NFC", text) if unicodedata.category(c) not in ("Cc", "Cf", "Cs"))


def find_header(lines: Sequence[Line], reading: Reading) -> Header:
    """Choose among the first rows, which come in order, each split by every separator that the file may have."""
    # The columns that `encode --zones` adds say where a row is only if no others do.
    zoned = next((line for line in lines if any(str(cell).startswith("zone_") for cell in line.cells)), None)
    if zoned and not (reading.lng or reading.lat or reading.geometry or reading.column):
        hidden = {at for at, cell in enumerate(zoned.cells) if str(cell).startswith("zone_")}
        table = [line for line in lines if line.separator == zoned.separator]
        own = [line._replace(cells=["-" if at in hidden else c for at, c in enumerate(line.cells)]) for line in table]
        with suppress(NoHeaderError):
            if (found := _find_header(own, reading)).number == zoned.number and found.present:
                return _header(zoned, found.place)
    return _find_header(lines, reading)


def find_column(headers: Sequence[str], text: str, option_name: str) -> int:
    """The column that an option names by its header, or by its number from 1."""
    names = [clean(header) for header in headers]
    if (column := _column(names, text, by_number=True)) is None:
        seen = ", ".join(map(quoted, names[:20])) + (", ..." if len(names) > 20 else "")
        raise FileError(f"it has no column {quoted(text)} for --{option_name}; it has {seen}")
    if names.count(names[column]) > 1 and not text.isdecimal():
        raise FileError(f"more than one column is named {quoted(text)}; give its number, counted from 1")
    return column


def _find_header(lines: Sequence[Line], reading: Reading) -> Header:
    single = reading.column if reading.codes else reading.geometry
    if single is not None and (reading.lng is not None or reading.lat is not None):
        raise FileError("give either --geometry, or --lng and --lat")
    given = [single] if reading.codes or single is not None else [reading.lng, reading.lat]
    if len(given) == 2 and given[0] is not None and given[0] == given[1]:
        raise FileError(f"--lng and --lat both name {quoted(given[0])}; a point in one column takes --geometry")
    numbers = tuple(int(text) - 1 for text in given if text is not None and re.fullmatch(r"[0-9]{1,6}", text))
    if -1 in numbers and not any("0" in map(clean, line.cells) for line in lines[:5]):
        raise FileError("columns are counted from 1, so there is no column 0")
    numbered = len(numbers) == len(given) and -1 not in numbers

    # A table of shapes may have their centres too.
    found = _by_values(lines, reading, is_shape) if reading.shapes and not any(given) else None
    if not found and not reading.no_header:
        # Numbers are headers only in a first row such as pandas writes, as any row of data may hold them.
        titled = [line for line in lines if line.number <= (1 if numbered else MAX_TITLE_ROWS + 1)]
        if len(given) == 2:
            found = _by_pair(titled, reading, numbered)
        elif single is not None:
            found = _by_name(titled, single)
    if not found and numbered:
        found = _by_number(lines, numbers, reading)
    if not found and not any(given):
        found = _by_values(lines, reading, is_code if reading.codes else is_place)
    if not found and reading.codes and single is None and not reading.no_header:
        found = _by_name(lines[:5], "code")  # Its rows will then say what is wrong with them.
    if not found and not any(given) and reading.datum and (added := _by_pair(lines, Reading(), numbered=False)):
        raise FileError(f"{quoted(added.names[added.place[0]])} is WGS 84 already; leave out --datum")
    if not found:
        raise NoHeaderError(_not_found(lines, reading, given))
    return found


def _header(line: Line, place: tuple[int, ...]) -> Header:
    return Header(line.number, ["" if cell is None else str(cell) for cell in line.cells], place, line.separator)


def _by_pair(lines: Sequence[Line], reading: Reading, numbered: bool) -> Header | None:
    best: tuple[Line, tuple[int, int] | FileError] | None = None
    for line in lines:
        if best and line.separator == best[0].separator and _is_data(line, best[1]):
            break
        names = [clean(cell) for cell in line.cells]
        lng, lat = (_column(names, text, by_number=not numbered) for text in (reading.lng, reading.lat))
        if (lng is None) != (reading.lng is None) or (lat is None) != (reading.lat is None):
            continue
        pair = find_pair(names, lng, lat, reading.datum)
        # A row of data may hold the very values that were given as headers, or words such as "Salon" and "Salat".
        if not pair or (_fractions(line) and (numbered or _is_data(line, pair))):
            continue
        # A title may mention "longitude, latitude" too, and the real header is then the next match.
        if not best or _filled(line) >= _filled(best[0]):
            best = line, pair
    if best is None:
        return None
    if isinstance(best[1], FileError):
        raise best[1]
    names = [clean(cell) for cell in best[0].cells]
    for text, column in zip((reading.lng, reading.lat), best[1], strict=True):
        if text and not text.isdecimal() and names.count(names[column]) > 1:
            raise FileError(f"more than one column is named {quoted(text)}; give its number, counted from 1")
    return _header(best[0], best[1])


def _by_name(lines: Sequence[Line], name: str) -> Header | None:
    """The widest split of the first row that has this header."""
    for _, splits in groupby(lines, key=lambda line: line.number):
        for line in sorted(splits, key=_filled, reverse=True):
            column = _column([clean(cell) for cell in line.cells], name, by_number=False)
            if column is not None and not any(is_place(cell) or is_code(cell) for cell in line.cells):
                return _header(line, (column,))
    return None


def _column(names: list[str], text: str | None, *, by_number: bool) -> int | None:
    if text is None:
        return None
    text = clean(text)
    if text in names:
        return names.index(text)
    if text.casefold() in (folded := [name.casefold() for name in names]):
        return folded.index(text.casefold())
    return int(text) - 1 if by_number and re.fullmatch(r"[0-9]{1,6}", text) and 0 < int(text) <= len(names) else None


def _by_number(lines: Sequence[Line], place: tuple[int, ...], reading: Reading) -> Header | None:
    """The separator is the one that puts places in those columns, and a row with words there is the header."""
    fits: Callable[[Any], bool] = is_angle if len(place) == 2 else _is_any_code if reading.codes else is_place

    def holds(line: Line) -> bool:
        return max(place) < len(line.cells) and all(fits(line.cells[column]) for column in place)

    table = max(_tables(lines), key=lambda table: sum(map(holds, table)), default=[])
    rows = [line for line in table if holds(line)]
    if not rows:
        return None
    above = [line for line in table if line.number < rows[0].number and max(place) < len(line.cells)]
    above = [line for line in above if reading.no_header or _filled(line) >= min(2, _filled(rows[0]))]
    for line in [] if reading.no_header else sorted(above, key=_filled, reverse=True):
        names = {clean(line.cells[column]) for column in place}
        if len(names - {""}) == len(place) and not _fractions(line) and not any(map(is_angle, names)):
            return _header(line, place)
    names_made = [f"column_{number + 1}" for number in range(max(len(line.cells) for line in rows))]
    return Header((above or rows)[0].number, names_made, place, rows[0].separator, present=False)


def _by_values(lines: Sequence[Line], reading: Reading, fits: Callable[[Any], bool]) -> Header | None:
    """The one column that holds whole points, shapes or codes."""
    name = "column" if reading.codes else "geometry"
    for table in _tables(lines):
        columns = _columns_of(table, fits)
        if reading.codes and not columns:
            named = {
                at for line in table for at, cell in enumerate(line.cells) if _CODE_HEADER.fullmatch(str(cell).strip())
            }
            columns = [column for column in _columns_of(table, _is_any_code) if column in named]
        if columns and (header := _by_number(table, (columns[0],), reading)):
            names = [clean(cell) for cell in header.names]
            choices = ", or ".join(column_option(name, names, column) for column in columns if column < len(names))
            if len(columns) > 1:
                raise FileError(f"more than one column could say where a row is; give {choices}")
            return header
    return None


def _columns_of(table: list[Line], fits: Callable[[Any], bool]) -> list[int]:
    """The columns in which most values fit, from the first one that does."""
    found = []
    for column in sorted({at for line in table for at, cell in enumerate(line.cells) if fits(cell)}):
        marks = [fits(line.cells[column]) for line in table if column < len(line.cells) and line.cells[column]]
        if 2 * sum(marks) >= len(marks) - marks.index(True):
            found.append(column)
    return found


def _tables(lines: Sequence[Line]) -> list[list[Line]]:
    """The rows by each separator that splits them, the steadiest first. A file of one column counts as commas."""
    ordered = sorted((line for line in lines if _filled(line)), key=lambda line: line.separator)
    tables = [list(table) for _, table in groupby(ordered, key=lambda line: line.separator)]

    def steadiness(table: list[Line]) -> tuple[int, bool]:
        widths = [len(line.cells) for line in table if len(line.cells) > 1]
        return max(map(widths.count, set(widths)), default=0), table[0].separator != ","

    usable = [table for table in tables if len(tables) == 1 or table[0].separator == "," or steadiness(table)[0]]
    return sorted(usable, key=steadiness, reverse=True)


def _is_any_code(value: Any) -> bool:
    return is_code(value) or bool(re.fullmatch(r"\s*(\d+|[A-V]\d\d([B-H]\d{6})?|.+[-~][0-7A-G]{2,})\s*", str(value)))


def _filled(line: Line) -> int:
    return sum(cell is not None and bool(str(cell).strip()) for cell in line.cells)


def _fractions(line: Line) -> list[int]:
    return [column for column, cell in enumerate(line.cells) if _FRACTION.fullmatch(str(cell))]


def _is_data(line: Line, pair: tuple[int, int] | FileError) -> bool:
    if isinstance(pair, FileError):
        return len(_fractions(line)) > 1
    return all(column < len(line.cells) and is_angle(line.cells[column]) for column in pair)


def _not_found(lines: Sequence[Line], reading: Reading, given: list[str | None]) -> str:
    tables = _tables(lines)
    if not tables:
        return "it is empty"
    table = tables[0]
    widest = max(table, key=_filled)
    seen = ", ".join(quoted(clean(cell)) for cell in widest.cells[:12]) + (", ..." if len(widest.cells) > 12 else "")
    options = "--column" if reading.codes else "--geometry" if len(given) == 1 else "--lng and --lat"
    if all(text and text.isdecimal() for text in given):
        kind = "codes" if reading.codes else "coordinates"
        return f"none of its first rows has {kind} in column {' and '.join(map(str, given))}; one of them has {seen}"
    first = next(line for line in table if 2 * _filled(line) > _filled(widest))
    limit = f"at most {MAX_TITLE_ROWS} rows may come above the header"
    long = lines[-1].number > MAX_TITLE_ROWS
    if first.number > MAX_TITLE_ROWS + 1 or (long and _header_is_late(lines)):
        return f"its header is not among its first {MAX_TITLE_ROWS + 1} rows, and {limit}; take out the titles"
    if len(given) == 2 and (reading.no_header or len(_fractions(first)) > 1):
        return f"it has no header: it starts with {seen}; give the columns' numbers, counted from 1{_example(table)}"
    kinds = ["code"] if reading.codes else ["geometry"] if len(given) == 1 else ["longitude", "latitude"]
    wanted = " and a ".join(quoted(text) if text else kind for text, kind in zip(given, kinds, strict=True))
    advice = f"name {'them' if len(given) == 2 else 'it'} with {options}"
    return f"no header row has a {wanted} column (found {seen}); {advice}" + (f"; {limit}" if long else "")


def _header_is_late(lines: Sequence[Line]) -> bool:
    late = [line for line in lines if line.number > MAX_TITLE_ROWS + 1]
    return all(_filled(line) < 2 for line in lines) or any(
        isinstance(find_pair([clean(cell) for cell in line.cells], None, None), tuple) for line in late
    )


def _example(table: list[Line]) -> str:
    """The options themselves, if just two columns hold fractions and their sizes show which is which."""
    rows = [line for line in table if _fractions(line)]
    columns = sorted({column for line in rows for column in _fractions(line)})
    wide = {at for line in rows for at in _fractions(line) if abs(float(_plain(line.cells[at]))) > 90}
    if len(columns) != 2 or len(wide) != 1:
        return ", with --lng and --lat"
    lng, lat = columns if columns[0] in wide else columns[::-1]
    return f", as in {pair_options([''] * (columns[1] + 1), lng, lat)}"


def _plain(fraction: Any) -> str:
    return str(fraction).replace(",", ".").replace("−", "-")
