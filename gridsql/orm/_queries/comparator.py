"""The methods that a cell column has in a query."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeAlias

from geoalchemy2 import WKBElement, WKTElement
from numpy.typing import NDArray
from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Double,
    Function,
    SQLColumnExpression,
    String,
    TypeDecorator,
    and_,
    type_coerce,
)
from sqlalchemy.sql import operators

from gridsql import beidou
from gridsql._pg import predicates
from gridsql._pg.kinds import CODE, F9, KEY
from gridsql._pg.predicates import filters, joins, recovery
from gridsql._pg.query import Cell
from gridsql._pg.totals import in_cluster
from gridsql.coordinates import Number
from gridsql.errors import GridError
from gridsql.orm._columns.sources import kind_of
from gridsql.orm._queries.arguments import as_column, refuse_lambda_variable
from gridsql.orm._queries.cells import cell_of, key_as_code, shapes_of
from gridsql.orm._queries.relationships import relatable
from gridsql.orm._queries.template import Builder
from gridsql.orm._queries.tiles import lookups
from gridsql.orm._queries.tiles.stored import Tiled
from gridsql.regions import RegionLike

Sql: TypeAlias = SQLColumnExpression[Any]
AnyRegion: TypeAlias = RegionLike | WKBElement | WKTElement | Sequence[Sequence[float]] | NDArray[Any] | Sql

_ARITHMETIC = {operators.add, operators.sub, operators.mul, operators.truediv, operators.floordiv, operators.mod}
_COMPARISONS = {
    *(operators.eq, operators.ne, operators.lt, operators.le, operators.gt, operators.ge, operators.between_op),
    *(operators.is_distinct_from, operators.is_not_distinct_from),
}
_TEXT = {
    *(operators.like_op, operators.ilike_op, operators.not_like_op, operators.not_ilike_op),
    *(operators.startswith_op, operators.endswith_op, operators.contains_op),
    *(operators.istartswith_op, operators.iendswith_op, operators.icontains_op),
    *(operators.regexp_match_op, operators.regexp_replace_op, operators.match_op, operators.collate),
}


class CellOperators:
    """Each predicate is an ordinary boolean expression, and is NULL where the cell is."""

    @property
    def _cell(self) -> Cell:
        raise NotImplementedError

    def within(
        self,
        region: AnyRegion,
        *,
        heights: tuple[Number, Number] | None = None,
        meters: Number | Sql | None = None,
        vertical: Number | Sql | None = None,
    ) -> ColumnElement[bool]:
        """Whether the row's point is in a region, edge included, or within `meters` of it.

        The region is a Box, a Circle, a Shapely, GeoJSON or GeoAlchemy2 geometry, a geometry column or a cover column.
        A three-dimensional code also takes `heights=(bottom, top)`, in metres. For it a line with heights, or a list
        of (lng, lat, height), is a route, whose corridor reaches `meters` sideways and `vertical` up and down.
        """
        refuse_lambda_variable(region, heights)
        put, column = Builder(), as_column(region)
        if column is not None and meters is None and vertical is None and Tiled.find(column):
            terms = lookups.within(self._cell, column, self._cell.block(heights))
            return relatable(and_(*terms), self._cell.expression, column)
        given = region if column is None else shapes_of(column, self._cell)
        return self._predicate(put, predicates.within(put, self._cell, given, heights, meters, vertical), column)

    def intersects(self, region: AnyRegion, *, heights: tuple[Number, Number] | None = None) -> ColumnElement[bool]:
        """Whether some point of a region encodes to the row's cell. It needs no source columns."""
        refuse_lambda_variable(region, heights)
        put, column = Builder(), as_column(region)
        given = region if column is None else shapes_of(column, self._cell)
        return self._predicate(put, predicates.intersects(put, self._cell, given, heights), column)

    def inside(self, code: str | Sql) -> ColumnElement[bool]:
        """Whether the row's BeiDou cell is this cell or a descendant of it. `code` may be another column."""
        refuse_lambda_variable(code)
        put, column = Builder(), as_column(code)
        if column is None:
            return put.boolean(filters.inside(put, self._cell, code))  # type: ignore[arg-type]
        holder = Cell(self._cell.kind, column) if kind_of(column) is None else cell_of(column)
        return self._predicate(put, joins.inside(put, self._cell, holder), column)

    def in_cluster(self, cluster: int | str) -> ColumnElement[bool]:
        """Whether the row is one of those that a cluster of `select_clusters` counts. Its number may be text."""
        refuse_lambda_variable(cluster)
        put = Builder()
        return put.boolean(in_cluster(put, self._cell, cluster))

    def near(self, other: Sql, *, meters: Number | Sql) -> ColumnElement[bool]:
        """Whether the row's point is at most `meters`, a number or a column, from that of another cell column."""
        refuse_lambda_variable(other)
        put = Builder()
        return self._predicate(put, joins.near(put, self._cell, _other_cell(other, "near"), meters), other)

    def distance_to(self, lng: Number | Sql, lat: Number | Sql | None = None) -> ColumnElement[float]:
        """The geodesic distance in metres from the row's point to (lng, lat), or to that of another cell column."""
        put, target = Builder(), _other_cell(lng, "distance_to") if lat is None else lng
        return put.expression(joins.distance(put, self._cell, target, lat), Double())

    def recovered_by(self, lng: Number | Sql, lat: Number | Sql, position: int | Sql) -> ColumnElement[bool]:
        """Whether a fix that has drifted recovers the row's F9Grid cell, with the row's position code."""
        refuse_lambda_variable(position)
        if (column := as_column(position)) is not None and kind_of(column):
            raise GridError(f"recovered_by takes a position code, as f9_position_column stores, and {column} is a cell")
        put = Builder()
        sql = recovery.recovered_by(put, self._cell, lng, lat, position)
        return self._predicate(put, sql, None if as_column(lng) is None else lng)

    def _predicate(self, put: Builder, sql: str, other: Any | None) -> ColumnElement[bool]:
        """One that names another column can be a relationship's join."""
        return put.boolean(sql) if other is None else relatable(put.boolean(sql), self._cell.expression, other)


