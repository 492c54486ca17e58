"""Has the database count a table's rows by BeiDou cell, from any kind of cell column."""

from typing import Any

from sqlalchemy import Column, ColumnElement, Connection, literal, select
from sqlalchemy import func as sql

from gridsql.beidou.grid import HEIGHTS, UNITS
from gridsql.errors import LimitError
from gridsql.orm import BeiDou3DCode, F9Index, func
from gridsql.orm.columns import checked_level
from gridsql.orm.sources import source_columns, source_of
from gridsql.plot.cells import MAX_CELLS, middle, read_cells

# Left to choose, start from the finest level that a world map can show. Go down while the rows span fewer cells than
# this from their middle, but stop at cells of 8 m.
_WORLD_LEVEL, _LEAST_REACH, _STREET_LEVEL = 2, 4, 7


def count_by_cell(connection: Connection, cell: Column[Any], level: int | None) -> tuple[int, dict[str, int]]:
    """The level, and the count of each of its cells that has rows."""
    if level is not None:
        return level, _count(connection, cell, checked_level(level))
    for tried in range(_WORLD_LEVEL, _STREET_LEVEL + 1):
        counts = _count(connection, cell, tried)
        if not counts or middle(read_cells(counts))[1] >= _LEAST_REACH * HEIGHTS[tried - 1] / UNITS:
            break
    return tried, counts


def _count(connection: Connection, cell: Column[Any], level: int) -> dict[str, int]:
    code = _code(cell, level)
    statement = select(code, sql.count()).where(cell.is_not(None)).group_by(code).limit(MAX_CELLS + 1)
    counts: dict[str, int] = {row[0]: row[1] for row in connection.execute(statement)}
    if len(counts) > MAX_CELLS:
        raise LimitError(f"the rows are in over {MAX_CELLS:,} cells of level {level}; give a coarser --level")
    return counts


def _code(cell: Column[Any], level: int) -> ColumnElement[Any]:
    """From the row's point where there is one. A bare cell that is coarser than the level stands for itself."""
    if source := source_of(cell):
        point = source_columns(cell.table, source.columns[:2])
        return func.beidou_encode(*point, level) if len(point) == 2 else func.beidou_encode_point(*point, level)
    if isinstance(cell.type, F9Index):
        center = func.f9_center(cell)
        return func.beidou_encode(center.lng, center.lat, level)
    code = func.beidou3d_to_2d(cell) if isinstance(cell.type, BeiDou3DCode) else cell
    return func.beidou_parent(code, sql.least(func.beidou_level(code), literal(level, literal_execute=True)))
