"""What a table holds of gridsql's in one state of its model, in a form that two states can be compared in."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.backends.utils import split_identifier
from django.db.models import Index

from gridsql._pg.kinds import Kind, Source
from gridsql._pg.names import index_names, quote
from gridsql.django._cells import CellField
from gridsql.django._indexes import SideTable, Tiles
from gridsql.django._names import AnyField, by_name
from gridsql.django._shapes import ShapeField, is_shape


class CellColumn(NamedTuple):
    """A cell whose fields are all there. `source` names their columns."""

    kind: Kind
    source: Source
    required: bool

    @classmethod
    def of(cls, cell: CellField, fields: Mapping[str, AnyField]) -> "CellColumn | None":
        """None between two steps of a migration, where the cell names a field that is gone or is yet to come."""
        if not fields.keys() >= {*cell.source_names, *cell.index_prefix}:
            return None
        columns, prefix = (
            tuple(str(fields[n].column) for n in names) for names in (cell.source_names, cell.index_prefix)
        )
        # An empty point has no cell.
        required = len(columns) > 1 and not any(fields[n].null or fields[n].generated for n in cell.source_names)
        return cls(cell.kind, Source(columns, cell.level, cell.index, prefix=prefix), required)

    @property
    def definition(self) -> str:
        return f"{self.kind.storage} GENERATED ALWAYS AS ({self.kind.encoder(self.source)}) STORED"

    def index_parts(self, column: str) -> list[str]:
        if not self.source.index:
            return []
        return [*map(quote, self.source.prefix), quote(column), *self.kind.index_tail(self.source)]

    def renamed(self, names: Mapping[str, str]) -> "CellColumn":
        columns, prefix = (tuple(names.get(n, n) for n in each) for each in (self.source.columns, self.source.prefix))
        return self._replace(source=replace(self.source, columns=columns, prefix=prefix))


class Side(NamedTuple):
    """A side table. It must be made again when `basis`, what it knows of its columns, changes."""

    create: str
    drop: str
    basis: tuple[object, ...]


class Layout:
    def __init__(
        self, connection: BaseDatabaseWrapper, db_table: str, fields: Iterable[AnyField], indexes: Iterable[Index]
    ) -> None:
        self.connection, self.db_table, self.all_fields = connection, db_table, list(fields)
        self.indexes = [index for index in indexes if isinstance(index, SideTable)]
        self.named = by_name(self.all_fields)
        self.fields = {str(field.column): field for field in self.named.values()}
        self.cells = {
            column: CellColumn.of(field, self.named)
            for column, field in self.fields.items()
            if isinstance(field, CellField)
        }

    def __bool__(self) -> bool:
        return bool(self.cells or self.indexes or self.needs_postgis)

    def changed(self, **changes: Any) -> "Layout":
        held: dict[str, Any] = {"db_table": self.db_table, "fields": self.all_fields, "indexes": self.indexes}
        return Layout(self.connection, **held | changes)

    def without(self, field: AnyField) -> "Layout":
        return self.changed(fields=[each for each in self.all_fields if each.name != field.name])

    def plus(self, field: AnyField) -> "Layout":
        return self.changed(fields=[*self.all_fields, field])

    @property
    def needs_postgis(self) -> bool:
        points = (self.named.get(f.source_names[0]) for f in self.fields.values() if isinstance(f, CellField))
        return (
            any(isinstance(getattr(field, "output_field", field), ShapeField) for field in self.fields.values())
            or any(isinstance(index, Tiles) for index in self.indexes)
            or any(map(is_shape, points))
        )

    def type_of(self, column: str) -> tuple[object, ...] | None:
        """What Django would change by ALTER COLUMN … TYPE, which PostgreSQL refuses under a cell or a side table."""
        if (field := self.fields.get(column)) is None:
            return None
        parameters: Any = field.db_parameters(self.connection)
        return parameters["type"], parameters.get("collation"), field.db_type_suffix(self.connection), field.db_comment

    def index_name(self, column: str) -> tuple[str, str]:
        """The schema of a cell's index, and the name that a SQLAlchemy model gives it."""
        schema, table = split_identifier(self.db_table)
        return schema, index_names("_".join(filter(None, ("ix", schema, table, column))))[-1]

    def sides(self) -> list[Side]:
        """Those whose fields are all there."""
        keys = [field for field in self.all_fields if field.primary_key]
        key_names = [name for key in keys for name in getattr(key, "field_names", [key.name])]
        found = []
        for index in self.indexes:
            names = [*index.fields, *key_names]
            if not key_names or not self.named.keys() >= {*names}:
                continue
            columns = [str(self.named[name].column) for name in names]
            cells = [self.cells[column] for column in columns if column in self.cells]
            if None in cells:
                continue
            columns += [column for cell in cells if cell for column in cell.source.columns]
            basis = (*((column, self.type_of(column)) for column in columns), *(c.definition for c in cells if c))
            found.append(Side(*index._statements(self.db_table, self.named), basis))
        return found
