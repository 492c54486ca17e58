"""Writes a file's rows again, with columns added: the work of `encode` and `decode` on a file."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridsql import beidou, f9
from gridsql._files.columns import Profile, kind_of
from gridsql._files.locate.rows import BadRows, Batch, Rows
from gridsql._files.locate.survey import profile_columns
from gridsql._files.source import UNSTORABLE, FileError, Notify, Stage
from gridsql._files.write.output import Field, Output, Part, free_name


class Addition(NamedTuple):
    fields: list[Field]
    make: Callable[[NDArray[Any]], Part]
    """Gives those columns for a batch's places."""


class Written(NamedTuple):
    rows: int
    skipped: int
    kept: int


def cells_and_codes(level: int, *, with_point: bool) -> Addition:
    """What `encode` adds. `with_point` is for features that lose their geometry to a table."""

    def make(points: NDArray[np.float64]) -> Part:
        known = ~np.isnan(points[:, 0])
        lng, lat = points[:, 0][known], points[:, 1][known]
        added = [lng, lat] * with_point + [f9.encode_many(lng, lat), beidou.encode_many(lng, lat, level)]
        return Part([with_gaps(column, known) for column in added], lambda: points)

    point = [Field("lng", "float"), Field("lat", "float")] * with_point
    return Addition([*point, Field("cell", "bigint"), Field("code")], make)


def with_gaps(values: NDArray[Any], known: NDArray[np.bool_]) -> Sequence[Any]:
    """The values in the rows that are known, and None in the others."""
    column: list[Any] = values.tolist()
    if len(column) == len(known):
        return column
    given = iter(column)
    return [next(given) if present else None for present in known.tolist()]


def extend(rows: Rows, addition: Addition, output: Output, notify: Notify, stage: Stage) -> Written:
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
        Field(UNSTORABLE.sub("", source.headers[at]), _kind(rows, at, profiles[at]) if profiles else "text")
        for at in own
    ]
    for field in addition.fields:
        fields.append(field._replace(name=free_name(field.name, (other.name for other in fields))))
        if fields[-1] != field:
            notify(f"the file has a column {field.name!r}, so the new one is {fields[-1].name!r}")

    def part(batch: Batch) -> Part:
        columns = [batch.columns[at] for at in own]
        if output.typed and not source.typed:
            columns = [_typed(column, field.kind) for column, field in zip(columns, fields, strict=False)]
        added = addition.make(batch.places)
        return Part(columns + added.columns, added.places)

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

    with stage("Writing", total) as advance:
        output.write(fields, parts(advance), notify)
    return Written(count, bad_rows.skipped, bad_rows.kept)


def _kind(rows: Rows, at: int, profile: Profile) -> str:
    kind = kind_of(rows.source, at, profile, rows.decimal_mark or ".")
    return "float" if kind == "numeric" and not profile.rounds else kind


def _typed(column: Sequence[str], kind: str) -> list[Any]:
    if kind == "text":
        return [text or None for text in column]
    number = int if kind == "bigint" else Decimal
    return [number(text.replace(",", ".")) if text.strip() else None for text in column]
