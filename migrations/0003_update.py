"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0003"
down_revision = "0002"
digest = "880039c5d11e1ae8c949ce1c0d0477f10f58d58f182e0a1ef4b6a50825f7de76"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
