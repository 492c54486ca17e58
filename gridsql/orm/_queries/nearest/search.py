"""The nearest rows in one statement, which searches for their cells in a subquery. See gridsql/_pg/nearest.py."""

from typing import Any, overload

from sqlalchemy import BigInteger, Boolean, ColumnElement, Double, FromClause, Select, func, literal, literal_column
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.orm import Query
from sqlalchemy.sql.compiler import SQLCompiler

from gridsql._internals import clauses_of, enclosing_statement, mark_joined, tables_of
from gridsql._pg import nearest
from gridsql.coordinates import check_point
from gridsql.geodesy import check_radius
from gridsql.orm._columns.sources import Origin
from gridsql.orm._queries.arguments import Float8, as_column, tracked
from gridsql.orm._queries.cells import cell_of
from gridsql.orm._queries.nearest.ordering import Statement, by_distance, check_arguments, needs_all_rows
from gridsql.orm._queries.template import Builder, Template

_ANY_DISTANCE: ColumnElement[float] = literal_column(nearest.ANY_DISTANCE, Double())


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

    `cell` is the cell column to search by. `lng`, `lat` and `meters` may be columns of an outer query. The statement
    keeps its filters, joins and offset. Its own order breaks ties, and then its primary key.
    """
    statement, searched, k = check_arguments(statement, cell, k)
    given = as_column(tracked(lng)), as_column(tracked(lat))
    numbers = check_point(lng if given[0] is None else 0, lat if given[1] is None else 0)
    x, y = (literal(float(n), Float8()) if column is None else column for n, column in zip(numbers, given, strict=True))
    farthest = as_column(tracked(meters))
    if farthest is None:
        farthest = _ANY_DISTANCE if meters is None else literal(check_radius(meters), Float8())
    statement = by_distance(statement, searched, cell.distance_to(x, y)).limit(k)
    arguments = clauses_of(statement).order[0], x, y, farthest, searched.expression, *searched.sources
    return statement.where(Search(str(searched.level or ""), arguments, Boolean()))


class Search(Template[bool]):
    """A condition that keeps the rows in reach, less some that the statement's order and limit would drop anyway.

    It reads the statement around it when that is compiled. So it sees the criteria that the ORM adds, and any filter,
    limit or offset that came after it. Its text is only the cells' level, and its SQL is written once for each shape.
    """

    inherit_cache = True


@compiles(Search)
def _compile(element: Search, compiler: SQLCompiler, **kw: Any) -> str:
    mark_joined(element, kw)
    searching, condition = kw.get("gridsql_search", (None, None))
    if searching is element:
        return compiler.process(condition, **kw)
    writer = _Writer(element, compiler, kw)
    statement, tables = enclosing_statement(compiler)
    if isinstance(statement, Select) and writer.can_search(statement, tables):
        return writer.search(statement, tables)
    return writer.in_reach()


class _Writer:
    def __init__(self, element: Search, compiler: SQLCompiler, options: dict[str, Any]) -> None:
        self.element, self.compiler, self.options = element, compiler, options
        self.order, self.lng, self.lat, self.farthest, cell, *sources = element.arguments
        self.bounded = not self.farthest.compare(_ANY_DISTANCE)
        self.cell = cell_of(cell, Origin(sources, int(element.sql) if element.sql else None))

    def sql(self, element: ColumnElement[Any]) -> str:
        return self.compiler.process(element.self_group(), **self.options)

    def can_search(self, statement: Select[Any], tables: set[FromClause]) -> bool:
        """Whether a statement still takes its first rows by distance from one point, whatever its other rows are."""
        clauses = clauses_of(statement)
        if clauses.limit is None or not clauses.order or not clauses.order[0].compare(self.order):
            return False
        if not tables.isdisjoint([*tables_of(self.lng), *tables_of(self.lat)]):
            return False
        # A group of one place may have several heights, and so several cells.
        return not needs_all_rows(statement) and not (clauses.groups and self.cell.kind.dimensions == 3)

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
        clauses, cell = clauses_of(statement), self.cell.expression
        put = Builder()
        counts = [(clauses.limit, nearest.MOST_ROWS), (clauses.offset, 0)]
        counted = [
            f"CAST(coalesce({put(count)}, {default}) AS bigint)" for count, default in counts if count is not None
        ]
        wanted = put.expression(" + ".join(counted), BigInteger())

        found = func.min(cell) if clauses.groups else cell
        probe = statement.add_columns(found.label("gridsql_cell"), self.measure("_angle").label("gridsql_angle"))
        probe = probe.offset(None).correlate(None).correlate_except(*tables)
        # A sample will not do where reading a row locks it, or where DISTINCT must keep the nearest of equal rows.
        sampled = not (clauses.locks or clauses.distinct)
        probe = probe.order_by(None).limit(literal_column(nearest.CAP)) if sampled else probe.limit(wanted)
        put = Builder()
        in_round = put.predicate(nearest.in_round(put, self.cell, put(self.lng), put(self.lat), sampled=sampled))
        rows = self.compiler.process(probe, **self.options | {"gridsql_search": (self.element, in_round)})
        arguments = map(self.sql, (self.lng, self.lat, wanted, self.farthest))
        search = nearest.search(self.cell.kind, self.sql(cell), rows, *arguments, sampled=sampled)
        return f"({search} AND {self.sql(self.measure('_dwithin', self.farthest))})" if self.bounded else f"({search})"
