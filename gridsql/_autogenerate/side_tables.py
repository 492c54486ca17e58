"""`op.create_tiles`, `op.drop_tiles` and their like, and when autogenerate writes them."""

import logging
from collections.abc import Sequence
from typing import Any

from alembic.autogenerate import renderers
from alembic.autogenerate.api import AutogenContext
from alembic.operations import MigrateOperation, Operations, ops
from sqlalchemy import MetaData, Table

from gridsql._autogenerate.dependents import KeepOp
from gridsql._autogenerate.operations import IMPORT, prefix
from gridsql._pg.side_tables import Found, SideTable, Tiling, Totaling
from gridsql.orm._side_tables.declaring import declared
from gridsql.orm._verbatim import Verbatim

log = logging.getLogger("alembic.autogenerate.gridsql")


@Operations.register_operation("create_tiles")
@Operations.register_operation("drop_tiles")
@Operations.register_operation("create_totals")
@Operations.register_operation("drop_totals")
class SideTableOp(MigrateOperation):
    """Makes a column's side table, or drops it."""

    def __init__(
        self, schema: str | None, table_name: str, column: str, side: SideTable, *, drop: bool = False
    ) -> None:
        self.schema, self.table_name, self.column, self.side, self.drop = schema, table_name, column, side, drop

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
        operations.invoke(cls(schema, table_name, column, Tiling(level, heights)))

    @classmethod
    def drop_tiles(cls, operations: Operations, table_name: str, column: str, *, schema: str | None = None) -> None:
        """Remove a column's tiles. It must come before the table is dropped, or their columns change type."""
        operations.invoke(cls(schema, table_name, column, Tiling(), drop=True))

    @classmethod
    def create_totals(
        cls,
        operations: Operations,
        table_name: str,
        column: str,
        *,
        sums: Sequence[str] = (),
        by: Sequence[str] = (),
        schema: str | None = None,
    ) -> None:
        """Keep totals for a cell column, which the database then keeps current."""
        operations.invoke(cls(schema, table_name, column, Totaling(sums, by)))

    @classmethod
    def drop_totals(cls, operations: Operations, table_name: str, column: str, *, schema: str | None = None) -> None:
        """Remove a column's totals. It must come before the table is dropped, or their columns change type."""
        operations.invoke(cls(schema, table_name, column, Totaling(), drop=True))

    def reverse(self) -> "SideTableOp":
        return SideTableOp(self.schema, self.table_name, self.column, self.side, drop=not self.drop)

    def to_diff_tuple(self) -> tuple[Any, ...]:
        name = f"{'remove' if self.drop else 'add'}_{self.side.noun}"
        return (name, self.schema, self.table_name, self.column, self.side)


@Operations.implementation_for(SideTableOp)
def _run(operations: Operations, op: SideTableOp) -> None:
    # As op.create_table does, it follows the connection's schema_translate_map.
    schema = operations.get_bind().schema_for_object(Table(op.table_name, MetaData(), schema=op.schema))
    operations.execute(Verbatim((op.side.drop if op.drop else op.side.create)(schema, op.table_name, op.column)))


@renderers.dispatch_for(SideTableOp)
def _render(context: AutogenContext, op: SideTableOp) -> str:
    context.imports.add(IMPORT)
    options = ({} if op.drop else op.side.options) | ({"schema": str(op.schema)} if op.schema else {})
    arguments = [repr(str(op.table_name)), repr(str(op.column)), *(f"{k}={value!r}" for k, value in options.items())]
    return f"{prefix(context)}{'drop' if op.drop else 'create'}_{op.side.noun}({', '.join(arguments)})"


def changes(
    old: Table | None, new: Table | None, present: Sequence[Found], steps: list[MigrateOperation]
) -> list[SideTableOp]:
    """What to drop before a revision's other steps, and to make after them, for one table."""
    wanted = {} if new is None else {(column, side.noun): side for column, side in declared(new)}
    # A column that the model lacks and Alembic does not drop is one that a user's filter hides.
    modelled = set() if new is None else {column.name for column in new.columns}
    found = []
    for column, side, keys, home in present:
        assert old is not None
        upset, key = _replaced(steps, old).intersection((column, *keys, *side.columns)), (column, side.noun)
        if wanted.get(key) == side and not home and not upset:
            del wanted[key]
        elif new is None or upset or column in modelled:
            change = "changed" if key in wanted else "removed"
            log.info("Detected %s %s on '%s.%s'", change, side.noun, old.fullname, column)
            found.append(SideTableOp(old.schema, old.name, column, side, drop=True))
    for (column, noun), side in wanted.items():
        assert new is not None
        log.info("Detected added %s on '%s.%s'", noun, new.fullname, column)
        found.append(SideTableOp(new.schema, new.name, column, side))
    return found


def _replaced(steps: list[MigrateOperation], table: Table) -> set[str]:
    """The columns that are dropped or change type, which PostgreSQL refuses while a side table depends on them."""
    names: set[str] = set()
    for op in steps:
        if isinstance(op, KeepOp | ops.AlterTableOp) and (op.schema, op.table_name) == (table.schema, table.name):
            if isinstance(op, KeepOp):
                names.update(op.columns)
            elif isinstance(op, ops.DropColumnOp) or (isinstance(op, ops.AlterColumnOp) and op.modify_type):
                names.add(op.column_name)
    return names
