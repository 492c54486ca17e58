"""Cells that live in an expression index and not in the table, so that adding one rewrites nothing."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Column, ColumnElement, Index, Table, event, inspect, literal_column, text
from sqlalchemy.orm import Mapper
from sqlalchemy.schema import conv

from gridsql._pg.kinds import CODE, F9, KEY, Kind, Source, checked_level
from gridsql.errors import GridError
from gridsql.orm._columns.ddl import escaped, index_parts
from gridsql.orm._columns.declaring import prefix_names, source_names
from gridsql.orm._columns.filling import encode
from gridsql.orm._columns.names import fit_name
from gridsql.orm._columns.sources import INFO_KEY, SOURCE_KEY, Encoder, source_columns
from gridsql.orm._columns.storage import as_stored
from gridsql.orm._columns.types import column_type
from gridsql.orm._queries.hints import CellHybrid


def f9_expression(lng: str, lat: str | None = None, *, index_prefix: str | Sequence[str] = ()) -> CellHybrid[Any]:
    """Like `f9_column`, with the same predicates, but the cell is stored in the index alone."""
    return _IndexedExpression(F9, Source(source_names(lng, lat), prefix=prefix_names(index_prefix)))


def beidou_expression(
    lng: str, lat: str | None = None, *, level: int = 10, key: bool = False, index_prefix: str | Sequence[str] = ()
) -> CellHybrid[Any]:
    """Like `beidou_column`, with the same predicates, but the code is stored in the index alone."""
    source = Source(source_names(lng, lat), checked_level(level), prefix=prefix_names(index_prefix))
    return _IndexedExpression(KEY if key else CODE, source)


class _IndexedExpression(CellHybrid[Any]):
    def __init__(self, kind: Kind, source: Source) -> None:
        type_ = column_type(kind)

        def values(model: Any) -> list[tuple[Column[Any], Any]]:
            if (found := inspect(model, raiseerr=False)) is None:
                raise GridError(
                    f"{self.__name__} is read from {model.__name__}, which is not mapped. Use it on a mapped class, "
                    "and in a dataclass give it no annotation, which would make it a field"
                )
            mapper = found.mapper
            columns = source_columns(mapper.persist_selectable, source.columns)
            return [(column, getattr(model, mapper.get_property_by_column(column).key)) for column in columns]

        def on_instance(row: Any) -> int | str | None:
            return encode(kind, source, [as_stored(column, value) for column, value in values(row)])

        def on_class(model: Any) -> ColumnElement[Any]:
            # The level is written out, since a generic plan could not match a parameter with the index.
            level: list[ColumnElement[Any]] = [] if source.level is None else [literal_column(str(source.level))]
            name = kind.function + "_point" * (len(source.columns) == 1)
            call = Encoder(name, *(value for _, value in values(model)), *level, packagenames=("gridsql",), type_=type_)
            call.arity, call.level = len(source.columns), source.level
            return call

        super().__init__(on_instance, expr=on_class)
        self._kind, self._source = kind, source

    def __set_name__(self, owner: type, name: str) -> None:
        self.__name__ = name
        event.listen(owner, "after_mapper_constructed", self._add_index, propagate=True)

    def _add_index(self, mapper: Mapper[Any], _: type) -> None:
        table = source_columns(mapper.persist_selectable, self._source.columns)[0].table
        if not isinstance(table, Table):  # a union of concrete classes, each of which gets its own
            return
        mark = ("expression", self.__name__)
        if all(index.info.get(INFO_KEY) != mark for index in table.indexes):
            cell = text(escaped(self._kind.indexed_encoder(self._source)))
            name = conv(f"ix_{table.name}_{self.__name__}")
            info = {INFO_KEY: mark, SOURCE_KEY: self._source}
            table.append_constraint(index := Index(name, *index_parts(cell, self._kind, self._source), info=info))
            fit_name(index, table)
