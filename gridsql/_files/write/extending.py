"""Writes a file's rows again, with columns added: the work of `encode` and `decode` on a file."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gridsql._files.locate.numbers import typed, written_kind
from gridsql._files.locate.rows import BadRows, Batch, Rows
from gridsql._files.locate.survey import profile_columns
from gridsql._files.source import UNSTORABLE, FileError, Notify, Stage
from gridsql._files.write.output import Field, Output, Part, add_fields

Columns: TypeAlias = list[Sequence[Any]]


class Addition(NamedTuple):
    fields: list[Field]
    make: Callable[[NDArray[Any]], Columns]
    """Gives those columns for a batch's places."""
    announce: Callable[[Notify], None] = lambda _: None


class Written(NamedTuple):
    rows: int
    skipped: int
    kept: int


def with_gaps(values: NDArray[Any], known: NDArray[np.bool_]) -> Sequence[Any]:
    """The values in the rows that are known, and None in the others."""
    column: list[Any] = values.tolist()
    if len(column) == len(known):
        return column
    given = iter(column)
    return [next(given) if present else None for present in known.tolist()]


def extend(
    rows: Rows, additions: Sequence[Addition], shape: slice, output: Output, notify: Notify, stage: Stage
) -> Written:
    """`shape` is the part of a row's place that is its point, or the bounds of its cell."""
    source, count = rows.source, 0
    bad_rows = BadRows(source.unit, rows.reading, notify, can_keep=True)
    profiles, total = None, None
    # From CSV to CSV, nothing needs to be known beforehand, and the file is read once.
    if source.grows or output.typed:
        with stage("Checking", None) as advance:
            profiles, total = profile_columns(rows, bad_rows, advance)
    own = list(range(source.of_features, len(source.headers)))
    if profiles and output.has_geometry:  # A margin, or a separator at each line's end, is no property.
        own = [at for at in own if source.headers[at].strip() or not profiles[at].empty]
    fields = [
        Field(UNSTORABLE.sub("", source.headers[at]), written_kind(rows, at, profiles[at]) if profiles else "text")
        for at in own
    ]
    fields = add_fields(fields, [field for addition in additions for field in addition.fields], notify)

    def part(batch: Batch) -> Part:
        columns = [batch.columns[at] for at in own]
        if output.typed and not source.typed:
            columns = [typed(column, field.kind) for column, field in zip(columns, fields, strict=False)]
        added = [column for addition in additions for column in addition.make(batch.places)]
        return Part(columns + added, lambda: batch.places[:, shape])

    def parts(advance: Callable[[int], None]) -> Iterator[Part]:
        nonlocal count
        for batch in rows.batches(bad_rows if total is None else None):
            yield part(batch)
            count += len(batch.numbers)
            advance(len(batch.numbers))
        if total not in (None, count):
            raise FileError("it changed while it was being read, so nothing was written")
        if bad_rows.skipped and not count:
            raise FileError("it has no good row")
        bad_rows.sum_up()
        rows.announce(notify)
        for addition in additions:
            addition.announce(notify)

    with stage("Writing", total) as advance:
        output.write(fields, parts(advance), notify)
    return Written(count, bad_rows.skipped, bad_rows.kept)
