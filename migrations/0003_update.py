"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0003"
down_revision = "0002"
digest = "027304cc1d2290faf289ee55e5805271ba4c8a30eae282778fbbf89666de10b9"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
