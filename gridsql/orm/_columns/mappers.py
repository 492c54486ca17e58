"""What a model with a cell column needs of its mapper."""

from typing import Any

from sqlalchemy import Column, event
from sqlalchemy.orm import MappedColumn, Mapper

from gridsql._pg.kinds import Cover, Kind
from gridsql.errors import GridError
from gridsql.orm._columns.filling import refill_on_update
from gridsql.orm._columns.sources import kind_of, source_of


@event.listens_for(Mapper, "mapper_configured")
def _keep_current(mapper: Mapper[Any], _: type) -> None:
    for column in mapper.columns:
        if not isinstance(column, Column) or (source := source_of(column)) is None:
            continue
        if isinstance(kind := kind_of(column), Kind) and not source.generated:
            refill_on_update(mapper, column, kind, source)
        elif not isinstance(kind, Cover) and mapper.base_mapper.eager_defaults == "auto":
            # An UPDATE then returns the new cell. Otherwise reading it is a query, which asyncio cannot run unawaited.
            mapper.base_mapper.eager_defaults = True


@event.listens_for(Mapper, "instrument_class")
def _refuse_ignored(_: Mapper[Any], model: Any) -> None:
    """SQLModel passes over an `sa_column` that is no `Column`, and makes a plain column that stays NULL."""
    for name, field in model.model_fields.items() if hasattr(model, "sqlmodel_update") else ():
        for given in (field.default, *(getattr(each, "sa_column", None) for each in (field, *field.metadata))):
            if isinstance(given, MappedColumn) and source_of(given.column):
                raise GridError(
                    f"SQLModel would make {model.__name__}.{name} a plain column that stays NULL. It needs .column, "
                    f'as in {name}: int | None = Field(default=None, sa_column=f9_column("lng", "lat").column)'
                )
