"""Gives a reflected column its side tables back, and keeps those out of a reflected `MetaData`."""

from typing import Any, NamedTuple

from sqlalchemy import Column, Connection, Inspector, MetaData, Table, event, text

from gridsql._pg.side_tables import KINDS, Found, SideTable
from gridsql.orm._catalog import TableKey, asked_once, has_function, table_keys
from gridsql.orm._side_tables.declaring import info_key

# In the `info` of a reflected column whose side table kept an older name: the table's key, a schema and a stem.
_HOME_KEY = "gridsql home"
_SIDE_KEY = "gridsql side table"

# The comment stays on a side table that DROP TABLE ... CASCADE has left behind.
_SIDE_TABLES = text("""SELECT nspname, relname, pg_catalog.pg_table_is_visible(c.oid)
    FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace
    WHERE CAST(c.oid AS bigint) = ANY(CAST(:listed AS bigint[])) OR c.oid IN (
        SELECT objoid FROM pg_catalog.pg_description
        WHERE classoid = c.tableoid AND objsubid = 0 AND description LIKE ANY(CAST(:comments AS text[])))""")


class SideTables(NamedTuple):
    """What a database has: the side tables of each table, and the names of the side tables themselves."""

    of_table: dict[TableKey, list[Found]]
    names: set[TableKey]


def find_side_tables(connection: Connection) -> SideTables:
    found: dict[TableKey, list[Found]] = {}
    listed: list[int] = []
    for kind in (kind for kind in KINDS if has_function(connection, f"list_{kind.noun}")):
        for schema, table, visible, row, tables in connection.execute(text(kind.listing())):
            listed += tables
            for key in table_keys(schema, table, visible):
                found.setdefault(key, []).append(Found.read(kind, schema, table, row))
    rows = connection.execute(_SIDE_TABLES, {"listed": listed, "comments": [f"gridsql {k.noun}, %" for k in KINDS]})
    return SideTables(found, {key for row in rows for key in table_keys(*row)})


def home_of(column: Column[Any], kind: type[SideTable]) -> tuple[str | None, str]:
    """The schema of a column's side table, and how the names of its objects start."""
    key, schema, stem = column.info.get(_HOME_KEY, {}).get(kind.noun, (None, None, ""))
    return (schema, stem) if key == column.table.key else (column.table.schema, f"{column.table.name}_{column.name}")


@event.listens_for(Table, "column_reflect")
def _restore(inspector: Inspector, table: Table, column: dict[str, Any]) -> None:
    if inspector.dialect.name != "postgresql":
        return
    present = asked_once(inspector, find_side_tables)
    if (table.schema, table.name) in present.names:
        table.info[_SIDE_KEY] = True
    if own := [each for each in present.of_table.get((table.schema, table.name), ()) if each.column == column["name"]]:
        homes = {each.side.noun: (table.key, *each.home) for each in own if each.home}
        sides = {info_key(type(each.side)): each.side for each in own}
        column["info"] = {**column.get("info", {}), **sides, _HOME_KEY: homes}


@event.listens_for(Table, "after_create")
def _forget_home(table: Table, connection: object, **_: Any) -> None:
    for column in table.columns:
        column.info.pop(_HOME_KEY, None)


@event.listens_for(Table, "after_parent_attach")
def _leave_out(table: Table, metadata: MetaData) -> None:
    """A side table comes and goes with its column's, so `create_all` and `drop_all` must not see it."""
    if _SIDE_KEY in table.info:
        metadata.remove(table)
