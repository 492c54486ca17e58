"""Add zones, plans and bookings"""

import sqlalchemy as sa
from alembic import op
from geoalchemy2 import Geometry
from sqlalchemy.dialects import postgresql

import gridsql.alembic  # noqa: F401

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.execute("CREATE EXTENSION IF NOT EXISTS postgis")
    op.execute("CREATE EXTENSION IF NOT EXISTS btree_gist")  # for = in the exclusion constraint
    op.install_gridsql()
    op.create_table(
        "plan",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column(
            "route", Geometry(geometry_type="LINESTRINGZ", srid=4326, dimension=3, spatial_index=False), nullable=False
        ),
        sa.Column("departure", sa.DateTime(timezone=True), nullable=False),
        sa.Column("speed", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "zone",
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("geom", Geometry(srid=4326, dimension=2, spatial_index=False), nullable=False),
        sa.Column("floor", sa.Double(), nullable=False),
        sa.Column("ceiling", sa.Double(), nullable=False),
        sa.CheckConstraint("floor <= ceiling", name="floor_under_ceiling"),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "booking",
        sa.Column("plan_id", sa.Integer(), nullable=False),
        sa.Column("cell", sa.Text(collation="C"), nullable=False),
        sa.Column("during", postgresql.TSTZRANGE(), nullable=False),
        postgresql.ExcludeConstraint(
            (sa.column("cell"), "="), (sa.column("during"), "&&"), using="gist", name="one_flight_at_a_time"
        ),
        sa.CheckConstraint(
            "gridsql.beidou3d_is_valid(cell, 'standard') AND cell !~ '[^0-9A-Z]'", name=op.f("ck_booking_cell_valid")
        ),
        sa.ForeignKeyConstraint(["plan_id"], ["plan.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("plan_id", "cell", "during"),
    )
    op.create_tiles("zone", "geom", heights=("floor", "ceiling"))


def downgrade() -> None:
    op.drop_tiles("zone", "geom")
    op.drop_table("booking")
    op.drop_table("zone")
    op.drop_table("plan")
    op.uninstall_gridsql(if_unused=True)
