"""Install the functions and tables of sql/."""

from alembic.operations import Operations

from gridsql.schema import removal, statements

revision = "0001"
down_revision = None
digest = "8c3d233d8a911ae1db2ddabe03df57b321946f79c565af97472e084810d3003a"


def upgrade(op: Operations) -> None:
    op.execute(statements.create())


def downgrade(op: Operations) -> None:
    op.execute(removal.drop())
