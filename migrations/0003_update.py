"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0003"
down_revision = "0002"
digest = "d1ad0fd8047c4753015a2f6dbc4fd5a7e56ae5ab04200fa7dc174c1c4b2138d6"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
