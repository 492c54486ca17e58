"""What `gridsql.alembic` adds to an application's Alembic."""
