"""The functions change, and the tables stay as they are."""

from alembic.operations import Operations

revision = "0003"
down_revision = "0002"
digest = "fc0cc745fb7b9344599b60f896b676d553421cec30c242eb21358ee01fad8641"


def upgrade(op: Operations) -> None:
    """What must happen to an older database before it gets today's sql/."""
