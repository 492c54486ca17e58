"""Completes Alembic's operations for a table that exists, and puts them in an order that PostgreSQL takes.

Alembic compares neither generation expressions nor checks, so by itself it would miss a changed level or source.
"""

import logging
from typing import Any

from alembic.operations import MigrateOperation, ops
from sqlalchemy import CheckConstraint, Column, Index, Table
from sqlalchemy.schema import conv

from gridsql._autogenerate import items
from gridsql._autogenerate.operations import SqlOp
from gridsql._pg.definitions import Definition
from gridsql._pg.kinds import CODE, KEY
from gridsql.orm._columns.ddl import escaped
from gridsql.orm._columns.names import possible_names
from gridsql.orm._columns.sources import INFO_KEY

log = logging.getLogger("alembic.autogenerate.gridsql")

Stage = list[MigrateOperation]

_CONVERSIONS: dict[tuple[object, object], str] = {(CODE, KEY): "beidou_to_key", (KEY, CODE): "beidou_from_key"}


class TablePlan:
    """The operations that turn the reflected table `old` into the model's table `new`."""

    def __init__(self, old: Table, new: Table, found: list[MigrateOperation], compared: set[str]) -> None:
        self.old, self.new, self.table = old, new, items.table_sql(old)
        self.rebuilt: list[str] = []
        self.retyped = {op.column_name for op in found if isinstance(op, ops.AlterColumnOp) and op.modify_type}
        # Stages, in order. A computed column goes before its source is changed or dropped, and comes back after.
        self.drops: Stage = [op for op in found if isinstance(op, ops.DropIndexOp | ops.DropConstraintOp)]
        self.removals: Stage = []
        self.changes: Stage = []
        self.additions: Stage = []
        self.creates: Stage = [op for op in found if isinstance(op, ops.CreateIndexOp | ops.AddConstraintOp)]
        self.dropped_columns: Stage = [op for op in found if isinstance(op, ops.DropColumnOp)]
        self.changes += [op for op in found if op not in (*self.drops, *self.creates, *self.dropped_columns)]

        added = {op.column.name for op in found if isinstance(op, ops.AddColumnOp)}
        removed = {op.column_name for op in found if isinstance(op, ops.DropColumnOp)}
        self._plan_checks(compared | added | removed)
        before, after = ({column.name: column for column in table.columns} for table in (old, new))
        for name, column in after.items():
            if name in compared:
                self._plan_change(before[name], column)
            elif name in added and (fill := _fill(items.definition(column))):
                self._forget(name)
                self.additions += self._adding(column, fill)
        for name in sorted(removed):
            if fill := _fill(items.definition(before[name])):
                self._forget(name)
                self.removals += _reversed(self._adding(before[name], fill))
        self._plan_indexes()
        self._settle_names()

    def phases(self) -> tuple[Stage, Stage, Stage]:
        """What comes before the columns change, their changes, and what comes after."""
        return self.drops, [*self.removals, *self.changes, *self.additions], [*self.creates, *self.dropped_columns]

    def _plan_checks(self, columns: set[str]) -> None:
        before, after = items.checks(self.old), items.checks(self.new)
        # A source of another type may round to another cell, so its check waits until the rows are filled again.
        same = {each.meaning for each in before.values()} & {
            each.meaning for each in after.values() if not self._source_retyped(each.definition)
        }
        for constraint, check in before.items():
            # A check under another name is one that someone made by hand.
            if check.meaning not in same and check.column in columns and str(constraint.name).startswith("ck_"):
                self._add(self.drops, ops.DropConstraintOp.from_constraint(constraint))
        for constraint, check in after.items():
            if check.column in columns and check.meaning not in same:
                create = ops.CreateCheckConstraintOp.from_constraint(constraint)
                create.condition = items.condition(constraint)
                self._add(self.creates, create)

    def _source_retyped(self, definition: Definition | None) -> bool:
        return bool(definition and definition.source and self.retyped.intersection(definition.source.columns))

    def _plan_change(self, old: Column[Any], new: Column[Any]) -> None:
        was, now = items.definition(old), items.definition(new)
        if not (was or now):
            return
        old_fill, new_fill = _fill(was), _fill(now)
        same = was and now and was.meaning == now.meaning and (old.computed is None) == (new.computed is None)
        if same and not self._source_retyped(now):
            return
        log.info("Detected changed cell column '%s.%s'", self.old.fullname, new.name)
        generated = old.computed is not None or new.computed is not None
        if generated or (new_fill and items.storage(old.type) != items.storage(new.type)):
            # With no source of its own, either side is filled as the other was, so that no value is lost.
            undo = now and now.source and set(now.source.columns) <= {column.name for column in self.old.columns}
            self._rebuild(old, new, old_fill or (new_fill if undo else None), new_fill or old_fill)
        elif new_fill:
            self.removals.append(SqlOp(None, old_fill and self._update(old, old_fill)))
            self.additions.append(SqlOp(self._update(new, new_fill)))
        elif was and now and (pair := (was.kind, now.kind)) in _CONVERSIONS:
            self._convert(old, new, pair)

    def _rebuild(self, old: Column[Any], new: Column[Any], old_fill: str | None, new_fill: str | None) -> None:
        """Drops the column and adds it again, as before PostgreSQL 17 a generation expression cannot change."""
        self._forget(new.name)
        self.removals += _reversed(self._adding(old, old_fill))
        self.additions += self._adding(new, new_fill)
        self.rebuilt.append(new.name)

    def _plan_indexes(self) -> None:
        """When a source's type changes, an index keeps the cast that the old type needed, and serves no query."""
        for old in self.old.indexes:
            cast = any("::" in sql for sql in items.expressions(old)) and any(
                items.mentions(old, name) for name in self.retyped
            )
            for new in self.new.indexes if cast else ():
                if new.name == old.name and INFO_KEY in new.info:
                    self._add(self.drops, ops.DropIndexOp.from_index(old))
                    self._add(self.creates, ops.CreateIndexOp.from_index(new))

    def _settle_names(self) -> None:
        """Long names that begin alike are handed out in the model's order. Those in the database stay as they are."""
        ours: list[Index | CheckConstraint] = [*self.new.indexes, *items.checks(self.new)]
        long = {item: names for item in ours if (names := possible_names(item))}
        for new, names in long.items():
            for old in self.old.indexes if isinstance(new, Index) else ():
                if old.name != new.name and old.name in names and items.spelling(old) == items.spelling(new):
                    self.drops = [op for op in self.drops if _name(op) != old.name]
                    self.creates = [op for op in self.creates if _name(op) != new.name]
        present = {index.name for index in self.old.indexes} | {each.name for each in self.old.constraints}
        taken = present - set(map(_name, self.drops))
        spare: dict[object, str] = {
            new.name: conv(name) for new, names in long.items() for name in names if name not in taken
        }
        for op in self.creates:
            if (name := _name(op)) in taken and name in spare:
                setattr(op, "index_name" if isinstance(op, ops.CreateIndexOp) else "constraint_name", spare[name])

    def _convert(self, old: Column[Any], new: Column[Any], pair: tuple[object, object]) -> None:
        name = items.name_sql(new)
        alter = f"ALTER TABLE {self.table} ALTER {name} TYPE"
        up = f"{alter} {items.storage(new.type)} USING gridsql.{_CONVERSIONS[pair]}({name})"
        down = f"{alter} {items.storage(old.type)} USING gridsql.{_CONVERSIONS[pair[::-1]]}({name})"
        self.additions.append(SqlOp(up, down))
        for op in list(self.changes):
            if isinstance(op, ops.AlterColumnOp) and op.column_name == new.name:
                op.modify_type = None
                if not op.has_changes():
                    self.changes.remove(op)

    def _adding(self, column: Column[Any], fill: str | None) -> list[MigrateOperation]:
        """Adds a column to a table that has rows."""
        if items.is_cover(column):
            # In one statement, so that the rows that are there already get this storage.
            add = f"ALTER TABLE {self.table} ADD {items.column_sql(column)}, {items.plain_storage(column)}"
            steps: Stage = [SqlOp(add, f"ALTER TABLE {self.table} DROP {items.name_sql(column)}")]
            if column.comment is not None:
                steps.append(
                    ops.AlterColumnOp(self.old.name, column.name, schema=self.old.schema, modify_comment=column.comment)
                )
            return steps
        copy = items.plain_column(column)
        copy.index = copy.unique = None  # those have steps of their own
        steps = [ops.AddColumnOp(self.old.name, copy, schema=self.old.schema)]
        if column.computed is None and fill:
            copy.nullable, copy.primary_key = True, False
            steps.append(SqlOp(self._update(column, fill)))
            if not column.nullable:
                steps.append(SqlOp(f"ALTER TABLE {self.table} ALTER {items.name_sql(column)} SET NOT NULL"))
        return steps

    def _update(self, column: Column[Any], fill: str) -> str:
        return f"UPDATE {self.table} SET {items.name_sql(column)} = {fill}"

    def _forget(self, column: str) -> None:
        """Takes out Alembic's own operations on a column."""
        for stage in (self.changes, self.dropped_columns):
            stage[:] = [op for op in stage if _column_name(op) != column]

    @staticmethod
    def _add(stage: Stage, op: MigrateOperation) -> None:
        if _name(op) not in map(_name, stage):
            stage.append(op)


def _fill(definition: Definition | None) -> str | None:
    """The SQL that computes a column from its source, if it has one."""
    if definition is None or definition.source is None:
        return None
    return escaped(definition.kind.encoder(definition.source))


def _reversed(steps: list[MigrateOperation]) -> list[MigrateOperation]:
    return [step.reverse() for step in reversed(steps)]


def _name(op: MigrateOperation) -> object:
    return getattr(op, "index_name", None) or getattr(op, "constraint_name", None) or op


def _column_name(op: MigrateOperation) -> str | None:
    return op.column.name if isinstance(op, ops.AddColumnOp) else getattr(op, "column_name", None)
