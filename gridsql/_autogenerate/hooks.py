"""Hooks into autogenerate. They take none of `context.configure`'s options, so those stay free for other helpers."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any
from weakref import WeakKeyDictionary

from alembic.autogenerate import comparators
from alembic.autogenerate.api import AutogenContext
from alembic.operations import MigrateOperation, ops
from alembic.util import DispatchPriority, PriorityDispatchResult
from sqlalchemy import CheckConstraint, Column, Index, Table, text

from gridsql._autogenerate import items, postgis, side_tables
from gridsql._autogenerate.dependents import KeepOp
from gridsql._autogenerate.operations import ConcurrentIndexOp, InstallOp, SqlOp
from gridsql._autogenerate.tables import Stage, TablePlan
from gridsql._internals import add_filters
from gridsql._pg.definitions import read_call
from gridsql._pg.kinds import CODE
from gridsql.orm._catalog import table_keys
from gridsql.orm._columns.reflection import reflect_plainly
from gridsql.orm._columns.sources import INFO_KEY
from gridsql.orm._side_tables.reflection import SideTables, find_side_tables
from gridsql.schema import statements, status

# The tables that no model needs to declare: ours, an extension's, such as spatial_ref_sys, and partitions.
_UNMODELLED = text("""SELECT nspname, relname, pg_catalog.pg_table_is_visible(c.oid), relispartition
    FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace
    WHERE relkind IN ('r', 'p') AND (relispartition OR nspname = 'gridsql' AND relname = ANY(CAST(:ours AS name[]))
        OR c.oid IN (SELECT objid FROM pg_catalog.pg_depend WHERE classid = c.tableoid AND deptype = 'e'))""")


@dataclass
class _Seen:
    """The tables that Alembic compared, as (reflected, model), and their columns, so that a user's filters hold."""

    side_tables: SideTables
    tables: list[tuple[Table | None, Table | None]] = field(default_factory=list)
    columns: set[Column[Any]] = field(default_factory=set)


_seen: WeakKeyDictionary[AutogenContext, _Seen] = WeakKeyDictionary()


def register() -> None:
    first, last = DispatchPriority.FIRST, DispatchPriority.LAST
    comparators.dispatch_for("autogenerate", priority=first, qualifier="postgresql")(_start)
    comparators.dispatch_for("column", priority=first, qualifier="postgresql", subgroup="server_default")(_column)
    comparators.dispatch_for("table", qualifier="postgresql")(_table)
    comparators.dispatch_for("autogenerate", priority=last, qualifier="postgresql")(_finish)


def _start(context: AutogenContext, upgrade: ops.UpgradeOps) -> PriorityDispatchResult:
    """Hides the tables that are not the models' business, and our indexes where only their spelling differs."""
    assert context.connection is not None
    seen = _seen[context] = _Seen(find_side_tables(context.connection))
    reflect_plainly(context.inspector)
    hidden = seen.side_tables.names | {("gridsql", name) for name in statements.tables()}
    modelled = {(each.schema, each.name) for each in context.table_key_to_table.values()}
    for *table, is_partition in context.connection.execute(_UNMODELLED, {"ours": statements.tables()}):
        if not is_partition or modelled.isdisjoint(table_keys(*table)):
            hidden.update(table_keys(*table))

    def include_name(name: str | None, type_: str, parents: Any) -> bool:
        return type_ != "table" or (parents["schema_name"], name) not in hidden

    def include_object(item: Any, name: str | None, type_: str, reflected: bool, other: Any) -> bool:
        if isinstance(item, Index) and isinstance(other, Index) and items.needs_gridsql(item):
            return bool(item.unique) != bool(other.unique) or items.spelling(item) != items.spelling(other)
        return type_ != "table" or (item.schema, name) not in hidden

    add_filters(context, include_name, include_object)
    return PriorityDispatchResult.CONTINUE


def _column(
    context: AutogenContext, op: object, schema: object, table: str, name: str, old: Column[Any], new: Column[Any]
) -> PriorityDispatchResult:
    """Stops Alembic's warning that a computed column cannot be modified: `TablePlan` compares and modifies ours."""
    _seen[context].columns.add(new)
    ours = any(column.computed is not None and items.definition(column) for column in (old, new))
    return PriorityDispatchResult.STOP if ours else PriorityDispatchResult.CONTINUE


def _table(
    context: AutogenContext, found: object, schema: object, name: str, old: Table | None, new: Table | None
) -> PriorityDispatchResult:
    _seen[context].tables.append((old, new))
    return PriorityDispatchResult.CONTINUE


def _finish(context: AutogenContext, upgrade: ops.UpgradeOps) -> PriorityDispatchResult:
    assert context.connection is not None
    seen = _seen.pop(context)
    needed = _plan_columns(upgrade, seen)
    _make_plain(upgrade)
    steps = list(_steps(upgrade))
    drops: Stage = []
    creates: Stage = []
    for old, new in seen.tables:
        present = [] if old is None else seen.side_tables.of_table.get((old.schema, old.name), [])
        changes = side_tables.changes(old, new, present, steps)
        drops += [op for op in changes if op.drop]
        creates += [op for op in changes if not op.drop]
    # A revision installs what it needs even if this database has it, as the next database may not.
    installed, extension = status(context.connection), postgis.first_step(steps)
    first: Stage = [extension] if extension else []
    outdated = not installed.up_to_date or (extension and extension.up and not installed.postgis)
    if needed or creates or (installed.installed and outdated):
        first.append(InstallOp(first=not installed.installed))
    upgrade.ops = [*first, *drops, *upgrade.ops, *creates]
    return PriorityDispatchResult.CONTINUE


