"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0003"
down_revision = "0002"
digest = "048dfee42d473becdc464fcef0ce60f8ae3884dbb4536c12a3b1b23b0c0de723"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
