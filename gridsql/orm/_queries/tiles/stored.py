"""A column as its table stores it, through aliases and subqueries, and the indexes that it has there."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import Column, ColumnElement, MetaData, Table
from sqlalchemy.sql.compiler import SQLCompiler

from gridsql._pg.names import side_name
from gridsql._pg.predicates.shapes import TileIndex
from gridsql._pg.side_tables import Tiling
from gridsql.errors import GridError
from gridsql.orm._columns.sources import source_columns, trace
from gridsql.orm._side_tables.declaring import tiling_of
from gridsql.orm._side_tables.reflection import home_of


class Tiled(NamedTuple):
    """A tiled column: `shape` as the query names it, perhaps through an alias, and `stored` in its table."""

    shape: ColumnElement[Any]
    stored: Column[Any]
    tiling: Tiling

    @classmethod
    def find(cls, shape: ColumnElement[Any]) -> "Tiled | None":
        stored = stored_column(shape)
        return cls(shape, stored, tiling) if stored is not None and (tiling := tiling_of(stored)) else None

    def key(self) -> list[Column[Any]]:
        return list(self.stored.table.primary_key)

    def limits(self) -> list[Column[Any]]:
        """The columns of a volume's bottom and top."""
        return source_columns(self.stored.table, self.tiling.heights or ())

    def beside(self, wanted: Sequence[Column[Any]]) -> Sequence[ColumnElement[Any]]:
        """Those of the shape's own row, or an error that says which the query cannot reach."""
        if (found := siblings(self.shape, wanted)) is None:
            name = next(each.name for each in wanted if siblings(self.shape, [each]) is None)
            raise GridError(f"the tiles of {self.stored} need its {name} too, which a subquery must select")
        return found


def tile_index(shape: ColumnElement[Any], compiler: SQLCompiler) -> TileIndex | None:
    """A column's tiles, if it has any and the query can reach its key."""
    if (tiled := Tiled.find(shape)) is None or not (keys := siblings(shape, tiled.key())):
        return None
    table, (schema, stem) = tiled.stored.table, home_of(tiled.stored, Tiling)

    def function(suffix: str) -> str:
        # It lives beside the table, and so follows `schema_translate_map` as a table does.
        return compiler.preparer.format_table(Table(side_name(stem, suffix), MetaData(), schema=schema))

    named = [tiled.stored, *table.primary_key]
    column, *names = (compiler.post_process_text(each.name) for each in named)  # type: ignore[no-untyped-call]
    return TileIndex(keys, names, compiler.preparer.format_table(table), function, column)


def is_geography(column: ColumnElement[Any]) -> bool:
    return getattr(column.type, "name", None) == "geography"


def has_gist(column: ColumnElement[Any]) -> bool:
    """Whether the model gives a column a whole, flat GiST index."""
    if (stored := stored_column(column)) is None:
        return False
    return any(
        str(options["using"]).lower() == "gist"
        and options["where"] is None
        and "_nd" not in str(options["ops"])
        and index.columns.contains_column(stored)
        for index in stored.table.indexes
        for options in [index.dialect_options["postgresql"]]
    )


def has_flat_gist(column: ColumnElement[Any]) -> bool:
    """The same, of a geometry. A geography's index has the boxes of great circles, which our edges can leave."""
    return has_gist(column) and not is_geography(column)


def stored_column(column: ColumnElement[Any]) -> Column[Any] | None:
    """The table's column that an alias or a subquery passes on unchanged."""
    found = trace(column, lambda each: ((), each), stored=True)
    return found[1] if found and isinstance(found[1], Column) and isinstance(found[1].table, Table) else None


def siblings(column: ColumnElement[Any], wanted: Sequence[Column[Any]]) -> Sequence[ColumnElement[Any]] | None:
    """Other columns of its table, as the query names them in the same row."""
    found = trace(column, lambda _: (wanted, None), stored=True)
    return found and found[0]
