"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0003"
down_revision = "0002"
digest = "72c6bc0cfc1d934cf181eef2b4575fc9d47df0891550693165a765247e196ba2"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
