"""A role's totals count the rows that its own SELECT gives, and the side tables show it no others."""

import random
import uuid

import pytest
from sqlalchemy import func, select, text
from sqlalchemy.exc import ProgrammingError

from gridsql import Box, orm
from tests.totals.world import add, answer, comparable, fill, problems, shop_model, shops, sums, totals_of

Shop = shop_model()
EAST = Box(0, -60, 121.5, 80)
TENANT = "tenant = current_setting('app.tenant')::int"


@pytest.fixture
def role(connection):
    """A role that may read some shops in the sums and some in the log."""
    name = f"reader_{uuid.uuid4().hex[:8]}"
    fill(connection, Shop, 600)
    for shop in shops(random.Random(2), 10):
        add(connection, Shop.__table__, [shop])
    connection.execute(text(f"CREATE ROLE {name}; GRANT SELECT ON shop TO {name}; SET app.tenant = 1"))
    return name


def check(connection, quick):
    rows = connection.execute(select(Shop).where(Shop.cell.is_not(None))).all()
    query = orm.select_totals(select(Shop), Shop.cell, Box(-180, -90, 180, 90), sums=sums(Shop))
    assert answer(connection, query) == ([totals_of(rows)], quick)
    assert answer(connection, text("SELECT * FROM public.shop_cell_totals(-180, -90, 180, 90)")) == (
        [(None, *totals_of(rows))],
        quick,
    )
    east = connection.execute(select(Shop).where(Shop.cell.within(EAST))).all()
    assert comparable(connection.execute(orm.select_totals(select(Shop), Shop.cell, EAST, sums=sums(Shop)))) == [
        totals_of(east)
    ]
    assert in_views(connection) == (len(rows) if quick else 0)
    return len(rows)


def in_views(connection):
    counts = "SELECT n FROM shop_cell_totals_sums_seen WHERE step = 1 UNION ALL SELECT n FROM shop_cell_totals_log_seen"
    return connection.scalar(text(f"SELECT coalesce(sum(n), 0) FROM ({counts}) AS counts"))


POLICIES = {
    "tenant": (f"CREATE POLICY p ON shop USING ({TENANT}) WITH CHECK (amount > 0)", True),
    "several": (
        f"""CREATE POLICY p ON shop USING ({TENANT}); CREATE POLICY q ON shop FOR SELECT USING (kind IS NULL);
            CREATE POLICY r ON shop AS RESTRICTIVE USING (kind IS DISTINCT FROM 'bar');
            CREATE POLICY s ON shop FOR DELETE USING (id > 0); CREATE POLICY t ON shop TO pg_monitor USING (id > 0)""",
        True,
    ),
    "members": (
        """CREATE TABLE member (name text, tenant int); INSERT INTO member VALUES ('{role}', 2), ('other', 1);
           GRANT SELECT ON member TO {role}; ALTER TABLE member ENABLE ROW LEVEL SECURITY;
           CREATE POLICY own ON member USING (name = current_user);
           CREATE POLICY p ON shop USING (EXISTS (SELECT FROM member WHERE member.tenant = shop.tenant))""",
        True,
    ),
    "function on the path": (
        """CREATE TABLE me AS SELECT 2 AS id; GRANT SELECT ON me TO {role};
           CREATE FUNCTION mine() RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN id FROM me; END';
           CREATE POLICY p ON shop USING (tenant = mine())""",
        True,
    ),
    "function out of reach": (
        """CREATE SCHEMA private; CREATE FUNCTION private.mine() RETURNS int LANGUAGE sql RETURN 2;
           CREATE POLICY p ON shop USING (tenant = private.mine())""",
        False,
    ),
    "pg_catalog last": (f"CREATE POLICY p ON shop USING ({TENANT}); SET search_path = public, pg_catalog", False),
    "another column": (f"CREATE POLICY p ON shop USING ({TENANT} AND id > 99)", False),
    "whole row": ("CREATE POLICY p ON shop USING ((to_jsonb(shop) -> 'id')::int > 99)", False),
}


@pytest.mark.parametrize("name", POLICIES)
def test_a_policy_counts_as_soon_as_it_is_made(connection, role, name):
    policy, quick = POLICIES[name]
    everything = check(connection, True)
    connection.execute(text(f"ALTER TABLE shop ENABLE ROW LEVEL SECURITY; {policy.format(role=role)}; SET ROLE {role}"))
    assert 0 < check(connection, quick) < everything


