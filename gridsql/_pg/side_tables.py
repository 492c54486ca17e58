"""The kinds of side table. Each has the SQL functions `create_NOUN`, `drop_NOUN` and `list_NOUN`."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple, Self

from gridsql._pg.kinds import checked_level
from gridsql._pg.names import literal, quote
from gridsql.coordinates import show
from gridsql.errors import GridError


@dataclass(frozen=True)
class SideTable:
    """What a column's side table is made with.

    Each field is an argument of `create_NOUN` and a column of `list_NOUN`. A tuple holds the names of columns.
    """

    noun: ClassVar[str]
    needs_postgis: ClassVar[bool] = False

    @property
    def options(self) -> dict[str, Any]:
        """Those that were given."""
        return {name: value for name, value in vars(self).items() if value}

    @property
    def columns(self) -> list[str]:
        """The other columns that it reads."""
        return [name for value in vars(self).values() if isinstance(value, tuple) for name in value]

    def create(self, schema: str | None, table: str, column: str) -> str:
        options = [f"{quote(name)} => {literal(value)}" for name, value in self.options.items()]
        return self._call("create", schema, table, column, *options)

    @classmethod
    def drop(cls, schema: str | None, table: str, column: str, *, if_exists: bool = False) -> str:
        return cls._call("drop", schema, table, column, *["if_exists => true"] * if_exists)

    @classmethod
    def _call(cls, verb: str, schema: str | None, table: str, column: str, *options: str) -> str:
        arguments = ", ".join([literal(quote(schema, table)), literal(column), *options])
        return f"SELECT gridsql.{verb}_{cls.noun}({arguments})"

    @classmethod
    def listing(cls) -> str:
        """A query for all that a database has. Its rows are for `Found.read`."""
        return f"""SELECT n.nspname, c.relname, pg_catalog.pg_table_is_visible(c.oid),
            CAST(pg_catalog.to_jsonb(t) AS pg_catalog.text), CAST(CAST(t.side_tables AS pg_catalog.oid[]) AS bigint[])
        FROM gridsql.list_{cls.noun}() t
        JOIN pg_catalog.pg_class c ON c.oid = t.tbl JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace"""


@dataclass(frozen=True)
class Tiling(SideTable):
    level: int | None = None
    heights: Sequence[str] | None = None
    noun = "tiles"
    needs_postgis = True

    def __post_init__(self) -> None:
        level, heights = self.level, self.heights
        if heights is not None and not (
            isinstance(heights, tuple | list) and len(heights) == 2 and all(isinstance(name, str) for name in heights)
        ):
            raise GridError(f"heights {show(heights)} is not the names of two columns, the bottom and the top")
        vars(self).update(level=None if level is None else checked_level(level), heights=heights and tuple(heights))


@dataclass(frozen=True)
class Totaling(SideTable):
    sums: Sequence[str] = ()
    by: Sequence[str] = ()
    noun = "totals"

    def __post_init__(self) -> None:
        for option, given in vars(self).items():
            names = [given] if isinstance(given, str) else () if given is None else given
            if not isinstance(names, tuple | list) or not all(isinstance(name, str) for name in names):
                raise GridError(f'{option} takes the names of columns, as in {option}=["kind"], not {show(given)}')
            if repeated := [name for name in names if names.count(name) > 1]:
                raise GridError(f"{option} names {repeated[0]!r} twice")
            vars(self)[option] = tuple(names)


KINDS: tuple[type[SideTable], ...] = (Tiling, Totaling)


class Found(NamedTuple):
    """A side table that the database has. `home` is its objects' schema and stem, if a rename left those behind."""

    column: str
    side: SideTable
    keys: tuple[str, ...]
    home: tuple[str, str] | None

    @classmethod
    def read(cls, kind: type[SideTable], schema: str, table: str, listed: str) -> Self:
        row = json.loads(listed)
        side, home = kind(**{field.name: row[field.name] for field in fields(kind)}), (row["schema"], row["name"])
        moved = home != (schema, f"{table}_{row['col']}")
        return cls(row["col"], side, tuple(row.get("keys", ())), home if moved else None)
