"""What every reader gives the loader, and the errors of reading."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

from gridsql.errors import GridError

MAX_COLUMNS = 1_596
"""PostgreSQL's 1,600, less the four that a load adds."""

Notify: TypeAlias = Callable[[str], None]

Record: TypeAlias = tuple[int, list[Any] | str]
"""Where a row is in the file, and its values or else the reason why it could not be read."""


class FileError(GridError):
    """A file, or a row of one, that cannot be read. The message says where and why."""


@dataclass
class Source:
    """A file of points, which can be read more than once."""

    headers: list[str]
    """The columns. It may grow during the first reading, where the format names them row by row."""
    lng: int
    lat: int
    records: Callable[[], Iterator[Record]]
    unit: str
    """What the number of a record counts: lines, rows or features."""
    typed: bool
    """Whether the format tells numbers from text. If not, every value is a string."""


def quoted(value: object) -> str:
    """A value from a file, short enough for a message."""
    text = str(value)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise FileError(f"it has more than {MAX_COLUMNS:,} columns, the most that fit in a table beside ours")
