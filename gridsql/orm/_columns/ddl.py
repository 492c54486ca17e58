"""What a cell column brings to its table: its index and its checks."""

from collections.abc import Callable
from typing import Any

from sqlalchemy import CheckConstraint, Column, Connection, Index, Table, TextClause, event, text
from sqlalchemy.schema import conv
from sqlalchemy.types import TypeEngine

from gridsql._internals import leave_out_of_copies
from gridsql._pg.definitions import read_call
from gridsql._pg.kinds import Cover, Kind, Source
from gridsql._pg.names import quote
from gridsql.orm._columns.names import fit_name
from gridsql.orm._columns.sources import INFO_KEY, kind_of, source_of
from gridsql.orm._queries.template import Builder
from gridsql.orm._verbatim import Verbatim

REFLECTED_KEY = "gridsql reflected"


def escaped(sql: str) -> str:
    """SQL for `text()`, in which a name's colon would start a parameter."""
    return sql.replace(":", r"\:")


def index_parts(cell: Column[Any] | TextClause, kind: Kind, source: Source) -> list[Column[Any] | TextClause]:
    # As text, a prefix may join the table after the cell does, and a naming convention names the index for the cell.
    prefix = [text(escaped(quote(name))) for name in source.prefix]
    return [*prefix, cell, *(text(escaped(sql)) for sql in kind.index_tail(source))]


def on_table(type_class: type[TypeEngine[Any]], action: Callable[[Column[Any], object], None]) -> None:
    """Call `action(column, table)` once a column of this type, or of a subclass, has joined its table."""

    @event.listens_for(type_class, "after_parent_attach", propagate=True)
    def typed(_: object, column: object) -> None:
        if isinstance(column, Column) and column.table is not None:
            action(column, column.table)
        elif isinstance(column, Column):
            event.listen(column, "after_parent_attach", action)


def attach(column: Column[Any], table: object) -> None:
    """Add a column's index and checks to its table. A copied column calls this twice, and gets them once."""
    kind, source = kind_of(column), source_of(column)
    # A reflected column's indexes and checks are reflected with it.
    if not isinstance(table, Table) or not isinstance(kind, Kind) or REFLECTED_KEY in column.info:
        return
    present = {item.info.get(INFO_KEY) for item in (*table.indexes, *table.constraints)}

    def add(role: str, item: Index | CheckConstraint) -> None:
        item.info[INFO_KEY] = (role, column.name)
        leave_out_of_copies(item)
        table.append_constraint(item)
        fit_name(item, table)

    if source and source.index and ("index", column.name) not in present:
        add("index", Index(None, *index_parts(column, kind, source)))
    if source and not source.generated and ("source", column.name) not in present:
        sql = escaped(kind.source_check(column.name, source))
        add("source", CheckConstraint(sql, name=conv(f"ck_{table.name}_{column.name}_source")))
    if column.computed is None and ("valid", column.name) not in present:
        put = Builder()
        add(
            "valid",
            CheckConstraint(
                put.boolean(kind.valid_check(put(column))), name=conv(f"ck_{table.name}_{column.name}_valid")
            ),
        )


@event.listens_for(Table, "after_create")
def _keep_covers_in_row(table: Table, connection: Connection, **_: Any) -> None:
    """CREATE TABLE cannot say so before PostgreSQL 16. A revision's table has plain types, and is served too."""
    for column in table.columns:
        definition = read_call(getattr(column.computed.sqltext, "text", "")) if column.computed is not None else None
        if isinstance(definition.kind if definition else kind_of(column), Cover):
            name = quote(connection.schema_for_object(table), table.name)
            connection.execute(Verbatim(f"ALTER TABLE {name} {Cover.keep_in_row(column.name)}"))
