"""Add places and check-ins"""

import sqlalchemy as sa
from alembic import op

import gridsql.alembic  # noqa: F401

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.install_gridsql()
    op.create_table(
        "check_in",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("note", sa.String(), nullable=False),
        sa.Column("lng", sa.Double(), nullable=False),
        sa.Column("lat", sa.Double(), nullable=False),
        sa.Column(
            "cell", sa.BigInteger(), sa.Computed("gridsql.f9_encode_stored(lng, lat)", persisted=True), nullable=False
        ),
        sa.Column(
            "position", sa.Integer(), sa.Computed("gridsql.f9_position(lng, lat)", persisted=True), nullable=False
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(
        op.f("ix_check_in_cell"), "check_in", ["cell", sa.literal_column("gridsql.wrap_longitude(lng)")], unique=False
    )
    op.create_table(
        "place",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("country", sa.String(), nullable=False),
        sa.Column("lng", sa.Double(), nullable=False),
        sa.Column("lat", sa.Double(), nullable=False),
        sa.Column(
            "cell", sa.BigInteger(), sa.Computed("gridsql.f9_encode_stored(lng, lat)", persisted=True), nullable=False
        ),
        sa.Column(
            "code",
            sa.BigInteger(),
            sa.Computed("gridsql.beidou_encode_key_stored(lng, lat, 10)", persisted=True),
            nullable=False,
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(
        op.f("ix_place_cell"), "place", ["cell", sa.literal_column("gridsql.wrap_longitude(lng)")], unique=False
    )
    op.create_index(op.f("ix_place_code"), "place", ["code"], unique=False)


def downgrade() -> None:
    op.drop_index(op.f("ix_place_code"), table_name="place")
    op.drop_index(op.f("ix_place_cell"), table_name="place")
    op.drop_table("place")
    op.drop_index(op.f("ix_check_in_cell"), table_name="check_in")
    op.drop_table("check_in")
    op.uninstall_gridsql(if_unused=True)
