"""`Tiles`, and the statements with which `create_all`, `drop_all` and Alembic make and remove them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import Column, Connection, Table, event, text
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.schema import SchemaItem

from gridsql._internals import ParameterlessDDL
from gridsql._pg.kinds import checked_level
from gridsql.coordinates import show
from gridsql.errors import GridError
from gridsql.orm._columns.sources import source_columns

# In the shape column's `info`, which follows a copy of the table. Alembic would write a table's own into revisions.
TILES_KEY = "gridsql tiles"

_USABLE = text("""SELECT 1 FROM pg_catalog.pg_proc p JOIN pg_catalog.pg_namespace n ON n.oid = p.pronamespace
    WHERE nspname = 'gridsql' AND proname = 'list_tiles' AND pg_catalog.has_schema_privilege(n.oid, 'USAGE')""")


class Tiling(NamedTuple):
    """What a column's tiles are made with."""

    level: int | None = None
    heights: tuple[str, ...] | None = None


class Tiles(SchemaItem):
    """In `__table_args__`, indexes the geometry or geography column of this name by tiles.

    `level` fixes their BeiDou level, which is otherwise chosen from the shapes. `heights` names the columns of a
    volume's bottom and top.
    """

    def __init__(self, column: str, *, level: int | None = None, heights: Sequence[str] | None = None) -> None:
        if not isinstance(column, str):
            raise GridError(f'a tiled column is given by its name, as in Tiles("geom"), not as {column!r}')
        self.column, self.tiling = column, checked_tiling(level, heights)

    def __repr__(self) -> str:
        options = "".join(f", {name}={value!r}" for name, value in self.tiling._asdict().items() if value is not None)
        return f"Tiles({self.column!r}{options})"


def checked_tiling(level: int | None, heights: Sequence[str] | None) -> Tiling:
    if heights is not None and not (
        isinstance(heights, tuple | list) and len(heights) == 2 and all(isinstance(name, str) for name in heights)
    ):
        raise GridError(f"heights {show(heights)} is not the names of two columns, the bottom and the top")
    return Tiling(None if level is None else checked_level(level), None if heights is None else tuple(heights))


def tiling_of(column: Column[Any]) -> Tiling | None:
    tiling: Tiling | None = column.info.get(TILES_KEY)
    return tiling


def tilings(table: Table) -> dict[str, Tiling]:
    """A table's tiles, by the name of their column."""
    return {column.name: tiling for column in table.columns if (tiling := tiling_of(column))}


def has_tile_functions(connection: Connection) -> bool:
    return connection.execute(_USABLE).first() is not None


class TilesStatement(ParameterlessDDL):
    """Makes a column's tiles, or with no `tiling` drops them. Its values are written out, for offline migrations."""

    def __init__(
        self, schema: str | None, table: str, column: str, tiling: Tiling | None, *, if_exists: bool = False
    ) -> None:
        name = ".".join('"' + part.replace('"', '""') + '"' for part in (schema, table) if part)
        arguments = [_literal(name), _literal(column)] + ["if_exists => true"] * if_exists
        if tiling and tiling.level:
            arguments.append(f"level => {tiling.level:d}")
        if tiling and tiling.heights:
            arguments.append(f"heights => ARRAY[{', '.join(map(_literal, tiling.heights))}]::name[]")
        self.sql = f"SELECT gridsql.{'create' if tiling else 'drop'}_tiles({', '.join(arguments)})"


@compiles(TilesStatement)
def _compile(element: TilesStatement, compiler: object, **options: Any) -> str:
    return element.sql


def _literal(value: str) -> str:
    return "E" * ("\\" in value) + "'" + value.replace("\\", "\\\\").replace("'", "''") + "'"


@event.listens_for(Tiles, "after_parent_attach")
def _attach(tiles: Tiles, table: object) -> None:
    if not isinstance(table, Table):
        raise GridError(f"{tiles!r} belongs in __table_args__, or after a Table's columns")
    column, *_ = source_columns(table, [tiles.column, *(tiles.tiling.heights or ())])
    column.info = {**column.info, TILES_KEY: tiles.tiling}


@event.listens_for(Table, "before_create")
def _require_functions(table: Table, connection: Any, **_: Any) -> None:
    if not tilings(table):
        return
    if connection.dialect.name != "postgresql":
        raise GridError(
            f"the tiles of {table.fullname} need PostgreSQL, and this database is {connection.dialect.name}"
        )
    if isinstance(connection, Connection) and not has_tile_functions(connection):
        raise GridError(
            f"the tiles of {table.fullname} need gridsql's PostGIS part, which this database lacks or has too old: "
            "after CREATE EXTENSION postgis, call gridsql.schema.install(engine), run `gridsql install`, or put "
            "op.install_gridsql() in a migration"
        )


@event.listens_for(Table, "after_create")
def _create(table: Table, connection: Connection, **_: Any) -> None:
    for column, tiling in tilings(table).items():
        connection.execute(TilesStatement(connection.schema_for_object(table), table.name, column, tiling))


@event.listens_for(Table, "before_drop")
def _drop(table: Table, connection: Any, **_: Any) -> None:
    for column in tilings(table):
        if not isinstance(connection, Connection) or has_tile_functions(connection):
            schema = connection.schema_for_object(table)
            connection.execute(TilesStatement(schema, table.name, column, None, if_exists=True))
