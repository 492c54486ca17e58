"""Loads a file of points into a table. It all happens in the caller's transaction, so a failure leaves nothing."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from sqlalchemy import Connection, Table
from sqlalchemy.schema import CreateTable

from gridsql import schema
from gridsql._files.columns import announce_columns
from gridsql._files.copying import copy_rows
from gridsql._files.points import Points
from gridsql._files.source import FileError, Notify, Source, quoted
from gridsql._files.survey import BadRows, survey
from gridsql._files.targets import existing_target, finish_table, new_target

Stage: TypeAlias = Callable[[str, int | None], AbstractContextManager[Callable[[int], None]]]
"""Shows a stage of the work, given its name and its count of rows, and yields what to call as rows are done."""


@dataclass(frozen=True)
class Options:
    level: int = 10
    skip_bad: bool = False
    all_text: bool = False


class Loaded(NamedTuple):
    rows: int
    skipped: int


def load(
    connection: Connection,
    source: Source,
    table: Table | tuple[str | None, str],
    options: Options,
    notify: Notify,
    stage: Stage,
) -> Loaded:
    """Add to a reflected table, or make the one that (schema, name) names."""
    bad_rows = BadRows(source.unit, notify if options.skip_bad else None)
    with stage("Checking", None) as advance:
        found = survey(source, bad_rows, advance, all_text=options.all_text)
    _announce(found.points, notify)
    if isinstance(table, Table):
        target = existing_target(table, found, notify)
    else:
        announce_columns(found.columns, notify)
        if not schema.status(connection).installed:
            notify("installing gridsql in the database, as part of this load")
            schema.install(connection)
        target = new_target(*table, found, options.level)
        connection.execute(CreateTable(target.table))

    read, bad_in_themselves = 0, bad_rows.count
    with stage("Loading", found.rows) as advance:
        for count in copy_rows(connection, target, found.points, bad_rows):
            read += count
            advance(count)
    if read != found.rows:
        raise FileError("it changed while it was being read, so nothing was loaded")
    if not isinstance(table, Table):
        # Sorting once is several times quicker than keeping two indexes in order row by row.
        with stage("Indexing", None):
            finish_table(connection, target.table)
    return Loaded(read - (bad_rows.count - bad_in_themselves), bad_rows.count)


def _announce(points: Points, notify: Notify) -> None:
    """Say what was inferred, and what looks wrong although it can be loaded."""
    source = points.source
    lng, lat = source.headers[source.lng], source.headers[source.lat]
    if (lng.casefold(), lat.casefold()) != ("lng", "lat"):
        notify(f"longitude is read from {quoted(lng)}, and latitude from {quoted(lat)}")
    if any(mark in lng.casefold() for mark in ("gcj", "bd09", "bd-09", "高德", "百度", "火星")):
        notify(f"{quoted(lng)} looks like GCJ-02 or BD-09, which is hundreds of metres from the WGS 84 that cells need")
    if points.short_rows:
        notify(f"rows with fewer fields than the header: {points.short_rows:,}; what they lack is NULL")
    if points.swapped_rows:
        notify(f"skipped rows that look swapped: {points.swapped_rows:,}; the rows that load may be swapped too")
