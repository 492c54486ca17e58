"""Store the position code in two bytes"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def store_as(kind: sa.Integer) -> None:
    # PostgreSQL 14 cannot change the type of a column that a function generates.
    position = sa.Computed("gridsql.f9_position(lng, lat)", persisted=True)
    with op.keep_dependents("check_in", "position"):
        op.drop_column("check_in", "position")
        op.add_column("check_in", sa.Column("position", kind, position, nullable=False))


def upgrade() -> None:
    store_as(sa.SmallInteger())


def downgrade() -> None:
    store_as(sa.Integer())
