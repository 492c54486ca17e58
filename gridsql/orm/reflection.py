"""Gives a reflected column our type and its source back, from its generation expression or its checks."""

from collections import defaultdict
from contextlib import nullcontext
from typing import Any

from sqlalchemy import ARRAY, BigInteger, Engine, Inspector, Table, Text, event, text
from sqlalchemy.types import TypeEngine

from gridsql.orm.ddl import REFLECTED_KEY
from gridsql.orm.definitions import Check, Definition, read_call, read_check
from gridsql.orm.sources import INFO_KEY

_CACHE_KEY = "gridsql checks"
_PLAIN_KEY = "gridsql plain"

# A check that is NOT VALID says nothing of the rows that were there before it.
_CHECKS = text("""
SELECT n.nspname, t.relname, pg_catalog.pg_table_is_visible(t.oid), pg_catalog.pg_get_expr(c.conbin, t.oid)
FROM pg_catalog.pg_constraint c
JOIN pg_catalog.pg_class t ON t.oid = c.conrelid
JOIN pg_catalog.pg_namespace n ON n.oid = t.relnamespace
WHERE c.contype = 'c' AND c.convalidated AND c.oid IN (
    SELECT d.objid FROM pg_catalog.pg_depend d
    JOIN pg_catalog.pg_proc p ON p.oid = d.refobjid
    JOIN pg_catalog.pg_namespace s ON s.oid = p.pronamespace
    WHERE s.nspname = 'gridsql' AND d.classid = c.tableoid AND d.refclassid = p.tableoid)
""")


def reflect_plainly(inspector: Inspector) -> None:
    """Makes this inspector leave the database's own types as they are."""
    inspector.info_cache[_PLAIN_KEY] = True


@event.listens_for(Table, "column_reflect")
def _restore(inspector: Inspector, table: Table, column: dict[str, Any]) -> None:
    if inspector.dialect.name != "postgresql" or _PLAIN_KEY in inspector.info_cache:
        return
    definition = (
        _definition(inspector, table, column) if isinstance(column["type"], BigInteger | Text | ARRAY) else None
    )
    if definition and _can_hold(column["type"], definition.type):
        column["type"] = definition.type
        source = {INFO_KEY: definition.source} if definition.source and definition.exact else {}
        column["info"] = {**column.get("info", {}), **source, REFLECTED_KEY: True}


def _definition(inspector: Inspector, table: Table, column: dict[str, Any]) -> Definition | None:
    if computed := column.get("computed"):
        return read_call(computed["sqltext"])
    checks = _checks(inspector)[table.schema, table.name, column["name"]]
    return min(checks, key=lambda check: check.role != "source").definition if checks else None


def _can_hold(stored: TypeEngine[Any], ours: Any) -> bool:
    """Whether the column is stored as our type stores it. Ranges of codes are wrong in another collation."""
    wanted = ours.impl_instance
    return isinstance(stored, type(wanted)) and getattr(stored, "collation", None) == getattr(wanted, "collation", None)


def _checks(inspector: Inspector) -> dict[tuple[str | None, str, str], list[Check]]:
    """Our checks in the whole database, by schema, table and column. One query serves every table."""
    if _CACHE_KEY not in inspector.info_cache:
        found = defaultdict(list)
        bind = inspector.bind
        with bind.connect() if isinstance(bind, Engine) else nullcontext(bind) as connection:
            for schema, table, visible, sql in connection.execute(_CHECKS):
                if check := read_check(sql):
                    for name in (schema, None) if visible else (schema,):
                        found[name, table, check.column].append(check)
        inspector.info_cache[_CACHE_KEY] = found
    checks: dict[tuple[str | None, str, str], list[Check]] = inspector.info_cache[_CACHE_KEY]
    return checks
