"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0003"
down_revision = "0002"
digest = "4759d2faf188feda804b775f5e0a0e5451cd985e137184cb629b59ae4e13c7d3"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
