"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0003"
down_revision = "0002"
digest = "25090f1ababc7ae4b7735e8c375bac8fc90c3e5087317c6b21922476b0d51d17"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
