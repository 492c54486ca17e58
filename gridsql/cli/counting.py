"""Counts a table's rows or a file's points by BeiDou cell, at a level whose cells a map can show."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

from sqlalchemy import Column, ColumnElement, Connection, literal, select
from sqlalchemy import func as sql

from gridsql._files.write.counts import count_cells
from gridsql._pg.kinds import checked_level
from gridsql.beidou.grid import HEIGHTS, LENGTHS, UNITS
from gridsql.errors import LimitError
from gridsql.orm import BeiDou3DCode, F9Index, func
from gridsql.orm._columns.sources import source_columns, source_of
from gridsql.plot.cells import MAX_CELLS
from gridsql.plot.files import middle_of_bulk
from gridsql.projections.sphere import Floats

# Left to choose, start from the finest level that a world map can show. Go down while the bulk of the rows spans fewer
# cells than this from its middle, but stop at cells of 8 m.
_WORLD_LEVEL, _LEAST_REACH, _STREET_LEVEL = 2, 4, 7


def count_by_cell(connection: Connection, cell: Column[Any], level: int | None) -> tuple[int, dict[str, int]]:
    """The level, and the count of each of its cells that has rows."""
    if level is not None:
        return level, _count(connection, cell, checked_level(level))
    return _suitable(lambda tried: _count(connection, cell, tried), _STREET_LEVEL)


def count_points(batches: Iterable[tuple[Floats, Floats]], level: int | None) -> tuple[int, dict[str, int]]:
    """The same for points that can be read once. They are counted as finely as a map's limit of cells allows."""
    if level is not None:
        return level, count_cells(batches, checked_level(level), MAX_CELLS)
    finest, counts = _STREET_LEVEL, Counter[str]()
    for batch in batches:
        counts.update(count_cells([batch], finest))
        while len(counts) > MAX_CELLS:
            finest -= 1
            counts = _coarser(counts, finest)
    return _suitable(lambda tried: _coarser(counts, tried), finest)


def _coarser(counts: dict[str, int], level: int) -> Counter[str]:
    summed = Counter[str]()
    for code, count in counts.items():
        summed[code[: LENGTHS[level - 1]]] += count
    return summed


def _suitable(count: Callable[[int], dict[str, int]], finest: int) -> tuple[int, dict[str, int]]:
    for tried in range(min(_WORLD_LEVEL, finest), finest + 1):
        counts = count(tried)
        if not counts or middle_of_bulk(counts)[1] >= _LEAST_REACH * HEIGHTS[tried - 1] / UNITS:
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
        return func.beidou_encode(point[0], point[1], level) if point[1:] else func.beidou_encode_point(point[0], level)
    if isinstance(cell.type, F9Index):
        center = func.f9_center(cell)
        return func.beidou_encode(center.lng, center.lat, level)
    code = func.beidou3d_to_2d(cell) if isinstance(cell.type, BeiDou3DCode) else cell
    return func.beidou_parent(code, sql.least(func.beidou_level(code), literal(level, literal_execute=True)))
