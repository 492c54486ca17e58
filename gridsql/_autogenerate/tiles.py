"""`op.create_tiles` and `op.drop_tiles`, and how autogenerate comes to write them."""

import logging
from collections.abc import Iterator, Sequence
from typing import Any
from weakref import WeakKeyDictionary

from alembic.autogenerate import comparators, renderers
from alembic.autogenerate.api import AutogenContext
from alembic.operations import MigrateOperation, Operations, ops
from alembic.util import DispatchPriority, PriorityDispatchResult
from sqlalchemy import Column, Table, text

from gridsql._autogenerate.dependents import KeepOp
from gridsql._autogenerate.operations import IMPORT, InstallOp, prefix
from gridsql._internals import add_filters, copy_column
from gridsql.orm._side_tables.declaring import TILES_KEY, TilesStatement, Tiling, checked_tiling, tiling_of, tilings
from gridsql.orm._side_tables.reflection import SIDE_COMMENT, find_tiles
from gridsql.schema import status

log = logging.getLogger("alembic.autogenerate.gridsql")

# A side table is known by its comment, which stays on one that DROP TABLE ... CASCADE has left behind.
_SIDE_TABLES = text("""SELECT nspname, relname, pg_catalog.pg_table_is_visible(c.oid)
    FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace
    JOIN pg_catalog.pg_description d ON (d.objoid, d.classoid, d.objsubid) = (c.oid, c.tableoid, 0)
    WHERE pg_catalog.starts_with(d.description, :comment)""")

# The tables that Alembic compared, as (reflected, model), so that a user's filters hold.
_compared: WeakKeyDictionary[AutogenContext, list[tuple[Table | None, Table | None]]] = WeakKeyDictionary()


@Operations.register_operation("create_tiles")
@Operations.register_operation("drop_tiles")
class TilesOp(MigrateOperation):
    """Makes a column's tiles, or drops them."""

    def __init__(self, schema: str | None, table_name: str, column: str, tiling: Tiling, *, drop: bool = False) -> None:
        self.schema, self.table_name, self.column, self.tiling, self.drop = schema, table_name, column, tiling, drop
        self.name = "drop_tiles" if drop else "create_tiles"

    @classmethod
    def create_tiles(
        cls,
        operations: Operations,
        table_name: str,
        column: str,
        *,
        level: int | None = None,
        heights: Sequence[str] | None = None,
        schema: str | None = None,
    ) -> None:
        """Index a column of shapes by tiles, which the database then keeps current."""
        operations.invoke(cls(schema, table_name, column, checked_tiling(level, heights)))

    @classmethod
    def drop_tiles(cls, operations: Operations, table_name: str, column: str, *, schema: str | None = None) -> None:
        """Remove a column's tiles. It must come before the table is dropped, or their columns change type."""
        operations.invoke(cls(schema, table_name, column, Tiling(), drop=True))

    def reverse(self) -> "TilesOp":
        return TilesOp(self.schema, self.table_name, self.column, self.tiling, drop=not self.drop)

    def to_diff_tuple(self) -> tuple[Any, ...]:
        return ("remove_tiles" if self.drop else "add_tiles", self.schema, self.table_name, self.column, self.tiling)


@Operations.implementation_for(TilesOp)
def _run(operations: Operations, op: TilesOp) -> None:
    operations.execute(TilesStatement(op.schema, op.table_name, op.column, None if op.drop else op.tiling))


@renderers.dispatch_for(TilesOp)
def _render(context: AutogenContext, op: TilesOp) -> str:
    context.imports.add(IMPORT)
    options = ({} if op.drop else op.tiling._asdict()) | {"schema": op.schema and str(op.schema)}
    arguments = [repr(str(op.table_name)), repr(str(op.column))]
    arguments += [f"{name}={value!r}" for name, value in options.items() if value is not None]
    return f"{prefix(context)}{op.name}({', '.join(arguments)})"


def register() -> None:
    """Call it after the other hooks are registered, since tiles go round all that those write."""
    comparators.dispatch_for("autogenerate", priority=DispatchPriority.FIRST, qualifier="postgresql")(_start)
    comparators.dispatch_for("table", qualifier="postgresql")(_table)
    comparators.dispatch_for("autogenerate", priority=DispatchPriority.LAST, qualifier="postgresql")(_finish)


