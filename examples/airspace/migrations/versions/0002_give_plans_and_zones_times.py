"""Give plans and zones times, and drop the booked cells

Downgrading keeps the plans, but does not book their cells again.
"""

import json

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

import gridsql.alembic  # noqa: F401
from gridsql.airspace import Flight

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.install_gridsql()
    op.drop_table("booking")
    op.drop_tiles("zone", "geom")
    op.add_column("zone", sa.Column("during", postgresql.TSTZRANGE(), server_default="(,)", nullable=False))
    op.create_index("idx_zone_geom", "zone", ["geom"], postgresql_using="gist")

    op.execute("ALTER TABLE plan ALTER route TYPE geometry(LineStringZM, 4326) USING ST_Force4D(route)")
    plans = op.get_bind().execute(sa.text("SELECT id, ST_AsGeoJSON(route, 17), departure, speed FROM plan"))
    for key, route, departure, speed in plans.all():
        flight = Flight.at_speed(json.loads(route)["coordinates"], departure, speed)
        update = sa.text("UPDATE plan SET route = ST_GeomFromEWKT(:route) WHERE id = :key")
        op.execute(update.bindparams(route=flight.ewkt, key=key))
    op.create_index(
        "idx_plan_route", "plan", ["route"], postgresql_using="gist", postgresql_ops={"route": "gist_geometry_ops_nd"}
    )


def downgrade() -> None:
    op.drop_index("idx_plan_route")
    op.execute("ALTER TABLE plan ALTER route TYPE geometry(LineStringZ, 4326) USING ST_Force3DZ(route)")
    op.drop_index("idx_zone_geom")
    op.drop_column("zone", "during")
    op.create_tiles("zone", "geom", heights=("floor", "ceiling"))
    op.execute(
        """CREATE TABLE booking (
            plan_id integer REFERENCES plan ON DELETE CASCADE, cell text COLLATE "C", during tstzrange,
            PRIMARY KEY (plan_id, cell, during),
            CONSTRAINT one_flight_at_a_time EXCLUDE USING gist (cell WITH =, during WITH &&),
            CONSTRAINT ck_booking_cell_valid
                CHECK (gridsql.beidou3d_is_valid(cell, 'standard') AND cell !~ '[^0-9A-Z]'))"""
    )
