"""Counts a table's rows or a file's points by BeiDou cell, at a level whose cells a map can show."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any

import numpy as np
from sqlalchemy import Column, ColumnElement, Connection, Float, Integer, Numeric, cast, literal, select
from sqlalchemy import func as sql

from gridsql._files.write.counts import Measured, Totals, add_to_cells, count_cells
from gridsql._pg.kinds import checked_level
from gridsql.beidou.cells import bounds_many
from gridsql.beidou.grid import HEIGHTS, UNITS
from gridsql.errors import GridError, LimitError
from gridsql.orm import BeiDou3DCode, F9Index, func
from gridsql.orm._columns.sources import source_columns, source_of
from gridsql.plot.bulk import bulk, middle, outline_points
from gridsql.plot.cells import MAX_CELLS, rectangles

# Left to choose, start from the finest level that a world map can show. Go down while the bulk of the rows spans fewer
# cells than this from its middle, but stop at cells of 8 m.
_WORLD_LEVEL, _LEAST_REACH, _STREET_LEVEL = 2, 4, 7


def count_by_cell(
    connection: Connection, cell: Column[Any], level: int | None, value: str | None = None
) -> tuple[int, Totals]:
    """The level, and for each of its cells that has rows their count, and the sum of the column `value`."""
    summed = [] if value is None else [_number_column(cell, value)]
    if level is not None:
        return level, _count(connection, cell, checked_level(level), summed)
    return _suitable(lambda tried: _count(connection, cell, tried, summed), _STREET_LEVEL)


def count_points(batches: Iterable[Measured], width: int, level: int | None) -> tuple[int, Totals]:
    """The same for points that can be read once. They are counted as finely as a map's limit of cells allows."""
    if level is not None:
        return level, count_cells(batches, width, checked_level(level), MAX_CELLS)
    finest, totals = _STREET_LEVEL, Totals(width)
    for batch in batches:
        add_to_cells(totals, batch, finest)
        while len(totals.counts) > MAX_CELLS:
            finest -= 1
            totals = totals.coarser(finest)
    return _suitable(totals.coarser, finest)


def _suitable(count: Callable[[int], Totals], finest: int) -> tuple[int, Totals]:
    for tried in range(min(_WORLD_LEVEL, finest), finest + 1):
        totals = count(tried)
        if not totals.counts:
            break
        cells = rectangles(bounds_many(list(totals.counts)))
        points = outline_points(cells[bulk(cells, np.array(list(totals.counts.values())))])[0]
        if middle(points)[1] >= _LEAST_REACH * HEIGHTS[tried - 1] / UNITS:
            break
    return tried, totals


def _number_column(cell: Column[Any], name: str) -> Column[Any]:
    numbers = {each.name: each for each in cell.table.columns if isinstance(each.type, Integer | Numeric | Float)}
    if name not in numbers:
        raise GridError(f"the table has no column of numbers {name!r}; it has {', '.join(map(repr, numbers))}")
    return numbers[name]


def _count(connection: Connection, cell: Column[Any], level: int, summed: list[Column[Any]]) -> Totals:
    code, sums = _code(cell, level), [sql.sum(cast(column, Numeric)) for column in summed]
    statement = select(code, sql.count(), *sums).where(cell.is_not(None)).group_by(code).limit(MAX_CELLS + 1)
    totals = Totals(len(summed))
    for row in connection.execute(statement):
        totals.counts[row[0]] = row[1]
        for table, total in zip(totals.sums, row[2:], strict=True):
            table[row[0]] = total or Decimal(0)
    if len(totals.counts) > MAX_CELLS:
        raise LimitError(f"the rows are in over {MAX_CELLS:,} cells of level {level}; give a coarser --level")
    return totals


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
