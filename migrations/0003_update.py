"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0003"
down_revision = "0002"
digest = "559e7052be361633988bc5ac7459f49899b52ba23818a9c59cc39d009f1cbc24"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
