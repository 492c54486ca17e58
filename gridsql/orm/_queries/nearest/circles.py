"""The nearest rows by a statement for each of some widening circles. Each is plain enough for Citus to push down."""

from collections.abc import Awaitable
from typing import TYPE_CHECKING, Any, overload

from sqlalchemy import Connection, Result, Select
from sqlalchemy.orm import Query, Session, scoped_session

from gridsql._internals import repeats_objects
from gridsql._pg.nearest import checked_count
from gridsql.coordinates import Number, check_point
from gridsql.orm._queries.cells import cell_of
from gridsql.orm._queries.nearest.ordering import as_select, by_distance, needs_all_rows
from gridsql.regions import MAX_RADIUS, Circle

if TYPE_CHECKING:
    from sqlalchemy.ext.asyncio import AsyncConnection, AsyncSession, async_scoped_session

_FIRST_RADIUS = 250.0
_MOST_GROWTH = 4.0


@overload
def nearest(
    session: Session | Connection | scoped_session[Any],
    statement: Select[Any] | Query[Any],
    cell: Any,
    lng: Number,
    lat: Number,
    *,
    k: int = 1,
) -> Result[Any]: ...
@overload
def nearest(
    session: "AsyncSession | AsyncConnection | async_scoped_session[Any]",
    statement: Select[Any],
    cell: Any,
    lng: Number,
    lat: Number,
    *,
    k: int = 1,
) -> Awaitable[Result[Any]]: ...
def nearest(session: Any, statement: Any, cell: Any, lng: Number, lat: Number, *, k: int = 1) -> Any:
    """Run a select, and return its k rows that are nearest to a point, nearest first. With asyncio, await it.

    The rows are those of `select_nearest`. Circles grow until one holds k rows, each at least twice as wide.
    """
    current = session() if callable(session) else session  # a scoped session
    if hasattr(current, "run_sync"):
        return current.run_sync(nearest, statement, cell, lng, lat, k=k)
    statement, searched, k = as_select(statement), cell_of(cell), checked_count(k)
    x, y = map(float, check_point(lng, lat))
    x += 360 * ((x < -180) - (x > 180))
    statement = by_distance(statement, searched.expression, cell.distance_to(x, y)).limit(k)
    if not needs_all_rows(statement):
        radius = _FIRST_RADIUS
        while radius <= MAX_RADIUS:
            result, count = _run(session, statement.where(cell.within(Circle(x, y, radius))))
            if count >= k:
                return result
            # Aim at twice the rows that are wanted, were they spread as evenly as those found.
            radius *= min(_MOST_GROWTH, max(2.0, (2 * k / count) ** 0.5)) if count else _MOST_GROWTH
    return _run(session, statement.where(cell.is_not(None)))[0]


def _run(session: Session | Connection, statement: Select[Any]) -> tuple[Result[Any], int]:
    """A statement's rows, read whole, and their number. A joined collection counts once."""
    result = session.execute(statement)
    if not repeats_objects(result):
        found = result.freeze()
        return found(), len(found.data)
    found = result.unique().freeze()
    return found().unique(), len(found().unique().all())
