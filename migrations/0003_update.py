"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0003"
down_revision = "0002"
digest = "476d33e90477da6dcb8d78a15d4c1ce26448c9fb0291e4248810b865b4fb486e"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
