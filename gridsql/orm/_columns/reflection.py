"""Gives a reflected column our type and its source back, from its generation expression or its checks."""

from typing import Any

from sqlalchemy import ARRAY, BigInteger, Connection, Inspector, SmallInteger, Table, Text, event, text
from sqlalchemy.types import TypeEngine

from gridsql._pg.definitions import Definition, read_call, read_check
from gridsql._pg.rounding import is_float
from gridsql.orm._catalog import asked_once, table_keys
from gridsql.orm._columns.ddl import REFLECTED_KEY
from gridsql.orm._columns.sources import INFO_KEY
from gridsql.orm._columns.storage import base_storage
from gridsql.orm._columns.types import column_type

_PLAIN_KEY = "gridsql plain"

# The checks and generation expressions that call a function of ours, and not another of the same name.
# A check that is NOT VALID says nothing of the rows that were there before it.
# PostgreSQL 14 records what a generation expression calls against its column.
_EXPRESSIONS = text("""
SELECT n.nspname, t.relname, pg_catalog.pg_table_is_visible(t.oid), e.attname, pg_catalog.pg_get_expr(e.tree, t.oid)
FROM (
    SELECT tableoid, oid, 0, conrelid, NULL, conbin FROM pg_catalog.pg_constraint WHERE contype = 'c' AND convalidated
    UNION ALL SELECT o.*, adrelid, attname, adbin FROM pg_catalog.pg_attrdef d
    JOIN pg_catalog.pg_attribute ON attrelid = adrelid AND attnum = adnum AND attgenerated <> '',
    LATERAL (VALUES (d.tableoid, d.oid, 0), (CAST('pg_catalog.pg_class' AS pg_catalog.regclass), adrelid, adnum)) o
) e (catalog, id, part, rel, attname, tree)
JOIN pg_catalog.pg_class t ON t.oid = e.rel
JOIN pg_catalog.pg_namespace n ON n.oid = t.relnamespace
WHERE (e.catalog, e.id, e.part) IN (
    SELECT d.classid, d.objid, d.objsubid FROM pg_catalog.pg_depend d
    JOIN pg_catalog.pg_proc p ON p.oid = d.refobjid AND p.tableoid = d.refclassid
    JOIN pg_catalog.pg_namespace s ON s.oid = p.pronamespace
    WHERE s.nspname = 'gridsql')
""")


def reflect_plainly(inspector: Inspector) -> None:
    """Makes this inspector leave the database's own types as they are."""
    inspector.info_cache[_PLAIN_KEY] = True


@event.listens_for(Table, "column_reflect")
def _restore(inspector: Inspector, table: Table, column: dict[str, Any]) -> None:
    if inspector.dialect.name != "postgresql" or _PLAIN_KEY in inspector.info_cache:
        return
    if not isinstance(column["type"], BigInteger | SmallInteger | Text | ARRAY):
        return
    definition = asked_once(inspector, _definitions).get((table.schema, table.name, column["name"]))
    if definition and _can_hold(column["type"], type_ := column_type(definition.kind)):
        column["type"] = type_
        source = {INFO_KEY: definition.source} if definition.source and _is_exact(inspector, table, definition) else {}
        column["info"] = {**column.get("info", {}), **source, REFLECTED_KEY: True}


def _is_exact(inspector: Inspector, table: Table, definition: Definition) -> bool:
    """Whether the encoder gets the sources' own values."""
    columns = inspector.get_columns(table.name, table.schema) if definition.as_numeric else []
    rounded = any(each["name"] in definition.as_numeric and is_float(base_storage(each["type"])) for each in columns)
    return definition.exact and not rounded


def _can_hold(stored: TypeEngine[Any], ours: Any) -> bool:
    """Whether the column is stored as our type stores it. Ranges of codes are wrong in another collation."""
    wanted = getattr(ours, "impl_instance", ours)
    return isinstance(stored, type(wanted)) and getattr(stored, "collation", None) == getattr(wanted, "collation", None)


def _definitions(connection: Connection) -> dict[tuple[str | None, str, str], Definition]:
    """Our columns in the whole database, by schema, table and name."""
    found = []
    for schema, table, visible, column, sql in connection.execute(_EXPRESSIONS):
        check = None if column else read_check(sql)
        if definition := check.definition if check else column and read_call(sql):
            name = check.column if check else column
            found += [((*key, name), definition) for key in table_keys(schema, table, visible)]
    # Of a column's two checks, the one that gives its source comes last, and stays.
    return dict(sorted(found, key=lambda each: each[1].source is not None))
