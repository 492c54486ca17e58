"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0002"
down_revision = "0001"
digest = ""


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