def _start(context: AutogenContext, upgrade: ops.UpgradeOps) -> PriorityDispatchResult:
    assert context.connection is not None
    _compared[context] = []
    rows = context.connection.execute(_SIDE_TABLES, {"comment": SIDE_COMMENT})
    hidden = {(name, table) for schema, table, visible in rows for name in ((schema, None) if visible else (schema,))}

    def include_name(name: str | None, type_: str, parents: Any) -> bool:
        return type_ != "table" or (parents["schema_name"], name) not in hidden

    def include_object(item: Any, name: str | None, type_: str, reflected: bool, other: Any) -> bool:
        return type_ != "table" or (item.schema, name) not in hidden

    add_filters(context, include_name, include_object)
    return PriorityDispatchResult.CONTINUE


def _table(
    context: AutogenContext, found: object, schema: object, name: str, old: Table | None, new: Table | None
) -> PriorityDispatchResult:
    _compared[context].append((old, new))
    return PriorityDispatchResult.CONTINUE


def _finish(context: AutogenContext, upgrade: ops.UpgradeOps) -> PriorityDispatchResult:
    assert context.connection is not None
    present, steps = find_tiles(context.connection), list(_steps(upgrade))
    drops: list[MigrateOperation] = []
    creates: list[MigrateOperation] = []
    for old, new in _compared.pop(context):
        wanted = {} if new is None else tilings(new)
        for name in [] if old is None else [column.name for column in old.columns]:
            assert old is not None
            if (found := present.get((old.schema, old.name, name))) is None:
                continue
            upset = _replaced(steps, old).intersection((name, *found.keys, *(found.tiling.heights or ())))
            if wanted.get(name) == found.tiling and not found.home and not upset:
                del wanted[name]
            elif new is None or name in wanted or upset or _is_declared(new, name):
                log.info("Detected %s tiles on '%s.%s'", "changed" if name in wanted else "removed", old.fullname, name)
                drops.append(TilesOp(old.schema, old.name, name, found.tiling, drop=True))
        for name, tiling in wanted.items():
            assert new is not None
            log.info("Detected added tiles on '%s.%s'", new.fullname, name)
            creates.append(TilesOp(new.schema, new.name, name, tiling))
    _leave_tiles_to_their_ops(upgrade)
    installs = [op for op in upgrade.ops if isinstance(op, InstallOp)]
    if creates and not installs:
        installs = [InstallOp(first=not status(context.connection).installed)]
    upgrade.ops = [*installs, *drops, *(op for op in upgrade.ops if op not in installs), *creates]
    return PriorityDispatchResult.CONTINUE


def _is_declared(table: Table, name: str) -> bool:
    """A column that the model lacks and Alembic does not drop is one that a user's filter hides."""
    return any(column.name == name for column in table.columns)


def _steps(container: ops.OpContainer) -> Iterator[MigrateOperation]:
    for op in container.ops:
        yield from _steps(op) if isinstance(op, ops.OpContainer) else [op]


def _replaced(steps: list[MigrateOperation], table: Table) -> set[str]:
    """The columns that are dropped or change type, which PostgreSQL refuses while tiles depend on them."""
    names: set[str] = set()
    for op in steps:
        if isinstance(op, KeepOp | ops.AlterTableOp) and (op.schema, op.table_name) == (table.schema, table.name):
            if isinstance(op, KeepOp):
                names.update(op.columns)
            elif isinstance(op, ops.DropColumnOp) or (isinstance(op, ops.AlterColumnOp) and op.modify_type):
                names.add(op.column_name)
    return names


def _leave_tiles_to_their_ops(upgrade: ops.UpgradeOps) -> None:
    """Where operations are run without being written out, a table would otherwise make its tiles itself."""
    for position, op in enumerate(upgrade.ops):
        create = op.reverse() if isinstance(op, ops.DropTableOp) else op
        if isinstance(create, ops.CreateTableOp) and any(map(_is_tiled, create.columns)):
            create.columns = [_untiled(item) if _is_tiled(item) else item for item in create.columns]
            upgrade.ops[position] = create if create is op else create.reverse()


def _is_tiled(item: object) -> bool:
    return isinstance(item, Column) and tiling_of(item) is not None


def _untiled(column: Any) -> Column[Any]:
    copy = copy_column(column)
    del copy.info[TILES_KEY]
    return copy
