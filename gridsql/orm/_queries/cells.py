"""SQLAlchemy's expressions, as the predicates take them."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Column, ColumnElement, Float, Function, Text

from gridsql._pg.kinds import KEY, Cover, Kind
from gridsql._pg.query import Cell, Shapes
from gridsql.coordinates import show
from gridsql.errors import GridError, RegionError
from gridsql.orm._columns.sources import Origin, find_origin, kind_of, source_of
from gridsql.orm._queries.arguments import as_column


def cell_of(value: object, origin: Origin | None = None) -> Cell:
    """An expression of one of our four types of cell, with the columns that it was made from."""
    column = as_column(value)
    if column is None or not isinstance(kind := kind_of(column), Kind):
        raise GridError(f"{show(value) if column is None else column} is not an F9Grid or BeiDou column")
    sources: Sequence[ColumnElement[Any]]
    sources, level = origin or find_origin(column) or ((), None)
    stored = (source_of(each) for each in column.base_columns if isinstance(each, Column))
    floats = not sources or isinstance(sources[0].type, Float)
    return Cell(kind, column, sources, level, floats, any(source and source.prefix for source in stored))


def shapes_of(region: ColumnElement[Any], cell: Cell) -> Shapes:
    """A geometry, geography or cover column, as a region for this cell."""
    kind = kind_of(region)
    if kind is None:
        return Shapes(region)
    if not isinstance(kind, Cover):
        raise RegionError(f"{region} is a cell column, not a region; join cells with near, inside or ==")
    if kind.grid != cell.kind.grid:
        raise GridError(
            f"{region} is a cover on the {kind.grid} grid, and {cell.expression} is on the {cell.kind.grid} grid"
        )
    if (origin := find_origin(region)) is None:
        raise GridError(f"the cover {region} needs its geometry column, which a subquery must select too")
    return Shapes(origin.columns[0], region)


def key_as_code(value: Any) -> Any:
    """The code of a key column, which is what Python sees there. Anything else stays as it is."""
    column = as_column(value)
    if column is None or kind_of(column) is not KEY:
        return value
    return Function("beidou_from_key", column, packagenames=("gridsql",), type_=Text())
