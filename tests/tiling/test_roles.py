"""Tiles show a role what the table does, and no more."""

import uuid

import pytest
from psycopg.errors import InsufficientPrivilege

DISC = "ST_Buffer(ST_Point(1, 1, 4326), 0.9)"
JOINS = [
    "SELECT id FROM zone_geom_at(1, 1)",
    "SELECT z.id FROM place AS p LEFT JOIN LATERAL zone_geom_at(p.lng, p.lat) AS z ON true",
    "SELECT id FROM zone_geom_meeting('LINESTRING(0 1, 1 1)'::geometry)",
    "SELECT DISTINCT id FROM generate_series(1, 9) AS id, zone_geom_ranges(id, 'f9')",
]
VIEWS = "SELECT key1 FROM zone_geom_tiles_open UNION SELECT key1 FROM zone_geom_tiles_guarded"


@pytest.fixture(params=["NULL", "2"], ids=["automatic", "fixed"])
def roles(request, connect, sql):
    """Connections as the table's owner and as another role, which has default privileges on what the owner makes."""
    owner, other = (f"tiling_{uuid.uuid4().hex[:12]}" for _ in range(2))
    sql.execute(f"CREATE ROLE {owner}; CREATE ROLE {other}")
    as_owner, as_other = connect(), connect()
    as_other.execute(f"SET ROLE {other}")
    as_owner.execute(f"""
        SET ROLE {owner};
        CREATE TABLE zone (id integer PRIMARY KEY, geom geometry, secret text);
        CREATE TABLE place AS SELECT 1::float8 AS lng, 1::float8 AS lat; GRANT SELECT ON place TO PUBLIC;
        INSERT INTO zone VALUES (1, {DISC}), (2, {DISC});
        ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO {other};
        ALTER DEFAULT PRIVILEGES GRANT ALL ON FUNCTIONS TO {other};
        SELECT gridsql.create_tiles('zone', 'geom', {request.param})""")
    yield as_owner, as_other, other
    as_owner.close()
    as_other.close()
    sql.execute(f"DROP OWNED BY {owner} CASCADE; DROP OWNED BY {other} CASCADE; DROP ROLE {owner}, {other}")


def seen(connection, queries=(*JOINS, VIEWS)):
    """The zones that all the queries show. They are prepared, so that a stale plan would show."""
    [keys] = {tuple(sorted(key for (key,) in connection.execute(query, prepare=True) if key)) for query in queries}
    return list(keys)


def assert_denied(connection):
    for query in [*JOINS, VIEWS, "TABLE zone_geom_tiles"]:
        with pytest.raises(InsufficientPrivilege, match="zone"):
            connection.execute(query, prepare=True)


def test_later_grants_and_revokes_apply(roles):
    owner, other, name = roles
    assert_denied(other)
    owner.execute(f"GRANT SELECT ON zone TO {name}")
    assert seen(other) == [1, 2]
    owner.execute(f"REVOKE SELECT ON zone FROM {name}; GRANT SELECT (id, secret) ON zone TO {name}")
    assert_denied(other)
    owner.execute(f"REVOKE SELECT (secret) ON zone FROM {name}; GRANT SELECT (geom) ON zone TO {name}")
    assert seen(other) == [1, 2]


def test_row_level_security_applies_even_to_a_forced_owner(roles):
    owner, other, name = roles
    owner.execute(
        f"GRANT SELECT ON ALL TABLES IN SCHEMA {owner.execute('SELECT current_schema').fetchone()[0]} TO {name}"
    )
    assert seen(other) == [1, 2]
    owner.execute("""ALTER TABLE zone ENABLE ROW LEVEL SECURITY;
                     CREATE POLICY odd ON zone USING (id % 2 = 1) WITH CHECK (true)""")
    assert (seen(other), seen(owner)) == ([1], [1, 2])
    owner.execute(f"""
        ALTER TABLE zone FORCE ROW LEVEL SECURITY; INSERT INTO zone VALUES (3, {DISC}), (4, {DISC});
        SELECT gridsql.drop_tiles('zone', 'geom'), gridsql.create_tiles('zone', 'geom');
        INSERT INTO zone VALUES (5, {DISC}), (6, {DISC});
        UPDATE zone SET id = 7 WHERE id = 1; DELETE FROM zone WHERE id = 3""")
    assert seen(other) == seen(owner) == [5, 7]
    owner.execute("ALTER TABLE zone DISABLE ROW LEVEL SECURITY")
    assert seen(other) == [2, 4, 5, 6, 7]


