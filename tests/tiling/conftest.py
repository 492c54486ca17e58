import uuid

import psycopg
import pytest


@pytest.fixture
def connect(database_url, postgis):
    """Opens connections in autocommit, whose search path starts with a schema of this test's own."""
    schema, opened = f"tiling_{uuid.uuid4().hex[:12]}", []

    def connect():
        options = f"-csearch_path={schema},public -cstatement_timeout=120s -cjit=off"
        opened.append(psycopg.connect(database_url, autocommit=True, options=options))
        return opened[-1]

    admin = connect()
    admin.execute(f"CREATE SCHEMA {schema}; GRANT ALL ON SCHEMA {schema} TO PUBLIC")
    yield connect
    for connection in opened[1:]:
        connection.close()
    admin.execute(f"DROP SCHEMA {schema} CASCADE")
    admin.close()


@pytest.fixture
def sql(connect):
    return connect()
