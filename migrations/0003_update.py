"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0003"
down_revision = "0002"
digest = "43a4dc7fef0bcfaee46a71ebdc433f20ae47dcb26a07aa45211df489e01d592c"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
