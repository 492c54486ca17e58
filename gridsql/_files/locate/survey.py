"""The first of two readings: it checks every row and learns the columns, before anything is written."""

from collections.abc import Callable
from dataclasses import dataclass

from gridsql._files.columns import FileColumn, Profile, plan_columns
from gridsql._files.locate.points import Points
from gridsql._files.locate.rows import BadRows, Rows
from gridsql._files.locate.shapes import Shapes
from gridsql._files.source import FileError, check_width

POINT_COLUMNS = ("lng", "lat", "cell", "code")
SHAPE_COLUMNS = ("gid", "geom")
"""What a load adds to a new table."""


@dataclass(frozen=True)
class Survey:
    points: Points
    columns: list[FileColumn]
    rows: int
    """How many are good."""


def profile_columns(rows: Rows, bad_rows: BadRows, advance: Callable[[int], None]) -> tuple[list[Profile], int]:
    """What each column holds, and the count of good rows."""
    source, count = rows.source, 0
    profiles: list[Profile] = []
    for batch in rows.batches(bad_rows):
        profiles += [Profile() for _ in batch.columns[len(profiles) :]]
        for profile, values in zip(profiles, batch.columns, strict=True):
            if source.typed:
                profile.see_typed(values)
            else:
                profile.see_text(values)
        count += len(batch.numbers)
        advance(len(batch.numbers))
    return profiles + [Profile() for _ in source.headers[len(profiles) :]], count


def survey(points: Points, bad_rows: BadRows, advance: Callable[[int], None], *, all_text: bool) -> Survey:
    source, shapes = points.source, isinstance(points, Shapes)
    check_width(sum(map(bool, source.headers)) - 2)
    profiles, rows = profile_columns(points, bad_rows, advance)
    if not rows:
        raise FileError("it has no row with a valid point" if bad_rows.skipped else "it has no rows to load")
    ours, replaced = SHAPE_COLUMNS if shapes else POINT_COLUMNS, _replaced(points)
    columns = plan_columns(
        source, profiles, points.decimal_mark or ".", ours=ours, replaced=replaced, all_text=all_text
    )
    return Survey(points, columns, rows)


def _replaced(points: Points) -> tuple[int, ...]:
    """The file's columns that say no more than ours will."""
    source = points.source
    if source.of_features:
        return source.place
    if points.reading.datum not in (None, "wgs84") or (points.reading.keep_bad and points.tally["unread"]):
        return ()
    if len(source.place) == 1:
        return source.place if isinstance(points, Shapes) else ()
    return (
        ()
        if isinstance(points, Shapes)
        else tuple(i for i in source.place if points.names[i].casefold() in ("lng", "lat"))
    )
