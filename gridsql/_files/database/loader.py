"""Loads a file into a table. It all happens in the caller's transaction, so a failure leaves nothing."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from sqlalchemy import Connection, Table
from sqlalchemy.schema import CreateTable

from gridsql import schema
from gridsql._files.database import targets
from gridsql._files.database.catalog import has_tiles
from gridsql._files.database.copying import Target, copy_rows
from gridsql._files.database.planning import Survey, announce_columns, survey
from gridsql._files.database.volumes import Volumes, announce_limits
from gridsql._files.locate.points import Points
from gridsql._files.locate.rows import BadRows
from gridsql._files.locate.shapes import Shapes
from gridsql._files.read.place_values import ShapeError
from gridsql._files.source import FileError, Notify, Reading, Source, Stage


@dataclass(frozen=True)
class Options:
    level: int = 10
    all_text: bool = False
    limits: tuple[str, str] | None = None
    """The file's columns of each volume's bottom and top."""


class Loaded(NamedTuple):
    rows: int
    skipped: int
    kept: int
    query: str | None
    """For a new table of shapes, the query that gives a point its row."""


class _ShapeFoundError(Exception):
    """The file is not one of points alone."""


class _PointsSoFar(Points):
    takes_circles = False

    def meet_shape(self, error: ShapeError) -> Exception:
        if not self.reading.skip_bad:
            raise _ShapeFoundError
        return FileError(f"{error}; --shapes loads every kind")


def load(
    connection: Connection,
    source: Source,
    reading: Reading,
    table: Table | tuple[str | None, str],
    options: Options,
    notify: Notify,
    stage: Stage,
) -> Loaded:
    """Add to a reflected table, or make the one that (schema, name) names."""

    def check(points: Points) -> tuple[Survey, BadRows]:
        bad_rows = BadRows(source.unit, reading, notify, can_keep=True)
        with stage("Checking", None) as advance:
            return survey(points, bad_rows, advance, all_text=options.all_text), bad_rows

    def shapes() -> Shapes:
        found = Volumes(source, reading, *options.limits) if options.limits else Shapes(source, reading)
        found.takes_circles = isinstance(table, Table) and targets.takes_only_points(table)
        return found

    if isinstance(table, Table) and targets.takes_shapes(table):
        found, bad_rows = check(shapes())
    elif isinstance(table, Table) and not targets.spare_shapes(table):
        if options.limits:
            raise FileError(f"--bottom and --top are for shapes, and the table {table.name!r} holds points")
        found, bad_rows = check(Points(source, reading))
    else:
        try:
            as_shapes = reading.shapes or options.limits or _lacks_points(source, reading)
            found, bad_rows = check(shapes() if as_shapes else _PointsSoFar(source, reading))
        except _ShapeFoundError:
            found, bad_rows = check(shapes())
    found.points.announce(notify)
    if isinstance(table, Table):
        target = targets.existing_target(connection, table, found, notify)
    else:
        target = _create(connection, table, found, options, notify)

    read, bad_in_themselves = 0, bad_rows.skipped
    with stage("Loading", found.rows) as advance:
        for count in copy_rows(connection, target, found.points, bad_rows):
            read += count
            advance(count)
    if read != found.rows:
        raise FileError("it changed while it was being read, so nothing was loaded")
    bad_rows.sum_up()
    query = None
    if not isinstance(table, Table):
        # Sorting once is several times quicker than keeping the indexes in order row by row.
        with stage("Indexing", None):
            targets.finish_table(connection, target.table)
            if isinstance(found.points, Shapes):
                query = targets.make_tiles(connection, target, found.points)
                announce_limits(found.points, notify)
    return Loaded(read - (bad_rows.skipped - bad_in_themselves), bad_rows.skipped, bad_rows.kept, query)


def _lacks_points(source: Source, reading: Reading) -> bool:
    """With --skip-bad, shapes among points are bad rows. So a file is one of shapes only if it has no point."""
    if not reading.skip_bad or len(source.place) == 2:
        return False
    return next(_PointsSoFar(source, replace(reading, keep_bad=False)).batches(None), None) is None


def _create(
    connection: Connection, name: tuple[str | None, str], found: Survey, options: Options, notify: Notify
) -> Target:
    announce_columns(found.columns, notify)
    shapes, status = isinstance(found.points, Shapes), schema.status(connection)
    if shapes and status.postgis is None:
        raise FileError("its lines and polygons need PostGIS, which this database lacks; run CREATE EXTENSION postgis")
    if not status.installed:
        notify("installing gridsql in the database, as part of this load")
        schema.install(connection)
    elif shapes and not has_tiles(connection):
        raise FileError("its lines and polygons need tiles, which this database's gridsql lacks; run `gridsql install`")
    if shapes and status.postgis:
        target = targets.new_shape_target(*name, found, status.postgis)
    else:
        target = targets.new_target(*name, found, options.level, nullable=found.points.reading.keep_bad)
    connection.execute(CreateTable(target.table))
    return target
