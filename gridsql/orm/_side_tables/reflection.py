"""Gives a reflected column its tiles back, and keeps their side tables out of a reflected `MetaData`."""

from contextlib import nullcontext
from typing import Any, NamedTuple

from sqlalchemy import Connection, Engine, Inspector, MetaData, Table, event, text
from sqlalchemy.dialects.postgresql import DOMAIN
from sqlalchemy.types import UserDefinedType

from gridsql.orm._side_tables.declaring import TILES_KEY, Tiling, has_tile_functions

SIDE_COMMENT = "gridsql tiles"
"""How the comment on a side table starts."""

HOME_KEY = "gridsql tiles home"
"""In the `info` of a reflected column whose tiles kept an older name: its table's key, and their schema and stem."""

_CACHE_KEY = "gridsql tiles"
_LIST = text("""
SELECT n.nspname, c.relname, pg_catalog.pg_table_is_visible(c.oid), t.col, t.level, CAST(t.heights AS text[]),
       CAST(t.keys AS text[]), t.schema, t.name
FROM gridsql.list_tiles() t
JOIN pg_catalog.pg_class c ON c.oid = t.tbl JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace""")


class Found(NamedTuple):
    """Tiles that the database has. `home` is their objects' schema and stem, if a rename has left those behind."""

    tiling: Tiling
    keys: tuple[str, ...]
    home: tuple[str, str] | None


def find_tiles(connection: Connection) -> dict[tuple[str | None, str, str], Found]:
    """All tiles, by schema, table and column. Those of a table on the search path are under the schema None too."""
    found: dict[tuple[str | None, str, str], Found] = {}
    for schema, table, visible, column, level, heights, keys, *home in (
        connection.execute(_LIST) if has_tile_functions(connection) else ()
    ):
        moved = home != [schema, f"{table}_{column}"]
        tiles = Found(Tiling(level, heights and tuple(heights)), tuple(keys), (home[0], home[1]) if moved else None)
        found |= {(name, table, column): tiles for name in ((schema, None) if visible else (schema,))}
    return found


@event.listens_for(Table, "column_reflect")
def _restore(inspector: Inspector, table: Table, column: dict[str, Any]) -> None:
    if inspector.dialect.name != "postgresql" or not isinstance(column["type"], UserDefinedType | DOMAIN):
        return
    if _CACHE_KEY not in inspector.info_cache:
        bind = inspector.bind
        with bind.connect() if isinstance(bind, Engine) else nullcontext(bind) as connection:
            inspector.info_cache[_CACHE_KEY] = find_tiles(connection)
    if found := inspector.info_cache[_CACHE_KEY].get((table.schema, table.name, column["name"])):
        home = {HOME_KEY: (table.key, *found.home)} if found.home else {}
        column["info"] = {**column.get("info", {}), TILES_KEY: found.tiling, **home}


@event.listens_for(Table, "after_create")
def _forget_home(table: Table, connection: object, **_: Any) -> None:
    for column in table.columns:
        column.info.pop(HOME_KEY, None)


@event.listens_for(Table, "after_parent_attach")
def _leave_out(table: Table, metadata: MetaData) -> None:
    """A side table comes and goes with its tiles, so `create_all` and `drop_all` must not see it."""
    if (table.comment or "").startswith(SIDE_COMMENT + ", "):
        metadata.remove(table)
