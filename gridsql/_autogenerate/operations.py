"""The operations that we add to Alembic: how each runs, is reversed, and is written into a revision."""

from typing import Any

from alembic.autogenerate import render, renderers
from alembic.autogenerate.api import AutogenContext
from alembic.operations import MigrateOperation, Operations, ops

from gridsql.orm._verbatim import Verbatim
from gridsql.schema import install, revisions, uninstall

IMPORT = "import gridsql.alembic  # noqa: F401"


@Operations.register_operation("install_gridsql")
class InstallOp(MigrateOperation):
    def __init__(self, *, first: bool = False) -> None:
        self.first = first

    @classmethod
    def install_gridsql(cls, operations: Operations) -> None:
        """Bring the gridsql schema up to date, and never down."""
        operations.invoke(cls())

    def reverse(self) -> MigrateOperation:
        return UninstallOp(if_unused=True) if self.first else SqlOp(None)

    def to_diff_tuple(self) -> tuple[Any, ...]:
        return ("install_gridsql",)


@Operations.register_operation("uninstall_gridsql")
class UninstallOp(MigrateOperation):
    def __init__(self, *, if_unused: bool = False) -> None:
        self.if_unused = if_unused

    @classmethod
    def uninstall_gridsql(cls, operations: Operations, *, if_unused: bool = False) -> None:
        """Remove gridsql. While anything needs it this is an error, or with `if_unused` a warning of the server."""
        operations.invoke(cls(if_unused=if_unused))

    def reverse(self) -> MigrateOperation:
        return InstallOp(first=True)

    def to_diff_tuple(self) -> tuple[Any, ...]:
        return ("uninstall_gridsql",)


class SqlOp(MigrateOperation):
    """A statement for the upgrade and one for the downgrade. Either may be None."""

    def __init__(self, up: str | None, down: str | None = None) -> None:
        self.up, self.down = up, down

    def reverse(self) -> MigrateOperation:
        return SqlOp(self.down, self.up)

    def to_diff_tuple(self) -> tuple[Any, ...]:
        return ("execute", self.up)


class ConcurrentIndexOp(MigrateOperation):
    """Builds an index without blocking writes, which PostgreSQL does only outside a transaction."""

    def __init__(self, create: ops.CreateIndexOp) -> None:
        self.create = create

    def steps(self) -> list[MigrateOperation]:
        create, drop = self.create.reverse().reverse(), self.create.reverse()
        create.kw["postgresql_concurrently"] = drop.kw["postgresql_concurrently"] = True
        # A build that failed leaves an invalid index of this name, which the next attempt must replace.
        drop.if_exists = True
        return [drop, create]

    def reverse(self) -> MigrateOperation:
        return self.create.reverse()

    def to_diff_tuple(self) -> tuple[Any, ...]:
        return self.create.to_diff_tuple()


@Operations.implementation_for(InstallOp)
def _install(operations: Operations, operation: InstallOp) -> None:
    if operations.get_context().as_sql:
        operations.execute(Verbatim(revisions.upgrade_statement()))
    else:
        install(operations.get_bind())


@Operations.implementation_for(UninstallOp)
def _uninstall(operations: Operations, operation: UninstallOp) -> None:
    if operation.if_unused or operations.get_context().as_sql:
        operations.execute(Verbatim(revisions.downgrade_statement(if_unused=operation.if_unused)))
    else:
        uninstall(operations.get_bind())


@Operations.implementation_for(SqlOp)
def _execute(operations: Operations, operation: SqlOp) -> None:
    if operation.up:
        operations.execute(operation.up)


@Operations.implementation_for(ConcurrentIndexOp)
def _build(operations: Operations, operation: ConcurrentIndexOp) -> None:
    with operations.get_context().autocommit_block():
        for step in operation.steps():
            operations.invoke(step)


@renderers.dispatch_for(InstallOp)
def _render_install(context: AutogenContext, operation: InstallOp) -> str:
    context.imports.add(IMPORT)
    return f"{prefix(context)}install_gridsql()"


@renderers.dispatch_for(UninstallOp)
def _render_uninstall(context: AutogenContext, operation: UninstallOp) -> str:
    context.imports.add(IMPORT)
    return f"{prefix(context)}uninstall_gridsql({'if_unused=True' if operation.if_unused else ''})"


@renderers.dispatch_for(SqlOp)
def _render_sql(context: AutogenContext, operation: SqlOp) -> list[str]:
    return [f"{prefix(context)}execute({operation.up!r})"] if operation.up else []


@renderers.dispatch_for(ConcurrentIndexOp)
def _render_build(context: AutogenContext, operation: ConcurrentIndexOp) -> list[str]:
    lines = [line for step in operation.steps() for line in render.render_op(context, step)]
    # Alembic's printer indents after a colon, and an empty line ends the block.
    return [f"with {prefix(context)}get_context().autocommit_block():", *lines, ""]


def prefix(context: AutogenContext) -> str:
    return context.opts["alembic_module_prefix"] or ""
