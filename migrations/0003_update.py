"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0003"
down_revision = "0002"
digest = "f23cf7f79502d59c4508ddb7751977ad8eaa5cd513d1299f0de8860f50ad8fec"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
