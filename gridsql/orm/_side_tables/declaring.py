"""`Tiles` and `Totals`, and how `create_all` and `drop_all` make and remove what such an item declares."""

from collections.abc import Sequence
from typing import Any, TypeVar

from sqlalchemy import Column, Connection, Table, event
from sqlalchemy.schema import SchemaItem

from gridsql._pg.side_tables import KINDS, SideTable, Tiling, Totaling
from gridsql.errors import GridError
from gridsql.orm._catalog import has_function
from gridsql.orm._columns.sources import source_columns
from gridsql.orm._verbatim import Verbatim

S = TypeVar("S", bound=SideTable)


class Declaration(SchemaItem):
    """An item of `__table_args__` that gives a column a side table."""

    def __init__(self, column: str, side: SideTable) -> None:
        if not isinstance(column, str):
            raise GridError(f'a column is given by its name, as in {type(self).__name__}("geom"), not as {column!r}')
        self.column, self.side = column, side

    def __repr__(self) -> str:
        options = "".join(f", {name}={value!r}" for name, value in self.side.options.items())
        return f"{type(self).__name__}({self.column!r}{options})"


class Tiles(Declaration):
    """In `__table_args__`, indexes the geometry or geography column of this name by tiles.

    `level` fixes their BeiDou level, which is otherwise chosen from the shapes. `heights` names the columns of a
    volume's bottom and top.
    """

    def __init__(self, column: str, *, level: int | None = None, heights: Sequence[str] | None = None) -> None:
        self.tiling = Tiling(level, heights)
        super().__init__(column, self.tiling)


class Totals(Declaration):
    """In `__table_args__`, keeps counts for the cell column of this name, so that clusters and totals read few rows.

    `sums` names the columns to add up, and `by` those that a statement may filter on and still be quick.
    """

    def __init__(self, column: str, *, sums: Sequence[str] = (), by: Sequence[str] = ()) -> None:
        super().__init__(column, Totaling(sums, by))


def info_key(kind: type[SideTable]) -> str:
    """Its key in the column's `info`, which follows a copy of the table. Alembic would write a table's own out."""
    return f"gridsql {kind.noun}"


def side_of(column: Column[Any], kind: type[S]) -> S | None:
    side: S | None = column.info.get(info_key(kind))
    return side


def tiling_of(column: Column[Any]) -> Tiling | None:
    return side_of(column, Tiling)


def declared(table: Table) -> list[tuple[str, SideTable]]:
    """A table's side tables, each with the name of its column."""
    return [(column.name, side) for column in table.columns for kind in KINDS if (side := side_of(column, kind))]


@event.listens_for(Declaration, "after_parent_attach", propagate=True)
def _attach(item: Declaration, table: object) -> None:
    if not isinstance(table, Table):
        raise GridError(f"{item!r} belongs in __table_args__, or after a Table's columns")
    column, *_ = source_columns(table, [item.column, *item.side.columns])
    column.info = {**column.info, info_key(type(item.side)): item.side}


@event.listens_for(Table, "after_create")
def _create(table: Table, connection: Connection, **_: Any) -> None:
    for column, side in declared(table):
        connection.execute(Verbatim(side.create(connection.schema_for_object(table), table.name, column)))


@event.listens_for(Table, "before_drop")
def _drop(table: Table, connection: Any, **_: Any) -> None:
    for column, side in declared(table):
        if not isinstance(connection, Connection) or has_function(connection, f"list_{side.noun}"):
            schema = connection.schema_for_object(table)
            connection.execute(Verbatim(side.drop(schema, table.name, column, if_exists=True)))
