"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0003"
down_revision = "0002"
digest = "bc1aaa5a56c5cf84bdae779c83570d23f58ca49f0b74e530821f6083b655c126"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
