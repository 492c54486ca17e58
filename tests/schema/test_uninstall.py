import pytest

from gridsql.schema import SchemaError, install, revisions, status, uninstall
from tests.harness.catalog import gridsql_state, has_schema
from tests.harness.databases import engine_for, psql, run

DEPENDANTS = {
    "column c of table public.a": "TABLE a (x float8, c bigint GENERATED ALWAYS AS (gridsql.f9_encode(x, x)) STORED)",
    "index public.by_cell": "INDEX by_cell ON a (gridsql.beidou_encode(x, x, 5))",
    "constraint valid on table public.b": "TABLE b (cell bigint CONSTRAINT valid CHECK (gridsql.f9_is_valid(cell)))",
    "view public.bands": "VIEW bands AS SELECT k FROM gridsql.f9_band",
    "materialized view public.areas": "MATERIALIZED VIEW areas AS SELECT gridsql.f9_area(1)",
    "function public.parsed()": "FUNCTION parsed() RETURNS float8 RETURN gridsql.f9_area(1)",
    "function public.quoted()": "FUNCTION quoted() RETURNS float8 LANGUAGE sql AS 'SELECT GRIDSQL.f9_area(1)'",
    "function gridsql.mine()": "FUNCTION gridsql.mine() RETURNS float8 RETURN gridsql.f9_area(1)",
    "column band of table public.c": "TABLE c (band gridsql.f9_band)",
}


def test_uninstall_leaves_nothing_and_may_be_repeated(installed_url):
    before = gridsql_state(installed_url)
    for _ in range(2):
        uninstall(engine_for(installed_url))
        assert not has_schema(installed_url)
    install(engine_for(installed_url))
    assert gridsql_state(installed_url) == before


def test_uninstall_refuses_and_names_every_dependant(installed_url):
    run(installed_url, "; ".join(f"CREATE {sql}" for sql in DEPENDANTS.values()) + "; INSERT INTO a VALUES (1)")
    before = gridsql_state(installed_url)
    with pytest.raises(SchemaError, match=r"^cannot uninstall gridsql, which is needed by: ") as refusal:
        uninstall(engine_for(installed_url))
    assert set(str(refusal.value).partition(": ")[2].split("; ")) == set(DEPENDANTS)
    assert gridsql_state(installed_url) == before
    assert run(installed_url, "SELECT count(c) FROM a") == [(1,)]


def test_uninstall_refuses_while_there_are_places(installed_url):
    run(
        installed_url,
        "INSERT INTO gridsql.beidou_place (name, code) VALUES ('home', gridsql.beidou_encode(116, 40, 5))",
    )
    with pytest.raises(SchemaError, match=r"1 row\(s\) in table gridsql\.beidou_place"):
        uninstall(engine_for(installed_url))
    assert psql(installed_url, revisions.downgrade_statement(if_unused=False)).returncode != 0
    lenient = psql(installed_url, revisions.downgrade_statement(if_unused=True))
    assert lenient.returncode == 0
    assert "WARNING:  cannot uninstall gridsql" in lenient.stderr
    assert status(engine_for(installed_url)).installed


def test_a_users_own_objects_in_our_schema_stay(installed_url):
    run(installed_url, "CREATE TABLE gridsql.mine AS SELECT 1; CREATE FUNCTION gridsql.two() RETURNS integer RETURN 2")
    uninstall(engine_for(installed_url))
    assert not status(engine_for(installed_url)).installed
    assert run(installed_url, "SELECT *, gridsql.two() FROM gridsql.mine") == [(1, 2)]
