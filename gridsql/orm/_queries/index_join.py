"""A join that reads an index under row-level security."""

from typing import Any

from sqlalchemy import ColumnElement, Join, inspect, literal_column, select, true
from sqlalchemy.orm import join
from sqlalchemy.sql import visitors

from gridsql._internals import tables_of
from gridsql.errors import GridError
from gridsql.orm._queries.template import Outer
from gridsql.orm._queries.tiles.lookups import Lookup


def index_join(left: Any, right: Any, onclause: ColumnElement[bool], *, isouter: bool = False) -> Join:
    """A join for `select_from` that probes the index of `right` for each row of `left`, under row-level security too.

    `onclause` holds a `near`, `within`, `intersects` or `inside` between the two. Under a policy, PostgreSQL gives an
    index no condition that passes a column to a function. So the ends of the ranges are worked out in a LATERAL
    subquery of one row between the two tables, and the condition compares with its columns.
    """
    onclause = visitors.replacement_traverse(onclause, {}, _untiled)
    known = set(tables_of(inspect(left).selectable))
    marked = {id(element): element for element in visitors.iterate(onclause) if isinstance(element, Outer)}
    ends = [end for end in marked.values() if set() < set(tables_of(end)) <= known]
    if not ends:
        raise GridError("index_join needs a near, within, intersects or inside between a column of each side")
    # OFFSET keeps the planner from putting the calls back into the condition.
    row = select(*(end.label(f"end_{n}") for n, end in enumerate(ends))).offset(literal_column("0"))
    lateral = row.correlate(*known).lateral()
    columns = dict(zip(map(id, ends), lateral.c, strict=True))
    condition = visitors.replacement_traverse(onclause, {}, lambda element, **_: columns.get(id(element)))
    return join(left, lateral, true()).join(right, condition, isouter=isouter)


def _untiled(element: Any, **_: Any) -> ColumnElement[bool] | None:
    """A `within` as it is without tiles, which has ranges."""
    return element.writer(None).untiled() if isinstance(element, Lookup) and element.sql.startswith("cell") else None
