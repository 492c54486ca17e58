"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0003"
down_revision = "0002"
digest = "38faf584d3232c4d3f239c4d9a812881ebb2d7b9c61f8b654f8bf29fb9831427"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
