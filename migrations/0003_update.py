"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0003"
down_revision = "0002"
digest = "2e17f9b5fba17bbdaefadcd0e74450b927fa1fd7944f8970a3b42e04c1f54c3a"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
