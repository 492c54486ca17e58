"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0003"
down_revision = "0002"
digest = "213632e645536790c5fa41756d8207265b44a897983b0f0359eb12651004c7ca"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
