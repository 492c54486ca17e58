"""Sends checked rows to a table through COPY, and finds the ones that the table refuses."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import psycopg
import shapely
from sqlalchemy import Column, Connection, Integer, Numeric, Table, types

from gridsql._files.columns import to_json, to_text
from gridsql._files.database.catalog import ShapeStorage
from gridsql._files.locate.points import Points
from gridsql._files.source import FileError, quoted
from gridsql._pg.kinds import Kind
from gridsql._pg.names import quote
from gridsql.errors import GridError
from gridsql.orm._columns.sources import kind_of, source_of
from gridsql.orm._columns.storage import as_stored

_NO_SHAPES = ShapeStorage()
_MULTI: dict[type, Callable[[Any], shapely.Geometry]] = {
    shapely.Point: shapely.MultiPoint,
    shapely.LineString: shapely.MultiLineString,
    shapely.Polygon: shapely.MultiPolygon,
}


class Row(NamedTuple):
    number: int
    """Its line, row or feature in the file."""
    place: Any
    """Its longitude and latitude, or its geometry."""
    values: Sequence[Any]


@dataclass(frozen=True)
class Target:
    """A table, and where each part of a row goes in it."""

    table: Table
    fields: list[tuple[int, Column[Any]]]
    """The index of a value in the file's rows, and its column."""
    point: tuple[str, ...]
    """The names of the longitude and latitude columns, or of one PostGIS column."""
    storage: ShapeStorage = _NO_SHAPES
    filled: Sequence[Column[Any]] = ()
    """The cell columns that the database checks but does not compute, as a partition key is."""
    surveyed: bool = False
    """Whether the table's types were chosen from this file, so that its values are known to fit."""


def copy_rows(
    connection: Connection, target: Target, points: Points, refuse: Callable[[int, str], None]
) -> Iterator[int]:
    """Copy the file's good rows, and yield how many each batch held."""
    driver = connection.connection.driver_connection
    assert isinstance(driver, psycopg.Connection)
    names = [*(column.name for _, column in target.fields), *target.point, *(column.name for column in target.filled)]
    statement = f"COPY {quote(target.table.schema, target.table.name)} ({', '.join(map(quote, names))}) FROM STDIN"
    spell = _speller(target, points)

    def send(rows: list[Row]) -> None:
        try:
            with driver.transaction(), driver.cursor() as cursor, cursor.copy(statement.encode()) as copy:
                for row in rows:
                    copy.write_row(spell(row))
        except (GridError, psycopg.DataError, psycopg.IntegrityError, psycopg.errors.ProgramLimitExceeded) as error:
            # The server numbers the row in its own language, or not at all for a foreign key. Halving always works.
            if len(rows) == 1:
                refuse(rows[0].number, _reason(error))
            else:
                send(rows[: len(rows) // 2])
                send(rows[len(rows) // 2 :])

    # The survey has already reported the rows that are bad in themselves.
    for batch in points.batches(None):
        send(list(map(Row, batch.numbers, batch.places.tolist(), zip(*batch.columns, strict=True))))
        yield len(batch.numbers)


def _reason(error: Exception) -> str:
    if isinstance(error, psycopg.Error) and error.diag.message_primary:
        return "; ".join(filter(None, [error.diag.message_primary, error.diag.message_detail]))[:300]
    return str(error)


def _speller(target: Target, points: Points) -> Callable[[Row], list[Any]]:
    """The function that gives a row's fields, in the order of the COPY statement."""
    typed, commas = points.source.typed, points.decimal_mark == ","
    indexes = [index for index, _ in target.fields]
    columns = list(enumerate(column for _, column in target.fields))
    numbers = [(at, column.name) for at, column in columns if isinstance(column.type, Integer | Numeric | types.Float)]
    documents = [at for at, column in columns if typed and isinstance(column.type, types.JSON)]
    encoders, storage = [_encoder(target, column) for column in target.filled], target.storage
    # Where the survey chose the types, a number needs no second look unless it has spaces or a comma.
    careful = not target.surveyed or commas

    def spell(row: Row) -> list[Any]:
        values = row.values
        fields: list[Any] = [to_text(values[i]) for i in indexes] if typed else [values[i] or None for i in indexes]
        for at, name in numbers:
            if (text := fields[at]) is not None and (careful or text[:1] == " "):
                fields[at] = _number(text, name, commas and isinstance(values[indexes[at]], str))
        for at in documents:
            if isinstance(value := values[indexes[at]], str) and points.source.unit != "row":
                fields[at] = to_json(value)
        if (place := row.place) is None or (isinstance(place, list) and math.isnan(place[0])):
            fields += [None] * len(target.point)
        elif len(target.point) == 2:
            fields += place
        else:
            shape = shapely.Point(place) if isinstance(place, list) else place
            shape = shape if storage.heights else shapely.force_2d(shape)
            gather = _MULTI.get(type(shape)) if storage.multi else None
            fields.append(shapely.set_srid(gather([shape]) if gather else shape, storage.srid))
        cells = [encode(fields) for encode in encoders]
        if isinstance(fields[-1], shapely.Geometry):
            fields[-1] = shapely.to_wkb(fields[-1], hex=True, include_srid=True)
        return fields + cells

    return spell


def _encoder(target: Target, column: Column[Any]) -> Callable[[list[Any]], int | str | None]:
    """Gives the cell of a row's fields. It first rounds them in place, as their columns would."""
    source, kind = source_of(column), kind_of(column)
    names = [*(each.name for _, each in target.fields), *target.point]
    assert source is not None
    given = set(source.columns) <= set(names) if len(source.columns) > 1 else source.columns == target.point
    if not given or not isinstance(kind, Kind):
        raise FileError(f"the application fills the column {column.name!r}, and a load has no way to compute it")
    sources = [(names.index(name), target.table.columns[name]) for name in source.columns]

    def encode(fields: list[Any]) -> int | str | None:
        for at, each in sources:
            # COPY refuses a fraction in a column of integers, which is better than to lose it.
            if not isinstance(each.type, Integer):
                fields[at] = as_stored(each, fields[at])
        cell = kind.encode([fields[at] for at, _ in sources], source.level)
        return None if cell is None else kind.to_database(cell)

    return encode


def _number(text: str, column: str, commas: bool) -> str | None:
    text = text.strip()
    if re.match(r"0\d", text):
        raise FileError(f"{quoted(text)} would lose its leading zero in the number column {quoted(column)}")
    if commas and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text):
        raise FileError(f"{quoted(text)} in {quoted(column)} may be thousands, as this file has decimal commas")
    return (text.replace(",", ".") if commas else text) or None
