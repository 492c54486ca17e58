"""How reflection and autogenerate ask a database what it has."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import TypeVar

from sqlalchemy import Connection, Engine, Inspector, text

T = TypeVar("T")

TableKey = tuple[str | None, str]

# Unlike a query of pg_proc, this also sees an install that is newer than the snapshot.
_HAS_FUNCTION = text("""SELECT CASE WHEN pg_catalog.has_schema_privilege(pg_catalog.to_regnamespace('gridsql'), 'USAGE')
    THEN pg_catalog.to_regproc(:name) IS NOT NULL END""")


def has_function(connection: Connection, name: str) -> bool:
    """Whether the role may use a function of ours, which must not be overloaded."""
    return bool(connection.scalar(_HAS_FUNCTION, {"name": f"gridsql.{name}"}))


def table_keys(schema: str, table: str, visible: bool) -> list[TableKey]:
    """How a model may name a table: one on the search path needs no schema."""
    return [(schema, table), (None, table)] if visible else [(schema, table)]


def asked_once(inspector: Inspector, ask: Callable[[Connection], T]) -> T:
    """An answer about the whole database, which then serves every table that this inspector reflects."""
    if ask not in inspector.info_cache:
        bind = inspector.bind
        with bind.connect() if isinstance(bind, Engine) else nullcontext(bind) as connection:
            inspector.info_cache[ask] = ask(connection)
    answer: T = inspector.info_cache[ask]
    return answer
