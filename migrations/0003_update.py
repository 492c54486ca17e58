"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0003"
down_revision = "0002"
digest = "bb005cc708e3fffcfa3f68271094c858b8d2ea327a31501c2bceb9a7f6cebf05"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
