"""The k nearest rows, from a B-tree."""

from typing import Any

from sqlalchemy import Connection, Result, Select
from sqlalchemy.orm import Session

from gridsql.coordinates import Number, show
from gridsql.errors import GridError
from gridsql.regions import MAX_RADIUS, Circle

_FIRST_RADIUS = 250.0
_MOST_GROWTH = 4.0


def nearest(
    session: Session | Connection, statement: Select[Any], cell: Any, lng: Number, lat: Number, *, k: int = 1
) -> Result[Any]:
    """Run a select, and return its k rows that are nearest to a point, nearest first.

    `cell` is the cell column to search by. The statement keeps its filters and joins; its order and limit are replaced.
    Circles grow until one holds k rows, each at least twice as wide. With asyncio, call it through `run_sync`.
    """
    if isinstance(k, bool) or not isinstance(k, int) or k < 1:
        raise GridError(f"k {show(k)} is not a positive integer")
    statement = statement.order_by(None).order_by(cell.distance_to(lng, lat)).limit(k)
    radius = _FIRST_RADIUS
    while radius <= MAX_RADIUS:
        found = session.execute(statement.where(cell.within(Circle(lng, lat, radius)))).freeze()
        if len(found.data) >= k:
            return found()
        # Aim at twice the rows that are wanted, were they spread as evenly as those found.
        radius *= min(_MOST_GROWTH, max(2.0, (2 * k / len(found.data)) ** 0.5)) if found.data else _MOST_GROWTH
    return session.execute(statement.where(cell.is_not(None)))
