"""The first of two readings: it checks every row and learns the columns, before anything is written."""

from collections.abc import Callable

from gridsql._files.columns import Profile
from gridsql._files.locate.rows import BadRows, Rows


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
