"""Sends checked rows to a table through COPY, and finds the ones that the table refuses."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import psycopg
import shapely
from psycopg import sql
from sqlalchemy import Column, Connection, Integer, Numeric, Table, types

from gridsql import beidou, f9
from gridsql._files.columns import to_json, to_text
from gridsql._files.locate.points import Points
from gridsql._files.source import FileError, quoted
from gridsql.orm import BeiDouCode, BeiDouKey, F9Index
from gridsql.orm._columns.sources import source_of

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
    srid: int = 0
    filled: Sequence[Column[Any]] = ()
    """The cell columns that the database checks but does not compute, as a partition key is."""
    multi: bool = False
    """Whether the PostGIS column takes only geometries of the Multi kinds."""
    surveyed: bool = False
    """Whether the table's types were chosen from this file, so that its values are known to fit."""


def copy_rows(
    connection: Connection, target: Target, points: Points, refuse: Callable[[int, str], None]
) -> Iterator[int]:
    """Copy the file's good rows, and yield how many each batch held."""
    driver = connection.connection.driver_connection
    assert isinstance(driver, psycopg.Connection)
    names = [*(column.name for _, column in target.fields), *target.point, *(column.name for column in target.filled)]
    statement = sql.SQL("COPY {} ({}) FROM STDIN").format(
        sql.Identifier(*filter(None, [target.table.schema, target.table.name])),
        sql.SQL(", ").join(map(sql.Identifier, names)),
    )
    spell = _speller(target, points)

    def send(rows: list[Row]) -> None:
        try:
            with driver.transaction(), driver.cursor() as cursor, cursor.copy(statement) as copy:
                for row in rows:
                    copy.write_row(spell(row))
        except (FileError, psycopg.DataError, psycopg.IntegrityError, psycopg.errors.ProgramLimitExceeded) as error:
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
    encoders = [_encoder(column) for column in target.filled]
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
        if isinstance(row.place, shapely.Geometry):
            gather = _MULTI.get(type(row.place)) if target.multi else None
            shape = shapely.set_srid(gather([row.place]) if gather else row.place, target.srid)
            return [*fields, shapely.to_wkb(shape, hex=True, include_srid=True)]
        if row.place is None or math.isnan(row.place[0]):
            return fields + [None] * (len(target.point) + len(encoders))
        lng, lat = row.place
        if len(target.point) == 2:
            fields += lng, lat
        else:
            fields.append(f"SRID={target.srid};POINT({lng!r} {lat!r})")
        for encode in encoders:
            fields.append(encode(lng, lat))
        return fields

    return spell


def _encoder(column: Column[Any]) -> Callable[[float, float], int | str]:
    source = source_of(column)
    if isinstance(column.type, F9Index):
        return f9.encode
    if source and source.level and isinstance(column.type, BeiDouCode | BeiDouKey):
        return partial(beidou.encode if isinstance(column.type, BeiDouCode) else beidou.encode_key, level=source.level)
    raise FileError(f"the application fills the column {column.name!r}, and a load has no way to compute it")


def _number(text: str, column: str, commas: bool) -> str | None:
    text = text.strip()
    if re.match(r"0\d", text):
        raise FileError(f"{quoted(text)} would lose its leading zero in the number column {quoted(column)}")
    if commas and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text):
        raise FileError(f"{quoted(text)} in {quoted(column)} may be thousands, as this file has decimal commas")
    return (text.replace(",", ".") if commas else text) or None
