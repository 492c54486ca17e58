"""`select_clusters` and `select_totals`: a statement as a subquery of the SQL that gridsql/_pg/totals writes."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Dialect,
    Double,
    Float,
    Integer,
    Numeric,
    Select,
    TypeDecorator,
    column,
)
from sqlalchemy.dialects.postgresql import DOMAIN
from sqlalchemy.orm import Query
from sqlalchemy.types import NullType, TypeEngine

from gridsql._internals import clauses_of, only_filters, run_like
from gridsql._pg.query import Cell, Put
from gridsql._pg.totals import Clusters, Question, RegionTotals, Sum, result_names, row_names
from gridsql.coordinates import show
from gridsql.errors import GridError
from gridsql.orm._columns.types import BeiDouCode
from gridsql.orm._queries.arguments import as_column
from gridsql.orm._queries.cells import cell_of
from gridsql.orm._queries.template import Builder
from gridsql.orm._totals.serving import answer, stored_place
from gridsql.regions import RegionLike

AnySelect: TypeAlias = "Select[*tuple[Any, ...]]"

_TYPES: dict[str, TypeEngine[Any]] = {
    "cluster": BigInteger(),
    "lng": Double(),
    "lat": Double(),
    "code": BeiDouCode(),
    "count": BigInteger(),
}


def select_clusters(
    statement: "AnySelect | Query[Any]", cell: Any, z: int, x: int, y: int, *, sums: Sequence[Any] = ()
) -> AnySelect:
    """A select of the clusters of a statement's rows in a Web Mercator tile: cluster, lng, lat, count and each sum.

    `cell` is the cell column to place the rows by. At each zoom, from 0 to 22, a row is in one cluster of one tile.
    """
    return _select(statement, cell, sums, lambda put, placed, added: Clusters(put, placed, added, z, x, y))


def select_totals(
    statement: "AnySelect | Query[Any]",
    cell: Any,
    region: RegionLike,
    *,
    level: int | None = None,
    sums: Sequence[Any] = (),
) -> AnySelect:
    """A select of the count and each sum of a statement's rows that are within a region.

    With a BeiDou `level` it has a row for each cell that holds some of them, and the cell's `code` comes first.
    """
    return _select(statement, cell, sums, lambda put, placed, added: RegionTotals(put, placed, added, region, level))


class _Whole(TypeDecorator[int]):
    """The sum of integers, which may be too large for a `bigint`."""

    impl = Numeric
    cache_ok = True

    def process_result_value(self, value: Any, dialect: Dialect) -> int | None:
        return None if value is None else int(value)

    @property
    def python_type(self) -> type[int]:
        return int


class _Totals(Select[Any]):
    """Names the models of the statement in it, from which a `do_orm_execute` handler may pick loader criteria."""

    inherit_cache = True
    counted: Select[Any]

    @property
    def column_descriptions(self) -> Any:
        own = super().column_descriptions
        entities = [*dict.fromkeys(filter(None, (each.get("entity") for each in self.counted.column_descriptions)))]
        if not entities:
            return own
        size = max(len(own), len(entities))
        return [{**own[n % len(own)], "entity": entities[n % len(entities)]} for n in range(size)]


def _select(
    statement: object, cell: object, sums: Sequence[Any], ask: Callable[[Put, Cell, list[Sum]], Question]
) -> AnySelect:
    if isinstance(statement, Query):
        statement = statement.statement
    if not isinstance(statement, Select):
        raise GridError(f"totals need a select or a Query, not a {type(statement).__name__}; select from its subquery")
    if not isinstance(sums, list | tuple):
        raise GridError(f"sums is a list of columns, as in sums=[Shop.amount], not {show(sums)}")
    placed, summed, put = cell_of(cell), [*map(_number, sums)], Builder()
    types = [_stored_type(each.type) for each in summed]
    added = [
        Sum(isinstance(type_, Float), getattr(type_, "scale", None), stored_place(placed, each))
        for each, type_ in zip(summed, types, strict=True)
    ]
    question = ask(put, placed, added)

    parts = zip([placed.expression, *placed.sources, *summed], row_names(placed, len(summed)), strict=True)
    rows = statement.add_columns(*(part.label(name) for part, name in parts)).correlate(None)
    if clauses_of(rows).order and only_filters(rows):
        rows = rows.order_by(None)  # which PostgreSQL would keep
    names = result_names([_name(given, each, n) for n, (given, each) in enumerate(zip(sums, summed, strict=True), 1)])
    columns = [column(name, _TYPES[name]) for name in question.names]
    columns += [column(name, _result_type(each.type)) for name, each in zip(names, summed, strict=True)]
    totals = _Totals(answer(put, question, placed, rows).table_valued(*columns).render_derived(name=None))
    totals.counted = statement
    run_like(totals, rows)
    return totals


def _number(value: object) -> ColumnElement[Any]:
    found = as_column(value)
    if found is None:
        raise GridError(f"a sum is a column, as in sums=[Shop.amount], not {show(value)}")
    if not isinstance(_stored_type(found.type), Integer | Numeric | Float | NullType):
        raise GridError(f"{found} is not a number, so it has no sum")
    return found


def _stored_type(type_: TypeEngine[Any]) -> TypeEngine[Any]:
    if isinstance(type_, TypeDecorator):
        return _stored_type(type_.impl_instance)
    return _stored_type(type_.data_type) if isinstance(type_, DOMAIN) else type_


def _result_type(type_: TypeEngine[Any]) -> TypeEngine[Any]:
    if isinstance(type_, TypeDecorator):  # as func.sum keeps it
        return type_
    type_ = _stored_type(type_)
    if isinstance(type_, Integer):
        return _Whole()
    if isinstance(type_, Float):
        return Double()
    return Numeric() if getattr(type_, "asdecimal", True) else Numeric(asdecimal=False)


def _name(given: object, summed: ColumnElement[Any], place: int) -> str:
    """The attribute's name, or the column's or the label's."""
    return str(getattr(given, "key", None) or getattr(summed, "name", None) or f"sum_{place}")
