"""What every reader is told and gives back, and the errors of reading."""

import re
import shlex
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from gridsql.datums import Datum
from gridsql.errors import GridError

MAX_COLUMNS = 1_596
"""PostgreSQL's 1,600, less the four that a load adds."""

CHUNK_ROWS = 5_000
CHUNK_CHARACTERS = 4_000_000
"""A chunk ends at whichever comes first, so that memory stays flat for wide rows too."""

UNSTORABLE = re.compile("[\0\ud800-\udfff]")
# What an empty row may hold: spaces, a repeated byte-order mark, and the NULs or Ctrl-Z that pad a file's end.
_BLANK = re.compile(r"[\s\0\x1a\ufeff]*")

Notify: TypeAlias = Callable[[str], None]
Stage: TypeAlias = Callable[[str, int | None], AbstractContextManager[Callable[[int], None]]]
"""Shows a stage of the work, given its name and its count of rows, and yields what to call as rows are done."""

Order: TypeAlias = Literal["lnglat", "latlng"]

Record: TypeAlias = tuple[int, list[Any] | str]
"""Where a row is in the file, and its values or else the reason why it could not be read."""


class FileError(GridError):
    """A file, or a row of one, that cannot be read. The message says where and why."""


@dataclass(frozen=True)
class Reading:
    """How to read a file. Each field is the option of that name."""

    lng: str | None = None
    lat: str | None = None
    geometry: str | None = None
    order: Order | None = None
    datum: Datum | None = None
    encoding: str | None = None
    sheet: str | None = None
    layer: str | None = None
    no_header: bool = False
    multiline: bool | None = None
    skip_bad: bool = False
    keep_bad: bool = False
    null: Sequence[str] = ()
    shapes: bool = False
    column: str | None = None
    codes: bool = False
    """Whether a row's place is a code, in `column`, and not coordinates. The command says so, and no option."""


class Chunk(NamedTuple):
    """Some rows, as one column for each header."""

    numbers: Sequence[int]
    columns: list[Sequence[Any]]
    refused: Sequence[tuple[int, str]] = ()
    """The rows among them that could not be read, and why."""
    short: int = 0
    """How many lacked some fields, which are now empty."""


@dataclass
class Source:
    """A file of rows, which can be read more than once."""

    headers: list[str]
    place: tuple[int, ...]
    """The columns of longitude and latitude, or the one column that says where a row is."""
    chunks: Callable[[], Iterator[Chunk]]
    unit: str
    """What the number of a record counts: lines, rows, records or features."""
    typed: bool
    """Whether the format tells numbers from text. If not, every value is a string."""
    grows: bool = False
    """Whether the first reading may add to `headers`, as the format names its columns row by row."""

    @property
    def of_features(self) -> bool:
        """Whether the first column is each feature's geometry, which is not among the user's own columns."""
        return self.unit == "feature"


def in_chunks(records: Iterable[Record], headers: list[str]) -> Iterator[Chunk]:
    """The records of a typed file. `headers` may grow meanwhile."""
    numbers: list[int] = []
    rows: list[list[Any]] = []
    refused: list[tuple[int, str]] = []
    size = 0

    def chunk() -> Chunk:
        padded = (row + [None] * (len(headers) - len(row)) for row in rows)
        return Chunk(numbers, list(zip(*padded, strict=True)) or [() for _ in headers], refused)

    for number, values in records:
        text = "".join([value for value in values if type(value) is str])
        if reason := values if isinstance(values, str) else unstorable(text):
            refused.append((number, reason))
        else:
            numbers.append(number)
            rows.append(list(values))
        # A nested value, such as a polygon, is taken to be large: measuring it would cost as much as reading it.
        kinds = list(map(type, values))
        size += len(text) + 50 * len(kinds) + 20_000 * (kinds.count(dict) + kinds.count(list))
        if len(rows) == CHUNK_ROWS or size > CHUNK_CHARACTERS:
            yield chunk()
            numbers, rows, refused, size = [], [], [], 0
    if rows or refused:
        yield chunk()


def is_blank(values: Iterable[Any]) -> bool:
    return all(value is None or (isinstance(value, str) and _BLANK.fullmatch(value)) for value in values)


def unstorable(text: str) -> str | None:
    """Why a row with this text cannot be kept, if it cannot."""
    if text.isprintable() or not (match := UNSTORABLE.search(text)):
        return None
    if match[0] == "\0":
        return "it holds a NUL character, which PostgreSQL cannot store"
    return "it holds bytes that are not valid in the file's encoding; mend them, or give --encoding"


def left_out(notify: Notify, things: Sequence[str]) -> None:
    """Name what a file holds and no row keeps."""
    if things:
        notify(f"left out {', '.join(things[:10])}{f', and {len(things) - 10:,} more' if things[10:] else ''}")


def quoted(value: object) -> str:
    """A value from a file, short enough for a message."""
    text = str(value)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def option(name: str, value: object) -> str:
    """An option as it can be pasted into a shell."""
    text = str(value)
    return f"--{name} {text if text.replace('_', '').isalnum() else shlex.quote(text)}"


def check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise FileError(f"it has more than {MAX_COLUMNS:,} columns, the most that fit in a table beside ours")
