"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0002"
down_revision = "0001"
digest = "d7bef739e000e2277e2b0b37ea91a33f86a84f64e0d5f93c15cad9640bdce292"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
