"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0002"
down_revision = "0001"
digest = "847e20f1e1b0acd340a70cd9cdb3f3b8baa9eaa3beedf2a9bd630fcfcf15b8dd"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
