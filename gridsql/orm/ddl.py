"""What a cell column brings to its table: its expression, its index and its checks."""

from collections.abc import Callable, Sequence
from typing import Any

from sqlalchemy import DDL, Boolean, CheckConstraint, Column, ColumnElement, Index, Table, TextClause, event, text
from sqlalchemy.dialects.postgresql.base import PGDialect
from sqlalchemy.schema import conv
from sqlalchemy.types import TypeEngine

from gridsql._internals import leave_out_of_copies
from gridsql.orm.kinds import Kind, heights_of, kind_of
from gridsql.orm.names import fit_name
from gridsql.orm.sources import INFO_KEY, Source, source_of
from gridsql.orm.template import Builder

REFLECTED_KEY = "gridsql reflected"
# Keeps a cover in its row. Beside a large geometry PostgreSQL would move it out, and slow every join.
PLAIN_STORAGE = "ALTER {} SET STORAGE PLAIN"

_PREPARER = PGDialect(paramstyle="named").identifier_preparer  # type: ignore[no-untyped-call]
_ENCODERS = {
    Kind.F9: "f9_encode",
    Kind.CODE: "beidou_encode",
    Kind.KEY: "beidou_encode_key",
    Kind.CODE3D: "beidou3d_encode",
}


def quote(name: str) -> str:
    """A column's name as `text()` takes it."""
    return _PREPARER.quote(name).replace(":", r"\:")


def encoder_name(kind: Kind, columns: Sequence[object]) -> str:
    """The SQL function that makes this kind of cell from these columns."""
    return _ENCODERS[kind] + ("_point" if len(columns) == 1 else "")


def encoder_sql(type_: TypeEngine[Any], source: Source, *, stored: bool = True) -> str:
    """The call that computes a cell from its source. `stored` picks the form that is quickest for a single row."""
    kind: Kind = type_.kind  # type: ignore[attr-defined]
    arguments = [quote(name) for name in source.columns]
    arguments += [] if kind is Kind.F9 else [str(source.level)]
    arguments += [f"'{type_.heights}'"] if kind is Kind.CODE3D else []  # type: ignore[attr-defined]
    suffix = "_stored" if stored and kind in (Kind.F9, Kind.KEY) and len(source.columns) == 2 else ""
    return f"gridsql.{encoder_name(kind, source.columns)}{suffix}({', '.join(arguments)})"


def position_sql(source: Source) -> str:
    """The call that computes a position code from its source."""
    return f"gridsql.f9_position{'_point' * (len(source.columns) == 1)}({', '.join(map(quote, source.columns))})"


def index_parts(cell: Column[Any] | TextClause, kind: Kind, source: Source) -> list[Column[Any] | TextClause]:
    """What a cell's index holds. An F9Grid query tests the longitude there, before it reads a row."""
    function = "point_longitude" if len(source.columns) == 1 else "wrap_longitude"
    tail = [text(f"gridsql.{function}({quote(source.columns[0])})")] if kind is Kind.F9 else []
    # As text, a prefix may join the table after the cell does, and a naming convention names the index for the cell.
    return [*(text(quote(name)) for name in source.prefix), cell, *tail]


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
    if not isinstance(table, Table) or kind is None or REFLECTED_KEY in column.info:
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
        sql = f"{quote(column.name)} IS NOT DISTINCT FROM {encoder_sql(column.type, source)}"
        add("source", CheckConstraint(sql, name=conv(f"ck_{table.name}_{column.name}_source")))
    if column.computed is None and ("valid", column.name) not in present:
        add("valid", CheckConstraint(_validity(column, kind), name=conv(f"ck_{table.name}_{column.name}_valid")))


def keep_in_row(cover: Column[Any], table: object) -> None:
    """Have `create_all` set a cover's storage, which CREATE TABLE cannot before PostgreSQL 16."""
    if isinstance(table, Table):
        change = PLAIN_STORAGE.format(_PREPARER.quote(cover.name)).replace("%", "%%")
        statement = DDL(f"ALTER TABLE %(fullname)s {change}")  # type: ignore[no-untyped-call]
        event.listen(table, "after_create", statement)


def _validity(column: Column[Any], kind: Kind) -> ColumnElement[bool]:
    """A stored code must be in its one spelling too, or a B-tree range would miss it."""
    put = Builder()
    name = put(column)
    spelled = f" AND {name} !~ '[^0-9A-Z]'"
    sql = {
        Kind.F9: f"gridsql.f9_is_valid({name})",
        Kind.KEY: f"gridsql.beidou_is_valid_key({name})",
        Kind.CODE: f"gridsql.beidou_is_valid({name}){spelled}",
        Kind.CODE3D: f"gridsql.beidou3d_is_valid({name}, '{heights_of(column)}'){spelled}",
    }
    return put.expression(sql[kind], Boolean())
