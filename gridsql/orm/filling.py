"""Computes in Python the cells that the database does not: partition keys, and the cells of an expression index."""

from collections.abc import Callable, Sequence
from typing import Any

import shapely
from geoalchemy2 import WKTElement
from geoalchemy2.shape import to_shape
from sqlalchemy import ClauseElement, Column, event, inspect
from sqlalchemy.engine.default import DefaultExecutionContext
from sqlalchemy.orm import Mapper

from gridsql import beidou, beidou3d, f9
from gridsql.errors import GridError, RegionError
from gridsql.orm.kinds import Kind
from gridsql.orm.sources import Source, source_columns, source_of


def encode(type_: Any, source: Source, values: Sequence[Any]) -> int | str | None:
    """What the database would compute from these values of the source columns."""
    if any(isinstance(value, ClauseElement) for value in values):
        raise GridError(f"a cell is computed in Python from {' and '.join(source.columns)}, so they cannot be SQL")
    if len(values) == 1 and values[0] is not None:
        point = to_shape(WKTElement(values[0]) if isinstance(values[0], str) else values[0])
        if point.geom_type != "Point" and not point.is_empty:
            raise RegionError(f"a {point.geom_type} is not a point")
        coordinates = shapely.get_coordinates(point, include_z=type_.kind is Kind.CODE3D)
        values = [None] if point.is_empty else coordinates[0].tolist()
    if any(value is None for value in values):
        return None
    if source.level is None:
        return f9.encode(values[0], values[1])
    if type_.kind is Kind.CODE3D:
        return beidou3d.encode(values[0], values[1], values[2], source.level, type_.heights)
    return beidou.encode(values[0], values[1], source.level)


def fill_in_python() -> Callable[[DefaultExecutionContext], int | str | None]:
    """The default of a column that the application fills. Models that have one also refill it when a row moves."""
    if not event.contains(Mapper, "after_mapper_constructed", _watch):
        event.listen(Mapper, "after_mapper_constructed", _watch)
    return _default


def _default(context: DefaultExecutionContext) -> int | str | None:
    # In a VALUES list of several rows, parameters are numbered, and so is the column from the second row on.
    # get_current_parameters() would sort that out, but fails on a model's insert.
    current: Any = context.current_column
    column, suffix = (current.original, f"_m{current.index + 1}") if hasattr(current, "original") else (current, "_m0")
    source, row = source_of(column), context.current_parameters or {}
    assert source is not None
    keys = [part.key for part in source_columns(column.table, source.columns)]
    return encode(column.type, source, [row.get(key, row.get(key + suffix)) for key in keys])


def _watch(mapper: Mapper[Any], _: type) -> None:
    for column in mapper.columns:
        if isinstance(column, Column) and (source := source_of(column)) and not source.generated:
            _refill(mapper, column, source)


def _refill(mapper: Mapper[Any], column: Column[Any], source: Source) -> None:
    def refill(_: Mapper[Any], connection: object, row: object) -> None:
        keys = [mapper.get_property_by_column(part).key for part in source_columns(column.table, source.columns)]
        if any(inspect(row).attrs[key].history.has_changes() for key in keys):
            cell = encode(column.type, source, [getattr(row, key) for key in keys])
            setattr(row, mapper.get_property_by_column(column).key, cell)

    event.listen(mapper, "before_update", refill)
