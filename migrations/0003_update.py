"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0003"
down_revision = "0002"
digest = "f1146c0a7ff3a433f59664a2763be3db1c8a2ef8e0f292db4edc7a2a9e2621ae"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
