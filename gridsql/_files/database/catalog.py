"""What the database knows of a table's shapes, beyond what SQLAlchemy reflects."""

import re
from typing import Any, NamedTuple

from sqlalchemy import Column, Connection, Table, text

from gridsql._pg.names import quote

_TILES = text("""
    SELECT col, CAST(tbl AS text), CAST(keys AS text[]), CAST(heights AS text[]), schema, name
    FROM gridsql.list_tiles() WHERE tbl = CAST(:table AS regclass)
""")
_TYPE = text("""
    SELECT pg_catalog.format_type(atttypid, atttypmod) FROM pg_catalog.pg_attribute
    WHERE attrelid = CAST(:table AS regclass) AND attname = :column
""")


class TiledColumn(NamedTuple):
    table: str
    """As PostgreSQL spells it."""
    keys: list[str]
    heights: list[str] | None
    schema: str
    name: str
    """What the names of its functions start with."""


class ShapeStorage(NamedTuple):
    """What a PostGIS column takes."""

    srid: int = 0
    multi: bool = False
    """Whether it takes only geometries of the Multi kinds."""
    heights: bool = False


def has_tiles(connection: Connection) -> bool:
    return connection.exec_driver_sql("SELECT pg_catalog.to_regproc('gridsql.list_tiles')").scalar() is not None


def tiles_of(connection: Connection, table: Table) -> dict[str, TiledColumn]:
    found = connection.execute(_TILES, {"table": quote(table.schema, table.name)}) if has_tiles(connection) else ()
    return {column: TiledColumn(*rest) for column, *rest in found}


def shape_storage(connection: Connection, column: Column[Any], postgis: str) -> ShapeStorage:
    table = quote(column.table.schema, column.table.name)
    declared = connection.execute(_TYPE, {"table": table, "column": column.name}).scalar_one()
    if kind := re.search(r"\((\w+)(?:,(\d+))?\)$", declared):
        return ShapeStorage(int(kind[2] or 0), kind[1].startswith("Multi"), kind[1].endswith("Z"))
    # It takes anything, but PostGIS compares only geometries of one SRID.
    name = quote(column.name)
    first = f"SELECT {postgis}.ST_SRID({name}) FROM {table} WHERE {name} IS NOT NULL LIMIT 1"
    srid = connection.exec_driver_sql(first, execution_options={"no_parameters": True}).scalar()
    return ShapeStorage(srid or 0, heights=True)
