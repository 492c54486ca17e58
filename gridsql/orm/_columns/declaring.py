"""One-line model columns that are computed from a row's location."""

from collections.abc import Sequence
from typing import Any, Literal, cast

from sqlalchemy import Computed
from sqlalchemy.orm import MappedColumn, mapped_column

from gridsql._internals import make_optional_field
from gridsql._pg.kinds import CODE, F9, KEY, POSITION, Code3D, Cover, Derived, Heights, Kind, Source, checked_level
from gridsql.errors import GridError
from gridsql.orm._columns.ddl import escaped
from gridsql.orm._columns.filling import fill_on_insert
from gridsql.orm._columns.sources import INFO_KEY
from gridsql.orm._columns.types import column_type
from gridsql.orm._queries.hints import CellColumn

# What belongs to other columns' functions, and would otherwise reach `mapped_column`.
_MISPLACED = {
    "level": "level= is for beidou_column and beidou3d_column: F9Grid has one size of cell, and a cover picks its own",
    "heights": "heights= is for beidou3d_column",
    "key": "key=True is for beidou_column. For 8 bytes and a height, store that beside a column of heights",
}


def f9_column(
    lng: str,
    lat: str | None = None,
    *,
    index: bool = True,
    index_prefix: str | Sequence[str] = (),
    generated: bool = True,
    **options: Any,
) -> CellColumn[Any]:
    """A row's F9Grid cell, from the columns named `lng` and `lat`, or from one geometry or geography point.

    The database computes it. With `generated=False` the application does and the database checks it, so that it can be
    a partition or distribution key. `index_prefix` names a column, or several, to put before the cell in its index.
    Other options are those of `mapped_column`. For a Core table or SQLModel, take the result's `.column`.
    """
    return _column(F9, Source(source_names(lng, lat), None, index, generated, prefix_names(index_prefix)), options)


def f9_position_column(lng: str, lat: str | None = None, **options: Any) -> MappedColumn[Any]:
    """A row's F9Grid position code, 1 to 9, which the database computes. `recovered_by` takes it with the cell."""
    return _mapped(POSITION, Source(source_names(lng, lat)), options)


def beidou_column(
    lng: str,
    lat: str | None = None,
    *,
    level: int = 10,
    key: bool = False,
    index: bool = True,
    index_prefix: str | Sequence[str] = (),
    generated: bool = True,
    **options: Any,
) -> CellColumn[Any]:
    """A row's BeiDou code at one level, as `f9_column`. With `key=True` it is stored in 8 bytes."""
    source = Source(source_names(lng, lat), checked_level(level), index, generated, prefix_names(index_prefix))
    return _column(KEY if key else CODE, source, options)


def beidou3d_column(
    lng: str,
    lat: str | None = None,
    height: str | None = None,
    *,
    level: int = 10,
    heights: Heights = "standard",
    index: bool = True,
    index_prefix: str | Sequence[str] = (),
    generated: bool = True,
    **options: Any,
) -> CellColumn[Any]:
    """A row's three-dimensional BeiDou code, from three columns or from one PointZ, as `f9_column`."""
    if (lat is None) != (height is None):
        raise GridError("beidou3d_column takes the names of three columns (lng, lat, height), or of one PointZ column")
    source = Source(source_names(lng, lat, height), checked_level(level), index, generated, prefix_names(index_prefix))
    return _column(Code3D(heights), source, options)


def cover_column(geometry: str, *, grid: Literal["f9", "beidou"], **options: Any) -> MappedColumn[Any]:
    """A cover of the geometry column of this name, which the database keeps current. It speeds up `within` joins."""
    return _mapped(Cover(grid), Source(source_names(geometry)), {"deferred": True, **options})


def source_names(first: object, *others: object) -> tuple[str, ...]:
    """The names that were given."""
    names: Sequence[object] = [first, *(name for name in others if name is not None)]
    for name in names:
        if not isinstance(name, str):
            raise GridError(f'a source column is given by its name, as in f9_column("lng", "lat"), not as {name!r}')
    return tuple(map(str, names))


def prefix_names(given: str | Sequence[str]) -> tuple[str, ...]:
    """The columns that come before the cell in its index."""
    names = given if isinstance(given, list | tuple) else [given]
    for name in names:
        if not isinstance(name, str) or not name:
            raise GridError(f'index_prefix takes the names of columns, as in index_prefix="tenant_id", not {name!r}')
    return tuple(map(str, names))


def _column(kind: Kind, source: Source, options: dict[str, Any]) -> CellColumn[Any]:
    if source.prefix and not source.index:
        raise GridError(f"index_prefix puts {source.prefix[0]!r} first in the cell's index, and index=False makes none")
    return cast(CellColumn[Any], _mapped(kind, source, options))


def _mapped(kind: Derived, source: Source, options: dict[str, Any]) -> MappedColumn[Any]:
    for name, message in _MISPLACED.items():
        if name in options and (name != "key" or isinstance(options[name], bool)):
            raise GridError(message)
    options["info"] = {**options.get("info", {}), INFO_KEY: source}
    if source.generated:
        column = mapped_column(column_type(kind), Computed(escaped(kind.encoder(source)), persisted=True), **options)
    else:
        column = mapped_column(column_type(kind), insert_default=fill_on_insert, autoincrement=False, **options)
    if not options.keys() & {"init", "default", "default_factory", "kw_only"}:
        make_optional_field(column)
    return column
