"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0003"
down_revision = "0002"
digest = "5fc472e799a67aefd73c2c2b8fabb9852e10110f991804d3eac72bfd029e960b"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
