"""The nearest rows in one statement, which searches for their cells in a subquery. See gridsql/_pg/nearest.py."""

import re
from collections.abc import Iterator
from typing import Any, TypeVar

from django.db.models import BooleanField, F, FloatField, Manager, Model, QuerySet
from django.db.models.constants import LOOKUP_SEP
from django.db.models.expressions import Col

from gridsql._pg import nearest as core
from gridsql._pg.query import Cell, all_of
from gridsql.django._expressions import Distance
from gridsql.django._rows import checked_meters, checked_queryset
from gridsql.django._template import Builder, Template, is_expression
from gridsql.errors import GridError

M = TypeVar("M", bound=Model)

_METERS = "gridsql_meters"
_OVER = re.compile(r"\bover\b", re.IGNORECASE)


def nearest(
    queryset: "QuerySet[M, Any] | Manager[M]", cell: str, lng: Any, lat: Any, k: int = 1, meters: Any = None
) -> "QuerySet[M, Any]":
    """The k rows of a QuerySet that are nearest to a point, nearest first, and at most `meters` from it.

    `cell` names the field to search by. `lng`, `lat` and `meters` may be OuterRefs. The QuerySet's own order breaks
    ties, and then its primary key. The result is a slice, so filter first.
    """
    rows, k = checked_queryset(queryset, "nearest"), core.checked_count(k)
    query: Any = rows.query
    if query.is_sliced or query.distinct_fields:
        raise GridError(
            "a slice or distinct(*fields) picks its rows by an order, which the distance would replace; "
            "ask for the nearest rows of filter(pk__in=…)"
        )
    order = query.order_by or (query.default_ordering and query.group_by is None and rows.model._meta.ordering) or ()
    # `reverse` turns the whole order round, and the distance must still rise.
    sign = "" if query.standard_ordering else "-"
    # Across a relation a row may have several cells, which DISTINCT or GROUP BY must not merge.
    ties = [cell] if isinstance(cell, str) and LOOKUP_SEP in cell else []
    rows = rows.alias(**{_METERS: Distance(cell, lng, lat)}).order_by(sign + _METERS, *order, sign + "pk", *ties)
    query = rows.query
    query.annotations[_METERS].arguments[0].cell()  # refuses another kind of field here, and not when it is run
    return rows.filter(_Search(F(_METERS), checked_meters(meters)))[:k]


class _Angle(Template):
    output_field = FloatField()

    def _write(self, put: Builder) -> str:
        row, lng, lat = self.arguments
        return core.measure(put, row.cell(), "_angle", put(lng), put(lat))


class _Search(Template):
    """A condition that keeps the rows in reach, less some that the query's order and limit would drop anyway.

    It reads the query around it when that is compiled, and so sees what was done to the QuerySet afterwards.
    """

    output_field = BooleanField()

    def _write(self, put: Builder) -> str:
        (row, lng, lat), meters = self.arguments[0].arguments, self.arguments[1]
        compiler: Any = put.compiler
        query, cell, x, y = compiler.query, row.cell(), put(lng), put(lat)
        if (sampled := getattr(compiler, "gridsql_sampled", None)) is not None:  # This is the probe's own WHERE.
            return all_of(core.in_round(put, cell, x, y, sampled=sampled))
        if not _can_search(compiler, lng, lat, meters):
            return (
                f"({put(row)} IS NOT NULL)" if meters is None else all_of(core.in_circle(put, cell, x, y, put(meters)))
            )
        # A sample will not do where reading a row locks it, or where several rows become one.
        sampled = not (query.select_for_update or query.distinct or query.group_by is not None)
        probe = _sample(put, cell, x, y) if sampled else _sorted(put, row, _Angle(row, lng, lat))
        farthest, wanted = core.ANY_DISTANCE if meters is None else put(meters), put(min(query.high_mark, 2**40))
        search = core.search(cell.kind, put(row), probe, x, y, wanted, farthest, sampled=sampled)
        return all_of([search] if meters is None else [search, core.measure(put, cell, "_dwithin", x, y, farthest)])


def _can_search(compiler: Any, *given: Any) -> bool:
    """Whether a query still takes its first rows by distance from one point, whatever its other rows are."""
    query = compiler.query
    if query.high_mark is None or not query.order_by or query.order_by[0] not in (_METERS, f"-{_METERS}"):
        return False
    if any(column.alias in query.alias_map for each in given if is_expression(each) for column in _columns(each)):
        return False
    # A window function's value would change if the far rows were left out.
    windows = (getattr(each, "contains_over_clause", False) for each in query.annotations.values())
    return not (compiler.qualify or any(windows) or any(_OVER.search(sql) for _, (sql, _), _ in compiler.select))


def _columns(expression: Any) -> Iterator[Col]:
    if isinstance(expression, Col):
        yield expression
    elif hasattr(expression, "get_external_cols"):
        yield from expression.get_external_cols()
    elif hasattr(expression, "get_source_expressions"):
        for each in expression.get_source_expressions():
            yield from _columns(each)


def _sample(put: Builder, cell: Cell, lng: str, lat: str) -> str:
    """The probe, from the query's own FROM and WHERE. That is several times quicker than compiling a copy."""
    compiler: Any = put.compiler
    tables, params = compiler.get_from_clause()
    compiler.gridsql_sampled = True
    try:
        where = put.sql(*compiler.compile(compiler.where))
    finally:
        compiler.gridsql_sampled = None
    columns = f"{put(cell.expression)} AS gridsql_cell, {core.measure(put, cell, '_angle', lng, lat)} AS gridsql_angle"
    return f"SELECT {columns} FROM {put.sql(' '.join(tables), params)} WHERE {where} LIMIT {core.CAP}"


def _sorted(put: Builder, cell: Any, angle: Any) -> str:
    """The probe, as a copy of the query that has no offset."""
    probe = put.compiler.query.clone()
    probe.low_mark, probe.explain_info = 0, None
    probe.add_annotation(cell, "gridsql_cell")
    probe.add_annotation(angle, "gridsql_angle")
    compiler: Any = probe.get_compiler(connection=put.compiler.connection)
    compiler.gridsql_sampled = False
    return put.sql(*compiler.as_sql(with_col_aliases=True))
