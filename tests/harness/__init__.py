"""What the tests run on: a PostgreSQL server, and scratch databases in it."""
