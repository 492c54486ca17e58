"""The nearest rows in one statement, which searches for them in a subquery. See sql/orm/nearest.sql."""

from typing import Any, overload

from sqlalchemy import Boolean, ColumnElement, Double, FromClause, Select, func, literal, literal_column
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.orm import Query
from sqlalchemy.sql.compiler import SQLCompiler

from gridsql._internals import clauses_of, enclosing_statement, mark_joined
from gridsql._pg import nearest
from gridsql.geodesy import check_radius
from gridsql.orm._columns.sources import Origin
from gridsql.orm._queries.arguments import Float8, as_column, tracked
from gridsql.orm._queries.cells import cell_of
from gridsql.orm._queries.nearest.ordering import Statement, as_select, by_distance
from gridsql.orm._queries.nearest.shapes import ShapeWriter
from gridsql.orm._queries.nearest.writer import ANY_DISTANCE, Search, SearchWriter
from gridsql.orm._queries.shapes import coordinates, distance_to
from gridsql.orm._queries.template import Builder

_SHAPES = "shapes"


@overload
def select_nearest(
    statement: Statement, cell: Any, lng: Any, lat: Any, k: int = 1, meters: Any = None
) -> Statement: ...
@overload
def select_nearest(
    statement: Query[Any], cell: Any, lng: Any, lat: Any, k: int = 1, meters: Any = None
) -> Select[Any]: ...
def select_nearest(statement: Any, cell: Any, lng: Any, lat: Any, k: int = 1, meters: Any = None) -> Any:
    """A select of a statement's k rows that are nearest to a point, nearest first, and at most `meters` from it.

    `cell` is the column to search by: of cells, or of shapes. `lng`, `lat` and `meters` may be columns of an outer
    query. The statement keeps its filters, joins and offset. Its own order breaks ties, and then its primary key.
    """
    statement, column = as_select(statement), as_column(cell)
    searched = None if column is not None and hasattr(column.type, "geometry_type") else cell_of(cell)
    k, (x, y), farthest = nearest.checked_count(k), coordinates(lng, lat), as_column(tracked(meters))
    if farthest is None:
        farthest = ANY_DISTANCE if meters is None else literal(check_radius(meters), Float8())
    if searched is None:
        form, columns, distance = _SHAPES, list[Any]([column]), distance_to(cell, x, y)
    else:
        form, columns, put = str(searched.level or ""), [column, *searched.sources], Builder()
        distance = put.expression(nearest.order(put, searched, put(x), put(y)), Double())
    statement = by_distance(statement, columns[0], distance).limit(k)
    return statement.where(Search(form, (clauses_of(statement).order[0], x, y, farthest, *columns), Boolean()))


@compiles(Search)
def _compile(element: Search, compiler: SQLCompiler, **kw: Any) -> str:
    mark_joined(element, kw)
    searching, condition = kw.get("gridsql_search", (None, None))
    if searching is element:
        return compiler.process(condition, **kw)
    writer = (ShapeWriter if element.sql == _SHAPES else _CellWriter)(element, compiler, kw)
    statement, tables = enclosing_statement(compiler)
    if isinstance(statement, Select) and writer.can_search(statement, tables):
        return writer.search(statement, tables)
    return writer.in_reach()


class _CellWriter(SearchWriter):
    def __init__(self, element: Search, compiler: SQLCompiler, options: dict[str, Any]) -> None:
        super().__init__(element, compiler, options)
        self.cell = cell_of(self.columns[0], Origin(self.columns[1:], int(element.sql) if element.sql else None))

    def can_search(self, statement: Select[Any], tables: set[FromClause]) -> bool:
        # A group of one place may have several heights, and so several cells.
        split = clauses_of(statement).groups and self.cell.kind.dimensions == 3
        return not split and super().can_search(statement, tables)

    def in_reach(self) -> str:
        put = Builder()
        if self.bounded:
            circle = map(put, (self.lng, self.lat, self.farthest))
            return self.sql(put.predicate(nearest.in_circle(put, self.cell, *circle)))
        return self.sql(self.cell.expression.is_not(None))

    def measure(self, function: str, *more: ColumnElement[Any]) -> ColumnElement[Any]:
        put = Builder()
        others = map(put, (self.lng, self.lat, *more))
        return put.expression(nearest.measure(put, self.cell, function, *others), Double())

    def search(self, statement: Select[Any], tables: set[FromClause]) -> str:
        clauses, cell, wanted = clauses_of(statement), self.cell.expression, self.wanted(statement)
        found = func.min(cell) if clauses.groups else cell
        probe = statement.add_columns(found.label("gridsql_cell"), self.measure("_angle").label("gridsql_angle"))
        # A sample will not do where reading a row locks it, or where DISTINCT must keep the nearest of equal rows.
        sampled = not (clauses.locks or clauses.distinct)
        probe = probe.order_by(None).limit(literal_column(nearest.CAP)) if sampled else probe.limit(wanted)
        put = Builder()
        in_round = put.predicate(nearest.in_round(put, self.cell, put(self.lng), put(self.lat), sampled=sampled))
        rows = self.probe(probe, tables, in_round)
        arguments = map(self.sql, (self.lng, self.lat, wanted, self.farthest))
        search = nearest.search(self.cell.kind, self.sql(cell), rows, *arguments, sampled=sampled)
        return f"({search} AND {self.sql(self.measure('_dwithin', self.farthest))})" if self.bounded else f"({search})"
