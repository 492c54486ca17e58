import os

from alembic import context
from sqlalchemy import Connection, create_engine, make_url

import gridsql.alembic  # noqa: F401
from examples.checkins.models import Base


def is_in_history(name: str | None, kind: str, parents: object) -> bool:
    """The table of zones.py is not."""
    return kind != "table" or name != "zone"


def migrate(connection: Connection) -> None:
    context.configure(connection=connection, target_metadata=Base.metadata, include_name=is_in_history)
    with context.begin_transaction():
        context.run_migrations()


if given := context.config.attributes.get("connection"):
    migrate(given)
else:
    with create_engine(make_url(os.environ["DATABASE_URL"]).set(drivername="postgresql+psycopg")).connect() as opened:
        migrate(opened)