def _other_cell(value: object, method: str) -> Cell:
    if as_column(value) is None:
        raise GridError(
            f"{method} takes another cell column, not {value!r}; for a fixed point, use within(Circle(...))"
        )
    return cell_of(value)


class CellComparator(CellOperators, TypeDecorator.Comparator[Any]):
    """Gives the predicates to each expression of a cell's type, and suits the other operators to it."""

    @cached_property
    def _cell(self) -> Cell:
        return cell_of(self.expr)

    def operate(self, op: Any, *other: Any, **kwargs: Any) -> ColumnElement[Any]:
        kind = kind_of(self.expr)
        if op in _TEXT and kind is F9:
            raise GridError(
                f"{op.__name__.removesuffix('_op')} needs text, and {self.expr} holds F9Grid cells, which are numbers"
                " and have no levels; use within for an area"
            )
        if op is operators.startswith_op and kind is KEY and _is_code(other[0], **kwargs):
            return self.inside(other[0])
        # Python sees a key as its code, so a key meets text as that code.
        if op in _TEXT or op is operators.concat_op or (op is operators.add and isinstance(other[0], str)):
            return _bare(key_as_code(self.expr)).operate(op, *map(key_as_code, other), **kwargs)
        if op in _ARITHMETIC:
            return _bare(self.expr).operate(op, *other, **kwargs)
        if op in _COMPARISONS and kind in (KEY, CODE):
            other = tuple(map(_text_as_key if kind is KEY else key_as_code, other))
        return super().operate(op, *other, **kwargs)


def _is_code(prefix: object, escape: str | None = None, **_: object) -> bool:
    return isinstance(prefix, str) and escape is None and beidou.is_valid(prefix)


def _bare(operand: ColumnElement[Any]) -> ColumnElement[Any]:
    """A cell as a plain number or text, for an operator whose result is no longer a cell."""
    return type_coerce(operand, operand.type.impl_instance) if isinstance(operand.type, TypeDecorator) else operand


def _text_as_key(value: Any) -> Any:
    column = as_column(value)
    if column is None or not (kind_of(column) is CODE or isinstance(column.type, String)):
        return value
    return Function("beidou_to_key", column, packagenames=("gridsql",), type_=BigInteger())
