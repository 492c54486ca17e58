"""Store the position code in two bytes"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.alter_column(
        "check_in",
        "position",
        existing_type=sa.INTEGER(),
        type_=sa.SmallInteger(),
        existing_nullable=False,
        existing_server_default=sa.Computed("gridsql.f9_position(lng, lat)", persisted=True),
    )


def downgrade() -> None:
    op.alter_column(
        "check_in",
        "position",
        existing_type=sa.SmallInteger(),
        type_=sa.INTEGER(),
        existing_nullable=False,
        existing_server_default=sa.Computed("gridsql.f9_position(lng, lat)", persisted=True),
    )
