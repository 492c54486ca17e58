"""`with op.keep_dependents(table, column):`, around the steps that drop a column and add it again."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from alembic.autogenerate import renderers
from alembic.autogenerate.api import AutogenContext
from alembic.operations import MigrateOperation, Operations

from gridsql._autogenerate.operations import IMPORT, prefix
from gridsql._pg import dependents
from gridsql._pg.names import quote
from gridsql.orm._verbatim import Verbatim


@Operations.register_operation("keep_dependents")
class KeepOp(MigrateOperation):
    """The start of the block, or its end. A downgrade runs the steps backwards, so each is the other's reverse."""

    def __init__(self, table_name: str, columns: Sequence[str], schema: str | None, *, start: bool = True) -> None:
        self.table_name, self.columns, self.schema, self.start = table_name, columns, schema, start

    @classmethod
    def keep_dependents(
        cls, operations: Operations, table_name: str, *columns: str, schema: str | None = None
    ) -> AbstractContextManager[None]:
        """Within this block the columns may be dropped and added again. What depends on them is kept, or is named."""
        return _block(operations, cls(table_name, columns, schema))

    def reverse(self) -> "KeepOp":
        return KeepOp(self.table_name, self.columns, self.schema, start=not self.start)

    def to_diff_tuple(self) -> tuple[Any, ...]:
        return (
            "set_aside_dependents" if self.start else "restore_dependents",
            self.schema,
            self.table_name,
            self.columns,
        )


@contextmanager
def _block(operations: Operations, start: KeepOp) -> Iterator[None]:
    operations.invoke(start)
    yield
    operations.invoke(start.reverse())


@Operations.implementation_for(KeepOp)
def _run(operations: Operations, operation: KeepOp) -> None:
    table = quote(operation.schema, operation.table_name)
    for statement in dependents.set_aside(table, operation.columns) if operation.start else [dependents.restore()]:
        operations.execute(Verbatim(statement))


@renderers.dispatch_for(KeepOp)
def _render(context: AutogenContext, operation: KeepOp) -> list[str]:
    context.imports.add(IMPORT)
    arguments = [repr(str(name)) for name in (operation.table_name, *operation.columns)]
    arguments += [f"schema={str(operation.schema)!r}"] if operation.schema else []
    # Alembic's printer indents after a colon, and an empty line ends the block.
    return [f"with {prefix(context)}keep_dependents({', '.join(arguments)}):" if operation.start else ""]
