"""Install the functions and tables of sql/."""

from alembic.operations import Operations

from gridsql.schema import removal, statements

revision = "0001"
down_revision = None
digest = "4fa542f4d389124fa4fdd706042e9d5869f22bd275dee66ca64c9ed444efe25f"


def upgrade(op: Operations) -> None:
    op.execute(statements.create())


def downgrade(op: Operations) -> None:
    op.execute(removal.drop())
