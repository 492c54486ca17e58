"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0003"
down_revision = "0002"
digest = "4d909d4f2234b4d7a49cb4f49f1675a17909b1d569bb595af6e30c82426d6b7d"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
