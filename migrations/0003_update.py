"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0003"
down_revision = "0002"
digest = "d3e5ab9ed5ee34309e5fecf1cbc079b3131de974972667a261b5a68f95a3b7c7"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
