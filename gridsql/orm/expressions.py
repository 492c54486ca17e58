"""Cells that live in an expression index and not in the table, so that adding one rewrites nothing."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Column, ColumnElement, Index, Table, event, inspect, literal_column, text
from sqlalchemy.orm import Mapper
from sqlalchemy.schema import conv

from gridsql.errors import GridError
from gridsql.orm.columns import checked_level, prefix_names, source_names
from gridsql.orm.ddl import encoder_name, encoder_sql, index_parts
from gridsql.orm.filling import encode
from gridsql.orm.kinds import Kind
from gridsql.orm.names import fit_name
from gridsql.orm.rounding import as_stored
from gridsql.orm.sources import INFO_KEY, SOURCE_KEY, Encoder, Source, source_columns
from gridsql.orm.typed import CellHybrid
from gridsql.orm.types import BeiDouCode, BeiDouKey, CellType, F9Index


def f9_expression(lng: str, lat: str | None = None, *, index_prefix: str | Sequence[str] = ()) -> CellHybrid[Any]:
    """Like `f9_column`, with the same predicates, but the cell is stored in the index alone."""
    return _IndexedExpression(F9Index(), Source(source_names(lng, lat), prefix=prefix_names(index_prefix)))


def beidou_expression(
    lng: str, lat: str | None = None, *, level: int = 10, key: bool = False, index_prefix: str | Sequence[str] = ()
) -> CellHybrid[Any]:
    """Like `beidou_column`, with the same predicates, but the code is stored in the index alone."""
    source = Source(source_names(lng, lat), checked_level(level), prefix=prefix_names(index_prefix))
    return _IndexedExpression(BeiDouKey() if key else BeiDouCode(), source)


class _IndexedExpression(CellHybrid[Any]):
    def __init__(self, type_: CellType[Any], source: Source) -> None:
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
            return encode(type_, source, [as_stored(column, value) for column, value in values(row)])

        def on_class(model: Any) -> ColumnElement[Any]:
            # The level is written out, since a generic plan could not match a parameter with the index.
            level: list[ColumnElement[Any]] = [] if source.level is None else [literal_column(str(source.level))]
            name = encoder_name(type_.kind, source.columns)
            call = Encoder(name, *(value for _, value in values(model)), *level, packagenames=("gridsql",), type_=type_)
            call.arity, call.level = len(source.columns), source.level
            return call

        super().__init__(on_instance, expr=on_class)
        self._type, self._source = type_, source

    def __set_name__(self, owner: type, name: str) -> None:
        self.__name__ = name
        event.listen(owner, "after_mapper_constructed", self._add_index, propagate=True)

    def _add_index(self, mapper: Mapper[Any], _: type) -> None:
        table = source_columns(mapper.persist_selectable, self._source.columns)[0].table
        if not isinstance(table, Table):  # a union of concrete classes, each of which gets its own
            return
        mark = ("expression", self.__name__)
        if all(index.info.get(INFO_KEY) != mark for index in table.indexes):
            sql = encoder_sql(self._type, self._source, stored=False)
            cell = text(f'({sql} COLLATE "C")' if self._type.kind is Kind.CODE else sql)
            name = conv(f"ix_{table.name}_{self.__name__}")
            info = {INFO_KEY: mark, SOURCE_KEY: self._source}
            table.append_constraint(index := Index(name, *index_parts(cell, self._type.kind, self._source), info=info))
            fit_name(index, table)