def test_a_prepared_statement_follows_the_tenant_the_policy_and_the_role(connection, role):
    connection.execute(
        text(f"ALTER TABLE shop ENABLE ROW LEVEL SECURITY; SET ROLE {role}; SET plan_cache_mode = force_generic_plan")
    )
    connection.connection.driver_connection.prepare_threshold = 0

    def change(*statements):
        for statement in ("RESET ROLE", *statements, f"SET ROLE {role}"):
            connection.execute(text(statement))

    counts = [check(connection, True)]
    change(f"CREATE POLICY p ON shop USING ({TENANT})")
    counts.append(check(connection, True))
    change("SET app.tenant = 2")
    counts.append(check(connection, True))
    change("ALTER POLICY p ON shop USING (id < 9)")
    counts.append(check(connection, False))
    connection.execute(text("RESET ROLE"))
    counts.append(check(connection, True))
    assert counts[0] == 0 and len(set(counts)) == 5


def test_a_policy_is_applied_in_a_query_that_runs_in_parallel(connection, role):
    connection.execute(text(f"ALTER TABLE shop ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON shop USING ({TENANT})"))
    for setting in "parallel_setup_cost", "parallel_tuple_cost", "min_parallel_table_scan_size":
        connection.execute(text(f"SET {setting} = 0; SET ROLE {role}"))
    totals = orm.select_totals(select(Shop), Shop.cell, Box(-180, -90, 180, 90)).subquery()
    counted, scanned = connection.execute(select(totals, select(func.count(Shop.cell)).scalar_subquery())).one()
    assert counted == scanned > 0


def test_an_owner_under_forced_security_keeps_all_rows_and_sees_its_own(connection, role):
    connection.execute(text(f"ALTER TABLE shop OWNER TO {role}; GRANT CREATE ON SCHEMA public TO {role}"))
    connection.execute(text("SELECT gridsql.refresh_totals('shop', 'cell')"))
    connection.execute(text(f"SET ROLE {role}; ALTER TABLE shop ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY"))
    connection.execute(text(f"CREATE POLICY p ON shop USING ({TENANT}); SELECT gridsql.refresh_totals('shop', 'cell')"))
    add(connection, Shop.__table__, [shop | {"tenant": 1} for shop in shops(random.Random(3), 600)])
    check(connection, True)
    assert problems(connection) == []


def test_column_grants_give_what_a_select_of_those_columns_would(connection, role):
    placed = check(connection, True)
    query = orm.select_totals(select(Shop.cell), Shop.cell, Box(-180, -90, 180, 90))
    connection.execute(
        text(f"REVOKE SELECT ON shop FROM {role}; GRANT SELECT (cell, lng, lat) ON shop TO {role}; SET ROLE {role}")
    )
    assert (answer(connection, query), in_views(connection)) == (([(placed,)], False), 0)
    for refused in ("shop_cell_clusters(0, 0, 0)", "shop_cell_cells('{1,0,0,0,0,0}')", "shop_cell_totals_sums"):
        with pytest.raises(ProgrammingError, match=r"permission denied|without SELECT"), connection.begin_nested():
            connection.execute(text(f"SELECT * FROM {refused}"))
    connection.execute(
        text(f"RESET ROLE; GRANT SELECT (amount, weight, price, tenant, kind) ON shop TO {role}; SET ROLE {role}")
    )
    assert answer(connection, query) == ([(placed,)], True)


def test_a_role_that_may_only_insert_keeps_the_totals(connection, role):
    connection.execute(text(f"REVOKE SELECT ON shop FROM {role}; GRANT INSERT ON shop TO {role}; SET ROLE {role}"))
    for first, last in [(1001, 1001), (2001, 3000)]:
        connection.execute(
            text(f"INSERT INTO shop (id, lng, lat) SELECT n, n / 50.0, 1 FROM generate_series({first}, {last}) n")
        )
    connection.execute(text("RESET ROLE"))
    assert check(connection, True) > 1500 and problems(connection) == []


@pytest.mark.parametrize("revoked", ["shop_cell_totals_fault", "shop_cell_totals_log_seen", "FUNCTION shop_cell_cells"])
def test_the_table_answers_plain_sql_for_a_role_that_may_not_use_the_views(connection, role, revoked):
    query = text("SELECT * FROM shop_cell_clusters(0, 0, 0)")
    expected, _ = answer(connection, query)
    connection.execute(text(f"REVOKE ALL ON {revoked} FROM PUBLIC; SET ROLE {role}"))
    assert answer(connection, query) == (expected, False)
