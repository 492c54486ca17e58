"""Install the functions and tables of sql/."""

from alembic.operations import Operations

from gridsql.schema import removal, statements

revision = "0001"
down_revision = None
digest = ""


def upgrade(op: Operations) -> None:
    op.execute(statements.create())


def downgrade(op: Operations) -> None:
    op.execute(removal.drop())
