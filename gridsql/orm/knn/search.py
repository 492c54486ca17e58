"""The nearest rows in one statement, which searches for their cells in a subquery. See sql/orm/nearest.sql."""

from typing import Any, overload

from sqlalchemy import (
    BigInteger,
    Boolean,
    ClauseElement,
    ColumnElement,
    Double,
    Select,
    func,
    literal,
    literal_column,
    null,
)
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.orm import Query
from sqlalchemy.sql.compiler import SQLCompiler

from gridsql._internals import clauses_of, enclosing_statement, mark_joined
from gridsql.coordinates import check_point
from gridsql.geodesy import check_radius
from gridsql.orm.cells import Cell, as_column, tracked
from gridsql.orm.kinds import Kind, kind_of
from gridsql.orm.knn.ordering import Statement, by_distance, check_arguments, needs_all_rows
from gridsql.orm.probes import circle_ranges, in_ranges
from gridsql.orm.template import Builder, Float8, Template

_RADIUS = "gridsql_search.radius"
_CAP = literal_column("gridsql_search.cap", BigInteger())
# The planner prices eleven rounds that each read 0.5% of an index, and would spend longer on JIT than a lateral join
# spends searching. Taking the first of a thousand copies, which are never made, divides that price by a thousand.
_SEARCH = """({cell}{collation}) = ANY(CAST((SELECT cells FROM (SELECT generate_series(1, 1000), (
WITH RECURSIVE gridsql_rounds AS (
  SELECT gridsql_start.*, CAST(NULL AS {type}[]){collation} AS cells
  UNION ALL
  SELECT step.*, found.cells[1:step.kept]
  FROM (SELECT * FROM gridsql_rounds WHERE radius IS NOT NULL LIMIT 1) AS gridsql_search, LATERAL (
    SELECT array_agg(gridsql_cell{collation} ORDER BY gridsql_angle) AS cells,
           array_agg(gridsql_angle ORDER BY gridsql_angle) AS angles
    FROM ({probe}) AS probe) AS found,
  gridsql._nearest_step({wanted}, {farthest},
    gridsql_search.radius, gridsql_search.low, gridsql_search.high, {cap}, found.angles) AS step)
SELECT cells FROM gridsql_rounds WHERE radius IS NULL) AS cells
FROM gridsql._nearest_start({wanted}, {farthest}) AS gridsql_start) AS copies LIMIT 1) AS {type}[]))"""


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
    distance = cell.distance_to(x, y)
    statement = by_distance(statement, searched, distance).limit(k)
    farthest = as_column(tracked(meters))
    if farthest is None and meters is not None:
        farthest = literal(check_radius(meters), Float8())

    put = Builder()
    point = searched.point(put, "select_nearest")
    angle = put.expression(f"gridsql._angle({point.lng}, {point.lat}, {put(x)}, {put(y)})", Double())
    parts = [clauses_of(statement).order[0], searched.expression, angle, _circle(searched, x, y, None)]
    if farthest is not None:
        parts += [farthest, _circle(searched, x, y, farthest), distance <= farthest]
    return statement.where(Search("", tuple(parts), Boolean()))


def _circle(cell: Cell, lng: ColumnElement[Any], lat: ColumnElement[Any], meters: ColumnElement[Any] | None) -> Any:
    """The rows within a distance, which for None is that of the search's current round."""
    put = Builder()
    sql, point = cell.sql(put), cell.point(put, "select_nearest")
    x, y, radius = put(lng), put(lat), _RADIUS if meters is None else put(meters)
    exact = f"gridsql._dwithin({point.lng}, {point.lat}, {x}, {y}, {radius})"
    return put.predicate([in_ranges(sql, point.wrapped, circle_ranges(cell, x, y, radius)), exact])


class Search(Template[bool]):
    """A condition that keeps the rows in reach, less some that the statement's order and limit would drop anyway.

    It reads the statement around it when that is compiled. So it sees the criteria that the ORM adds, and any filter,
    limit or offset that came after it.
    """

    inherit_cache = True


@compiles(Search)
def _compile(element: Search, compiler: SQLCompiler, **kw: Any) -> str:
    order, cell, angle, in_round, *bounded = element.arguments
    farthest, in_reach, near_enough = bounded or (null(), cell.is_not(None), None)
    mark_joined(element, kw)
    if kw.get("gridsql_search") is element:
        return compiler.process(in_round, **kw)
    statement, tables = enclosing_statement(compiler)
    if not isinstance(statement, Select) or not _can_search(statement, order, cell):
        return compiler.process(in_reach, **kw)

    def sql(part: ClauseElement) -> str:
        return compiler.process(part, **kw)

    clauses = clauses_of(statement)
    put = Builder()
    counts = [f"CAST({put(count)} AS bigint)" for count in (clauses.limit, clauses.offset) if count is not None]
    wanted = put.expression(" + ".join(counts), BigInteger())
    found = (func.min(cell) if clauses.groups else cell).label("gridsql_cell"), angle.label("gridsql_angle")
    probe = statement.add_columns(*found).offset(None).correlate(None).correlate_except(*tables)
    # A sample will not do where reading a row locks it, or where DISTINCT must keep the nearest of equal rows.
    in_order = clauses.locks or clauses.distinct
    probe = probe.limit(wanted) if in_order else probe.order_by(None).limit(_CAP)
    collation = ' COLLATE "C"' if kind_of(cell) in (Kind.CODE, Kind.CODE3D) else ""
    search = _SEARCH.format(
        cell=sql(cell.self_group()),
        collation=collation,
        type="text" if collation else "bigint",
        wanted=sql(wanted),
        farthest=sql(farthest),
        cap="NULL" if in_order else sql(_CAP),
        probe=compiler.process(probe, **kw | {"gridsql_search": element}),
    )
    return f"({search})" if near_enough is None else f"({search} AND {sql(near_enough)})"


def _can_search(statement: Select[Any], order: ColumnElement[Any], cell: ColumnElement[Any]) -> bool:
    """Whether a statement still takes its first rows by distance, and they owe nothing to the rows of other cells."""
    clauses = clauses_of(statement)
    if clauses.limit is None or not clauses.order or not clauses.order[0].compare(order):
        return False
    # A group of one place may have several heights, and so several cells.
    return not needs_all_rows(statement) and not (clauses.groups and kind_of(cell) is Kind.CODE3D)
