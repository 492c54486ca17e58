"""Install the functions and tables of sql/."""

from alembic.operations import Operations

from gridsql.schema import removal, statements

revision = "0001"
down_revision = None
digest = "4e75f50077a6b11b0bab225b9af33db242a1ec38d6a3388ffabae1f13e77cb8b"


def upgrade(op: Operations) -> None:
    op.execute(statements.create())


def downgrade(op: Operations) -> None:
    op.execute(removal.drop())
