import os

from alembic import context
from sqlalchemy import NullPool, create_engine, make_url

import gridsql.alembic  # noqa: F401
from examples.airspace.models import Base

url = make_url(context.config.attributes.get("url") or os.environ["DATABASE_URL"])
with create_engine(url.set(drivername="postgresql+psycopg"), poolclass=NullPool).connect() as connection:
    context.configure(connection=connection, target_metadata=Base.metadata)
    with context.begin_transaction():
        context.run_migrations()
