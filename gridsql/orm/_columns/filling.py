"""Computes in Python the cells that the database does not: partition keys, and the cells of an expression index."""

from collections.abc import Sequence
from typing import Any, cast

from geoalchemy2 import WKTElement
from geoalchemy2.shape import to_shape
from sqlalchemy import ClauseElement, Column, event, inspect
from sqlalchemy.engine.default import DefaultExecutionContext
from sqlalchemy.orm import Mapper
from sqlalchemy.orm.attributes import set_committed_value

from gridsql._pg.kinds import Kind, Source
from gridsql.errors import GridError
from gridsql.orm._columns.sources import source_columns, source_of
from gridsql.orm._columns.storage import as_stored

_GIVEN_KEY = "gridsql given"


def encode(kind: Kind, source: Source, values: Sequence[Any]) -> int | str | None:
    """What the database would compute from these stored values of the source columns."""
    if any(isinstance(value, ClauseElement) for value in values):
        raise GridError(f"a cell is computed in Python from {' and '.join(source.columns)}, so they cannot be SQL")
    if len(values) == 1 and values[0] is not None:
        values = [to_shape(WKTElement(values[0]) if isinstance(values[0], str) else values[0])]
    return kind.encode(values, source.level)


def fill_on_insert(context: DefaultExecutionContext) -> int | str | None:
    """The default of a column that the application fills."""
    # In a VALUES list of several rows, parameters are numbered, and so is the column from the second row on.
    # get_current_parameters() would sort that out, but fails on a model's insert.
    current: Any = context.current_column
    column, suffix = (current.original, f"_m{current.index + 1}") if hasattr(current, "original") else (current, "_m0")
    source, row = source_of(column), cast(dict[str, Any], context.current_parameters)
    assert source is not None
    parts = {
        part.key if part.key in row else part.key + suffix: part
        for part in source_columns(column.table, source.columns)
    }
    stored = {key: as_stored(part, row.get(key)) for key, part in parts.items()}
    # These are the parameters that will be sent.
    row.update({key: value for key, value in stored.items() if key in row})
    return encode(column.type.kind, source, list(stored.values()))


def refill_on_update(mapper: Mapper[Any], column: Column[Any], kind: Kind, source: Source) -> None:
    """Compute the cell again when an object's coordinates change."""

    @event.listens_for(mapper, "before_update")
    def refill(_: Mapper[Any], connection: object, row: Any) -> None:
        state, columns = inspect(row), source_columns(column.table, source.columns)
        parts = {mapper.get_property_by_column(part).key: part for part in columns}
        moved = [key for key in parts if state.attrs[key].history.has_changes()]
        if not moved:
            return
        stored = {key: as_stored(part, getattr(row, key)) for key, part in parts.items()}
        setattr(row, mapper.get_property_by_column(column).key, encode(kind, source, list(stored.values())))
        for key in moved:
            if repr(given := getattr(row, key)) != repr(stored[key]):
                state.info.setdefault(_GIVEN_KEY, {})[key] = given, stored[key]
                setattr(row, key, stored[key])

    @event.listens_for(mapper, "after_update")
    def give_back(_: Mapper[Any], connection: object, row: Any) -> None:
        """The object keeps the numbers that it was given, as with any column that rounds."""
        state = inspect(row)
        for key, (given, sent) in state.info.pop(_GIVEN_KEY, {}).items():
            if state.dict.get(key) is sent:  # and not left from a flush that failed
                set_committed_value(row, key, given)
