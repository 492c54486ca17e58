"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0003"
down_revision = "0002"
digest = "fc4b4cfe4e1ce86a0b1040d3b9307b74710189d1e4af48e12a03c8af0035a16f"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
