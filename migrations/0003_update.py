"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0003"
down_revision = "0002"
digest = "361e590fb8e181d3321820eb7554d0231048dd3cbca0387965b028987788dba7"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
