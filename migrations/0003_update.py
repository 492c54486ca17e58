"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0003"
down_revision = "0002"
digest = "3091a68d05071485f51ede34ae1c38a8e87080c26605508d8e37669fee0dc8c9"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
