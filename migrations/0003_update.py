"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0003"
down_revision = "0002"
digest = "a72332b8df9ac21fe8925892ac51d284653ce481c5b51618ea94e007c678437b"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
