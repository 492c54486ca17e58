"""The first of a load's two readings: it checks every row and learns the columns, before anything is written."""

from collections.abc import Callable
from dataclasses import dataclass

from gridsql._files.columns import FileColumn, Profile, plan_columns
from gridsql._files.points import Points
from gridsql._files.source import FileError, Notify, Source, check_width


class BadRows:
    """Stops at the first bad row, or else reports each and counts them."""

    def __init__(self, unit: str, report: Notify | None) -> None:
        self.unit, self.report, self.count = unit, report, 0

    def __call__(self, number: int, reason: str) -> None:
        if self.report is None:
            raise FileError(f"{self.unit} {number}: {reason} (nothing was loaded; --skip-bad leaves out such rows)")
        self.count += 1
        self.report(f"skipped {self.unit} {number}: {reason}")


@dataclass(frozen=True)
class Survey:
    points: Points
    columns: list[FileColumn]
    rows: int
    """How many are good."""


def survey(source: Source, bad_rows: BadRows, advance: Callable[[int], None], *, all_text: bool) -> Survey:
    check_width(sum(map(bool, source.headers)) - 2)
    points, rows = Points(source), 0
    profiles: list[Profile] = []
    for batch in points.batches(bad_rows):
        width = len(source.headers)
        profiles += [Profile() for _ in range(width - len(profiles))]
        for row in batch if source.typed else ():
            row.values.extend([None] * (width - len(row.values)))
        for profile, values in zip(profiles, zip(*[row.values for row in batch], strict=True), strict=True):
            if source.typed:
                profile.see_typed(values)
            else:
                profile.see_text(values)
        rows += len(batch)
        advance(len(batch))
    if not rows:
        raise FileError("it has no row with a valid point" if bad_rows.count else "it has no rows to load")
    profiles += [Profile() for _ in range(len(source.headers) - len(profiles))]
    return Survey(points, plan_columns(source, profiles, points.decimal_mark or ".", all_text=all_text), rows)
