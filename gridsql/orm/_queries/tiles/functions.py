"""A tiled column as a query sees it, and the calls of the functions that were made for its table."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import Column, ColumnElement, Function, Label, MetaData, Select, Table, TableValuedAlias, column
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.selectable import AliasedReturnsRows

from gridsql._internals import annotated_like
from gridsql._pg.names import side_name
from gridsql._pg.side_tables import Tiling
from gridsql.errors import GridError
from gridsql.orm._columns.sources import source_columns
from gridsql.orm._side_tables.declaring import tiling_of
from gridsql.orm._side_tables.reflection import home_of


class TableFunction(Function[Any]):
    """A function that lives beside a table, and so follows `schema_translate_map` as the table does."""

    inherit_cache = True


@compiles(TableFunction)
def _compile(element: TableFunction, compiler: SQLCompiler, **kw: Any) -> str:
    like = Table(element.name, MetaData(), schema=next(iter(element.packagenames), None))
    for option in ("add_to_result_map", "asfrom", "lateral"):
        kw.pop(option, None)
    return compiler.preparer.format_table(like) + compiler.process(element.clause_expr, **kw)


class Tiled(NamedTuple):
    """A tiled column: `shape` as the query names it, perhaps through an alias, and `stored` in its table."""

    shape: ColumnElement[Any]
    stored: Column[Any]
    tiling: Tiling

    @classmethod
    def find(cls, shape: ColumnElement[Any]) -> "Tiled | None":
        stored = shape
        while (inner := _inner(stored)) is not None:
            stored = inner
        tiling = tiling_of(stored) if isinstance(stored, Column) else None
        return cls(shape, stored, tiling) if tiling and isinstance(stored, Column) else None

    @property
    def keys(self) -> list[ColumnElement[Any]]:
        """The primary key of the shape's own row."""
        if not self.stored.table.primary_key:
            raise GridError(f"{self.stored.table.fullname} has no primary key, which tiles need to name its rows")
        return self._beside(list(self.stored.table.primary_key))

    @property
    def heights(self) -> list[ColumnElement[Any]]:
        return self._beside(source_columns(self.stored.table, self.tiling.heights or ()))

    def call(self, suffix: str, *arguments: Any) -> TableFunction:
        schema, stem = home_of(self.stored, Tiling)
        return TableFunction(side_name(stem, suffix), *arguments, packagenames=(schema,) if schema else ())

    def matches(self, suffix: str, *arguments: Any) -> TableValuedAlias:
        """The rows of a function that returns primary keys."""
        keys = list(self.stored.table.primary_key)
        rows = self.call(suffix, *arguments).table_valued(*(column(key.name, key.type) for key in keys))
        # The function keeps a key's old name after a rename. A lone key needs no name to be told apart.
        return rows.render_derived() if len(keys) == 1 else rows

    def _beside(self, wanted: Sequence[Column[Any]]) -> list[ColumnElement[Any]]:
        found = []
        for each in wanted:
            if (sibling := _sibling(self.shape, each)) is None:
                raise GridError(f"the tiles of {self.stored} need its {each.name} too, which a subquery must select")
            found.append(annotated_like(sibling, self.shape))
        return found


def _pairs(outer: ColumnElement[Any]) -> list[tuple[ColumnElement[Any], ColumnElement[Any]]]:
    """Each column of the alias or subquery that this one belongs to, with what it selects."""
    source = getattr(outer, "table", None)
    if not isinstance(source, AliasedReturnsRows) or not isinstance(
        source.element, Table | Select | AliasedReturnsRows
    ):
        return []
    inner = (each.element if isinstance(each, Label) else each for each in source.element.exported_columns)
    return list(zip(source.c, inner, strict=False))


def _inner(outer: ColumnElement[Any]) -> ColumnElement[Any] | None:
    # An annotated copy of a column has the hash of the original, which is its identity.
    return next((inner for each, inner in _pairs(outer) if hash(each) == hash(outer)), None)


def _sibling(shape: ColumnElement[Any], wanted: Column[Any]) -> ColumnElement[Any] | None:
    """Another column of the shape's row. `corresponding_column` could give that of another alias in a subquery."""
    if (inner := _inner(shape)) is None:
        return wanted
    below = _sibling(inner, wanted)
    return next((each for each, inner in _pairs(shape) if below is not None and hash(inner) == hash(below)), None)
