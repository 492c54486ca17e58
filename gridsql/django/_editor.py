"""What a schema editor must do beyond Django's own steps, so that plain migrations serve, forwards and back.

Django cannot alter a generated column, and knows nothing of side tables. So around each of its steps we compare the
table's `Layout` before and after: what would be in the step's way is dropped first, and what is missing is made last.
"""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from django.db import router, transaction
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.models import BigIntegerField, TextField

from gridsql._pg import dependents
from gridsql._pg.names import literal, quote
from gridsql.django._cells import CellField
from gridsql.django._indexes import SideTable, Statement
from gridsql.django._installing import require
from gridsql.django._layout import CellColumn, Layout
from gridsql.django._names import AnyField, by_name, quoted_table

if TYPE_CHECKING:
    from django.db.backends.base.schema import BaseDatabaseSchemaEditor as _Editor
else:
    _Editor = object


def extend_editor(connection: BaseDatabaseWrapper, **_: Any) -> None:
    """Mix `GridEditor` into a PostgreSQL backend's editor, so that GeoDjango's or any other backend serves."""
    backend: Any = type(connection)
    if connection.vendor == "postgresql" and not issubclass(backend.SchemaEditorClass, GridEditor):
        backend.SchemaEditorClass = type("DatabaseSchemaEditor", (GridEditor, backend.SchemaEditorClass), {})