def test_a_writer_needs_grants_on_the_table_alone(roles):
    owner, other, name = roles
    owner.execute(f"GRANT INSERT, UPDATE, DELETE, TRUNCATE ON zone TO {name}")
    for statement, expected in [
        ("TRUNCATE zone", []),
        (f"INSERT INTO zone VALUES (3, {DISC})", [3]),
        ("UPDATE zone SET id = 4", [4]),
        ("DELETE FROM zone", []),
    ]:
        other.execute(statement)
        assert seen(owner) == expected
    for statement in [
        "TRUNCATE zone_geom_tiles",
        "INSERT INTO zone_geom_levels VALUES (9)",
        "SELECT zone_geom_tiles_keep()",
        "SELECT gridsql.drop_tiles('zone', 'geom')",
        "SELECT gridsql.create_tiles('zone', 'geom')",
    ]:
        with pytest.raises(InsufficientPrivilege):
            other.execute(statement)


def test_tiles_belong_to_the_tables_owner_and_outlast_a_change_of_owner(sql, roles):
    owner, other, name = roles
    sql.execute("SELECT gridsql.drop_tiles('zone', 'geom'), gridsql.create_tiles('zone', 'geom')")
    owner.execute("SELECT gridsql.drop_tiles('zone', 'geom'), gridsql.create_tiles('zone', 'geom')")
    sql.execute(f"ALTER TABLE zone OWNER TO {name}")
    other.execute("SELECT gridsql.refresh_tiles('zone', 'geom'); UPDATE zone SET id = 3 WHERE id = 1")
    assert seen(other) == [2, 3]


def test_a_reader_under_a_policy_still_uses_the_index(roles):
    owner, other, name = roles
    owner.execute(f"GRANT SELECT ON zone TO {name}")
    owner.execute(
        "INSERT INTO zone SELECT n, ST_MakeEnvelope(n, 0, n + 3, 9) FROM generate_series(3, 30) AS n;"
        " ANALYZE zone_geom_tiles, place"
    )
    for query in JOINS[:3]:
        assert "Index Cond: (tile" in str(other.execute("EXPLAIN " + query).fetchall()).replace("((", "(")


def test_no_one_can_write_tiles_by_calling_what_the_triggers_call(roles):
    owner, other, name = roles
    owner.execute(f"GRANT INSERT ON zone TO {name}")
    for call in "zone_geom_tiles_remove(1)", f"zone_geom_tiles_add(9, {DISC}, NULL, NULL)":
        for statement in f"SELECT {call}", f"INSERT INTO zone SELECT 3, {DISC} WHERE {call}":
            with pytest.raises(InsufficientPrivilege, match="only the triggers"):
                other.execute(statement)
    other.execute("SELECT zone_geom_tiles_leave()")
    assert seen(owner) == [1, 2]


def test_a_numeric_key_is_found_by_its_indexes_under_a_policy(roles):
    owner, other, name = roles
    owner.execute(f"""
        CREATE TABLE lot AS SELECT n % 2 AS block, n::numeric AS id, ST_Point(n / 100.0, 1, 4326) AS geom
        FROM generate_series(1, 2000) AS n;
        ALTER TABLE lot ADD PRIMARY KEY (block, id), ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON lot USING (id <> 3);
        SELECT gridsql.create_tiles('lot', 'geom'); GRANT SELECT ON lot TO {name}""")
    read = "SELECT sum(seq_tup_read + idx_tup_fetch) FROM pg_stat_xact_user_tables WHERE relname LIKE 'lot%'"
    with other.transaction():
        for key, shown in ("1.0", True), ("3", False):
            assert other.execute(f"SELECT count(*) > 0 FROM lot_geom_ranges(1, {key}, 'f9')").fetchone() == (shown,)
        assert other.execute(read).fetchone()[0] < 50
    owner.execute("ALTER TABLE lot FORCE ROW LEVEL SECURITY")
    for lng, expected in (0.01, [(1, 1)]), (0.03, []):
        assert other.execute(f"SELECT * FROM lot_geom_at({lng}, 1)").fetchall() == expected


def test_a_view_in_another_schema_needs_no_use_of_the_tables(sql, roles):
    _, other, name = roles
    [(schema,)] = sql.execute("SELECT current_schema")
    sql.execute(
        f"CREATE SCHEMA {name}; GRANT USAGE ON SCHEMA {name} TO {name}; REVOKE ALL ON SCHEMA {schema} FROM PUBLIC"
    )
    sql.execute(f"GRANT USAGE ON SCHEMA {schema} TO {roles[0].execute('SELECT current_user').fetchone()[0]}")
    try:
        for query in JOINS:
            sql.execute(f"CREATE OR REPLACE VIEW {name}.mine AS {query}; GRANT SELECT ON {name}.mine TO {name}")
            assert seen(other, [f"TABLE {name}.mine"]) == [1, 2]
    finally:
        sql.execute(f"DROP SCHEMA {name} CASCADE")


def test_the_owners_functions_read_no_other_view(roles):
    _, other, _ = roles
    other.execute("CREATE TEMP VIEW zone_geom_tiles_state AS SELECT NULL::jsonb AS faults")
    with pytest.raises(InsufficientPrivilege, match="not the view of this function"):
        other.execute("SELECT zone_geom_tiles_ready('pg_temp.zone_geom_tiles_state')")