def _steps(container: ops.OpContainer) -> Iterator[MigrateOperation]:
    for op in container.ops:
        yield from _steps(op) if isinstance(op, ops.OpContainer) else [op]


def _plan_columns(upgrade: ops.UpgradeOps, seen: _Seen) -> bool:
    """Completes and orders the steps for our columns. Returns whether any of them needs gridsql."""
    needed = False
    # Every table's columns change together, as a foreign key or a view may depend on those of several.
    phases: tuple[Stage, Stage, Stage] = ([], [], [])
    keeps: list[KeepOp] = []
    last: Stage = []
    for old, new in seen.tables:
        if new is None:
            continue
        if old is None:
            needed |= any(map(items.needs_gridsql, _items(new)))
        elif plan := _plan(upgrade, old, new, {column.name for column in new.columns if column in seen.columns}):
            keeps += [KeepOp(old.name, plan.rebuilt, old.schema)] if plan.rebuilt else []
            for phase, steps in zip(phases, plan.phases(), strict=True):
                builds = [step for step in steps if _builds_concurrently(step, new)]
                phase.extend(_grouped([step for step in steps if step not in builds], old))
                last += [ConcurrentIndexOp(step) for step in builds if isinstance(step, ops.CreateIndexOp)]
            if any(_uses_gridsql(step) for steps in plan.phases() for step in steps):
                needed = True
                # Nothing else gathers statistics for a new column or expression until many rows have changed.
                last.append(SqlOp(f"ANALYZE {items.table_sql(old)}"))
    upgrade.ops += [*phases[0], *keeps, *phases[1], *(keep.reverse() for keep in reversed(keeps)), *phases[2], *last]
    return needed


def _items(table: Table) -> list[Any]:
    return [*table.columns, *table.indexes, *table.constraints]


def _plan(upgrade: ops.UpgradeOps, old: Table, new: Table, compared: set[str]) -> TablePlan | None:
    """For a table with anything of ours, takes Alembic's operations out of the upgrade and completes them."""
    if not (any(map(items.needs_gridsql, _items(new))) or any(map(items.definition, old.columns))):
        return None
    groups = [
        group
        for group in upgrade.ops
        if isinstance(group, ops.ModifyTableOps) and (group.schema, group.table_name) == (old.schema, old.name)
    ]
    upgrade.ops = [op for op in upgrade.ops if op not in groups]
    return TablePlan(old, new, [op for group in groups for op in group.ops], compared)


def _uses_gridsql(step: MigrateOperation) -> bool:
    if isinstance(step, SqlOp):
        return items.calls_gridsql(step.up or "")
    if isinstance(step, ops.AddColumnOp):
        return items.needs_gridsql(step.column)
    if isinstance(step, ops.CreateIndexOp):
        return items.needs_gridsql(step.to_index())
    return isinstance(step, ops.CreateCheckConstraintOp) and items.needs_gridsql(step.to_constraint())


def _builds_concurrently(step: MigrateOperation, table: Table) -> bool:
    """An index on an encoder's call is for a table too large to lock. A partitioned table's cannot be concurrent."""
    if not isinstance(step, ops.CreateIndexOp) or table.dialect_options["postgresql"]["partition_by"]:
        return False
    return any(map(read_call, items.expressions(step.to_index())))


def _grouped(steps: list[MigrateOperation], table: Table) -> list[MigrateOperation]:
    """Raw SQL stays outside the table's group, since a batch would run it before the steps that it collects."""
    grouped: list[MigrateOperation] = []
    for raw, run in groupby(steps, lambda step: isinstance(step, SqlOp)):
        members = list(run)
        grouped += members if raw else [ops.ModifyTableOps(table.name, members, schema=table.schema)]
    return grouped


def _make_plain(container: ops.OpContainer) -> None:
    """Leaves no type of ours in the revision, and states what reflection leaves out."""
    for position, op in enumerate(container.ops):
        if isinstance(op, ops.OpContainer):
            _make_plain(op)
        elif isinstance(op, ops.CreateTableOp):
            op.columns = [_plain_item(item) for item in op.columns]
        elif isinstance(op, ops.DropTableOp | ops.DropColumnOp):
            _make_plain(undo := ops.OpContainer([op.reverse()]))
            container.ops[position] = undo.ops[0].reverse()
        elif isinstance(op, ops.AddColumnOp):
            op.column = _plain_item(op.column)
        elif isinstance(op, ops.AlterColumnOp) and op.modify_type is not None:
            op.modify_type = items.plain_type(op.modify_type)
        elif isinstance(op, ops.DropIndexOp):
            parts = items.expressions(op.to_index())
            if any(map(_lost_collation, parts)):
                create = op.reverse()
                create.columns = [
                    text(f'({sql} COLLATE "C")') if _lost_collation(sql) else part
                    for part, sql in zip(create.columns, parts, strict=False)
                ]
                container.ops[position] = create.reverse()


def _lost_collation(sql: str) -> bool:
    """An expression's collation is not reflected, and in another the index would serve no query of ours."""
    return getattr(read_call(sql), "kind", None) is CODE and "COLLATE" not in sql


def _plain_item(item: Any) -> Any:
    if isinstance(item, Column) and not items.is_plain(item):
        return items.plain_column(item)
    if isinstance(item, CheckConstraint) and INFO_KEY in item.info:
        return CheckConstraint(items.condition(item), name=item.name)
    return item
