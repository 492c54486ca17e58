"""A logical replica of all tables finishes its first copy, however it got its schema, and outlives an upgrade."""

import subprocess

import pytest

from gridsql.schema import install, status
from tests.harness.catalog import gridsql_state, wait_for
from tests.harness.databases import client, engine_for, psql, run, scratch_database
from tests.harness.models import every_kind, model
from tests.harness.servers import new_server

ROWS = "SELECT place::text FROM place UNION ALL SELECT name FROM gridsql.beidou_place ORDER BY 1"


@pytest.fixture(scope="module")
def logical_server():
    with new_server("wal_level=logical", "wal_retrieve_retry_interval=100ms") as url:
        yield url


@pytest.mark.parametrize("schema_from", ["migrations", "dump"])
def test_all_tables_replicate(logical_server, schema_from):
    place = model(**every_kind())

    def migrate(url):
        install(engine_for(url))
        place.metadata.create_all(engine_for(url))

    def add(number):
        with engine_for(source).begin() as connection:
            connection.execute(place.__table__.insert(), {"id": number, "lng": 116.3, "lat": number, "x": 50})
        run(source, f"INSERT INTO gridsql.beidou_place VALUES ('place {number}', 'N50J')")

    with scratch_database(logical_server) as source, scratch_database(logical_server) as replica:
        migrate(source)
        add(1)
        if schema_from == "migrations":
            migrate(replica)
        else:
            command = [client("pg_dump", source), "--schema-only", source]
            assert psql(replica, subprocess.check_output(command, encoding="utf-8")).returncode == 0
        run(source, "CREATE PUBLICATION everything FOR ALL TABLES")
        # Within one server, CREATE SUBSCRIPTION would wait for itself if it made the slot.
        run(source, "SELECT pg_create_logical_replication_slot('copy', 'pgoutput')")
        run(replica, f"CREATE SUBSCRIPTION copy CONNECTION '{source}' PUBLICATION everything WITH (create_slot = off)")
        try:
            wait_for(lambda: run(replica, "SELECT bool_and(srsubstate = 'r') FROM pg_subscription_rel")[0][0])
            for url in (replica, source):
                run(url, "DROP FUNCTION gridsql.beidou_expand")
                install(engine_for(url))
            add(2)
            wait_for(lambda: run(replica, ROWS) == run(source, ROWS))
        finally:
            run(replica, "DROP SUBSCRIPTION copy")
        assert len(run(replica, ROWS)) == 4
        assert status(engine_for(replica)).up_to_date
        assert gridsql_state(replica) == gridsql_state(source)
