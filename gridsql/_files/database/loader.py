"""Loads a file into a table. It all happens in the caller's transaction, so a failure leaves nothing."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import shapely
from sqlalchemy import Connection, Table
from sqlalchemy.schema import CreateTable

from gridsql import schema
from gridsql._files.columns import announce_columns
from gridsql._files.database import targets
from gridsql._files.database.copying import Target, copy_rows
from gridsql._files.locate.points import Points
from gridsql._files.locate.rows import BadRows
from gridsql._files.locate.shapes import Shapes
from gridsql._files.locate.survey import Survey, survey
from gridsql._files.read.place_values import ShapeError
from gridsql._files.source import FileError, Notify, Reading, Source, Stage


@dataclass(frozen=True)
class Options:
    level: int = 10
    all_text: bool = False


class Loaded(NamedTuple):
    rows: int
    skipped: int
    kept: int
    query: str | None
    """For a new table of shapes, the query that gives a point its row."""


class _ShapeFoundError(Exception):
    """The file is not one of points alone."""


class _PointsSoFar(Points):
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

    def check(kind: type[Points]) -> tuple[Survey, BadRows]:
        bad_rows = BadRows(source.unit, reading, notify, can_keep=True)
        with stage("Checking", None) as advance:
            return survey(kind(source, reading), bad_rows, advance, all_text=options.all_text), bad_rows

    if isinstance(table, Table):
        found, bad_rows = check(Shapes if targets.takes_shapes(table) else Points)
    else:
        try:
            found, bad_rows = check(Shapes if reading.shapes or _lacks_points(source, reading) else _PointsSoFar)
        except _ShapeFoundError:
            found, bad_rows = check(Shapes)
    found.points.announce(notify)
    if isinstance(table, Table):
        target = targets.existing_target(table, found, notify)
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
                query = f"{_some_points(found.points)}\n{targets.make_tiles(connection, target.table)}"
    return Loaded(read - (bad_rows.skipped - bad_in_themselves), bad_rows.skipped, bad_rows.kept, query)


def _lacks_points(source: Source, reading: Reading) -> bool:
    """With --skip-bad, shapes among points are bad rows. So a file is one of shapes only if it has no point."""
    if not reading.skip_bad or len(source.place) == 2:
        return False
    return next(Points(source, replace(reading, keep_bad=False)).batches(None), None) is None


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
    elif shapes and connection.exec_driver_sql("SELECT to_regproc('gridsql.create_tiles')").scalar() is None:
        raise FileError("its lines and polygons need tiles, which this database's gridsql lacks; run `gridsql install`")
    if shapes and status.postgis:
        target = targets.new_shape_target(*name, found, status.postgis)
    else:
        target = targets.new_target(*name, found, options.level, nullable=found.points.reading.keep_bad)
    connection.execute(CreateTable(target.table))
    return target


def _some_points(shapes: Shapes) -> str:
    """The start of a query on points, with a point of the first shape to stand for a table of them."""
    lng, lat = shapely.get_coordinates(shapely.point_on_surface(shapes.first or shapely.Point(0, 0)))[0].tolist()
    if shapely.intersects_xy(shapes.first, round(lng, 4), round(lat, 4)):
        lng, lat = round(lng, 4), round(lat, 4)
    return f"SELECT p.*, z.*\nFROM (VALUES ({lng}, {lat})) AS p (lng, lat)"
