"""Plans a load: it checks every row, and gives the file's columns their names and types in a table."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import count

from gridsql._files.columns import NULL_MARKS, Profile, is_identifier, kind_of
from gridsql._files.database.volumes import Volumes
from gridsql._files.locate.points import Points
from gridsql._files.locate.rows import BadRows
from gridsql._files.locate.shapes import Shapes
from gridsql._files.locate.survey import profile_columns
from gridsql._files.read.headers import clean
from gridsql._files.source import FileError, Notify, check_width, option, quoted
from gridsql._pg.names import NAME_BYTES, cut

POINT_COLUMNS = ("lng", "lat", "cell", "code")
SHAPE_COLUMNS = ("gid", "geom")
"""What a load adds to a new table."""

_SYSTEM = ("tableoid", "xmin", "cmin", "xmax", "cmax", "ctid")


@dataclass(frozen=True)
class FileColumn:
    index: int
    header: str
    name: str
    kind: str
    odd_one: str | None = None
    null_marks: Collection[str] = ()


@dataclass(frozen=True)
class Survey:
    points: Points
    columns: list[FileColumn]
    rows: int
    """How many are good."""


def survey(points: Points, bad_rows: BadRows, advance: Callable[[int], None], *, all_text: bool) -> Survey:
    check_width(sum(map(bool, points.source.headers)) - 2)
    profiles, rows = profile_columns(points, bad_rows, advance)
    if not rows:
        raise FileError("it has no row with a valid point" if bad_rows.skipped else "it has no rows to load")
    return Survey(points, _plan_columns(points, profiles, all_text), rows)


def _replaced(points: Points) -> tuple[int, ...]:
    """The file's columns that say no more than ours will."""
    source = points.source
    if source.of_features:
        return source.place
    changed = points.reading.datum not in (None, "wgs84") or not all(each.plain for each in points.notations)
    if changed or points.tally["measures"] or points.tally["circles"] or points.tally["partial"]:
        return ()
    if points.reading.keep_bad and points.tally["unread"]:
        return ()
    if isinstance(points, Shapes) or len(source.place) == 1:
        return source.place if isinstance(points, Shapes) and len(source.place) == 1 else ()
    return tuple(at for at in source.place if points.names[at].casefold() in ("lng", "lat"))


def _plan_columns(points: Points, profiles: list[Profile], all_text: bool) -> list[FileColumn]:
    """The file's columns but those that ours replace, each with a name of its own that PostgreSQL keeps whole."""
    source, replaced, mark = points.source, _replaced(points), points.decimal_mark or "."
    limits = points.limits() if isinstance(points, Volumes) else []
    headers = ["" if index in replaced else clean(header) for index, header in enumerate(source.headers)]
    taken = {*(SHAPE_COLUMNS if isinstance(points, Shapes) else POINT_COLUMNS), *_SYSTEM}
    # A suffix must not take the name of a column further on.
    spoken_for = {header.casefold() for header in headers}
    suffixes: dict[str, Iterator[int]] = defaultdict(lambda: count(1))
    columns: list[FileColumn] = []
    for index, (header, profile) in enumerate(zip(headers, profiles, strict=True)):
        if index in replaced or (not header and profile.empty):
            continue
        check_width(len(columns) + 1)
        stem = header or f"column_{index + 1}"
        for number in suffixes[stem]:
            name = fit_name(stem, f"_{number}" if number > 1 else "")
            if name.casefold() not in taken and (name == header or name.casefold() not in spoken_for):
                break
        taken.add(name.casefold())
        if index in limits or all_text:
            columns.append(FileColumn(index, header, name, "numeric" if index in limits else "text"))
        else:
            kind = kind_of(source, index, profile, mark)
            odd_one = profile.odd_ones.get(mark) if kind == "text" and not is_identifier(source, index) else None
            columns.append(FileColumn(index, header, name, kind, odd_one, profile.null_marks))
    return columns


def fit_name(stem: str, suffix: str) -> str:
    """Shorten the stem, by whole characters, until the name fits."""
    return cut(stem, NAME_BYTES - len(suffix)) + suffix


def announce_columns(columns: list[FileColumn], notify: Notify) -> None:
    for column in columns:
        if column.name != column.header:
            which = f"the column {quoted(column.header)}" if column.header else "a column with no header"
            notify(f"{which} is kept as {column.name!r}")
        if column.odd_one is not None:
            marks = " ".join(option("null", mark) for mark in NULL_MARKS if mark in column.null_marks)
            advice = f"; to read such values as NULL, give {marks}" if column.odd_one in column.null_marks else ""
            notify(f"the column {column.name!r} is text, to keep {quoted(column.odd_one)} as typed{advice}")