class GridEditor(_Editor):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # Renaming a source takes two steps, between which the model names a field that is not there. This keeps what
        # such a column holds, by table and column, so that the second step need not rewrite the table.
        self._adrift: dict[tuple[str, str], CellColumn] = {}

    def column_sql(self, model: Any, field: Any, include_default: bool = False) -> Any:
        if not isinstance(field, CellField):
            return super().column_sql(model, field, include_default)
        cell = CellColumn.of(field, by_name(field.model._meta.local_fields))
        sql = cell.definition + " NOT NULL" * cell.required if cell else field.kind.storage
        return sql + " UNIQUE" * field.unique, []

    def _create_like_index_sql(self, model: Any, field: Any) -> Any:
        # A code's collation lets any index serve LIKE, and this one would stand in the way of a change to keys.
        return None if isinstance(field, CellField) else super()._create_like_index_sql(model, field)  # type: ignore[misc]

    def create_model(self, model: Any) -> None:
        after = self._layout(model)
        with self._changing(after.changed(fields=[], indexes=[]), after):
            super().create_model(model)
            self.deferred_sql[:] = [sql for sql in self.deferred_sql if not isinstance(sql, Statement)]

    def delete_model(self, model: Any) -> None:
        before = self._layout(model)
        with self._changing(before, before.changed(fields=[], indexes=[])):
            super().delete_model(model)

    def alter_db_table(self, model: Any, old_db_table: str, new_db_table: str) -> None:
        layout = self._layout(model)
        with self._changing(layout.changed(db_table=old_db_table), layout.changed(db_table=new_db_table)):
            super().alter_db_table(model, old_db_table, new_db_table)

    def add_field(self, model: Any, field: Any) -> None:
        before = self._layout(model).without(field)
        with self._changing(before, before.plus(field)):
            super().add_field(model, field)

    def remove_field(self, model: Any, field: Any) -> None:
        after = self._layout(model).without(field)
        with self._changing(after.plus(field), after):
            super().remove_field(model, field)

    def alter_field(self, model: Any, old_field: Any, new_field: Any, strict: bool = False) -> None:
        others = self._layout(model).without(old_field)
        with ExitStack() as stack:
            for before, after in self._referrers(old_field, new_field):
                stack.enter_context(self._changing(before, after))
            renamed = {old_field.column: new_field.column}
            stack.enter_context(self._changing(others.plus(old_field), others.plus(new_field), renamed))
            if isinstance(old_field, CellField) or isinstance(new_field, CellField):
                self._alter_cell(model, others.plus(old_field), old_field, new_field)
            else:
                super().alter_field(model, old_field, new_field, strict)

    def add_index(self, model: Any, index: Any, *args: Any, **kwargs: Any) -> None:
        if not isinstance(index, SideTable):
            return super().add_index(model, index, *args, **kwargs)
        with self._changing(self._layout(model).changed(indexes=[]), self._layout(model).changed(indexes=[index])):
            return None

    def remove_index(self, model: Any, index: Any, *args: Any, **kwargs: Any) -> None:
        if not isinstance(index, SideTable):
            return super().remove_index(model, index, *args, **kwargs)
        with self._changing(self._layout(model).changed(indexes=[index]), self._layout(model).changed(indexes=[])):
            return None

    def rename_index(self, model: Any, old_index: Any, new_index: Any) -> None:
        if not isinstance(old_index, SideTable):
            super().rename_index(model, old_index, new_index)

    def _layout(self, model: Any) -> Layout:
        return Layout(self.connection, model._meta.db_table, model._meta.local_fields, model._meta.indexes)

    def _referrers(self, old_field: Any, new_field: Any) -> Iterator[tuple[Layout, Layout]]:
        """The other tables with side tables, where a key's new type may change that of their foreign keys."""
        if not (old_field.unique and hasattr(old_field, "model") and hasattr(new_field, "model")):
            return
        now = {model._meta.label: model for model in new_field.model._meta.apps.get_models()}
        for model in old_field.model._meta.apps.get_models():
            options = model._meta
            if options.db_table == old_field.model._meta.db_table or not options.managed or options.label not in now:
                continue
            if (before := self._layout(model)).indexes and router.allow_migrate_model(self.connection.alias, model):
                yield before, self._layout(now[options.label])

    def _alter_cell(self, model: Any, before: Layout, old: Any, new: Any) -> None:
        """Django changes the column's name and uniqueness, and `_changing` then makes a cell what it should be."""
        if isinstance(new, CellField):
            super().alter_field(model, _plain(old, BigIntegerField), _plain(new, BigIntegerField))
            if old.db_comment != new.db_comment:
                self._comment(before, new)
            return
        self._detach(before, old.column)
        if not new.generated:
            super().alter_field(model, _plain(old, TextField if old.kind.is_text else BigIntegerField), new)
            return
        super().alter_field(model, _plain(old, BigIntegerField), _plain(new, BigIntegerField))
        definition, params = self.column_sql(model, new)
        self._replace(before, new, self.connection.ops.compose_sql(definition.removesuffix(" UNIQUE"), params))  # type: ignore[attr-defined]

    @contextmanager
    def _changing(self, before: Layout, after: Layout, renamed: Mapping[str, str] = {}) -> Iterator[None]:
        if not (before or after):
            yield
            return
        with ExitStack() as stack:
            if not self.collect_sql:
                stack.enter_context(transaction.atomic(self.connection.alias))  # also in a migration that is not atomic
            if after:
                require(self, postgis=after.needs_postgis)
            old_sides, new_sides = before.sides(), after.sides()
            self._run(*(side.drop for side in old_sides if side not in new_sides))
            held = self._release_cells(before, after, renamed)
            yield
            self._settle_cells(before, after, renamed, held)
            self._run(*(side.create for side in new_sides if side not in old_sides))

    def _release_cells(self, before: Layout, after: Layout, renamed: Mapping[str, str]) -> dict[str, CellColumn]:
        """Free the sources that are to be dropped or to change type. Gives the cells that still hold, by new names."""
        lost = {
            column for column in before.fields if before.type_of(column) != after.type_of(renamed.get(column, column))
        }
        held = {}
        for column, cell in before.cells.items():
            cell = self._adrift.pop((before.db_table, column), cell)
            if renamed.get(column, column) not in after.cells:
                continue
            if lost and (cell is None or lost.intersection((*cell.source.columns, *cell.source.prefix))):
                self._detach(before, column)
            elif cell:
                held[renamed.get(column, column)] = cell.renamed(renamed)
        return held

    def _settle_cells(
        self, before: Layout, after: Layout, renamed: Mapping[str, str], held: dict[str, CellColumn]
    ) -> None:
        table, old_names = quoted_table(after.db_table), {renamed.get(name, name): name for name in before.fields}
        for column, cell in after.cells.items():
            old, index = held.get(column), after.index_name(column)
            if old_names.get(column) in before.cells and (was := before.index_name(old_names[column])) != index:
                self._run(f"ALTER INDEX IF EXISTS {quote(*was)} RENAME TO {quote(index[1])}")
            if cell is None:
                self._adrift |= {(after.db_table, column): old} if old else {}
                continue
            is_new = column not in old_names
            differs = not is_new and (old is None or old.definition != cell.definition)
            new_index = old is None or differs or old.index_parts(column) != cell.index_parts(column)
            if new_index and not is_new:
                self._run(f"DROP INDEX IF EXISTS {quote(*index)}")
            if differs:
                self._replace(after, after.fields[column], cell.definition + " NOT NULL" * cell.required)
            elif old and old.required != cell.required:
                self._run(f"ALTER TABLE {table} ALTER {quote(column)} {'SET' if cell.required else 'DROP'} NOT NULL")
            if new_index and (parts := cell.index_parts(column)):
                self._run(f"CREATE INDEX {quote(index[1])} ON {table} ({', '.join(parts)})")

    def _detach(self, layout: Layout, column: str) -> None:
        """Make a cell a plain column. It keeps what depends on it, until it can be computed again."""
        change = f"ALTER {quote(column)} DROP"
        self._run(
            f"DROP INDEX IF EXISTS {quote(*layout.index_name(column))}",
            f"ALTER TABLE {quoted_table(layout.db_table)} {change} EXPRESSION IF EXISTS, {change} NOT NULL",
        )

    def _replace(self, layout: Layout, field: AnyField, definition: str) -> None:
        """Drop a column and add it again, with the indexes, constraints, views and grants that it had."""
        table, column = quoted_table(layout.db_table), str(field.column)
        self._run(
            *dependents.set_aside(table, [column]),
            f"ALTER TABLE {table} DROP {quote(column)}, ADD {quote(column)} {definition}",
            dependents.restore(),
        )
        if field.db_comment:
            self._comment(layout, field)

    def _comment(self, layout: Layout, field: AnyField) -> None:
        self._run(
            f"COMMENT ON COLUMN {quoted_table(layout.db_table)}.{quote(field.column)} IS {literal(field.db_comment)}"
        )

    def _run(self, *statements: str) -> None:
        for statement in statements:
            self.execute(statement, None)


def _plain(field: Any, kind: Any) -> Any:
    """A field that is not generated, with the same column and uniqueness."""
    plain = kind(null=True, unique=field.unique, db_column=field.column)
    plain.set_attributes_from_name(field.name)
    plain.model = field.model
    return plain
